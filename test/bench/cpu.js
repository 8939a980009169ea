// What the daemon costs: top speed, an idle line, and many lines.

import { join } from 'node:path';
import { A4, B4, Rig, ROOT, sleep, until } from '../support/rig.js';

const BYTES_PER_SECOND = 11520;

async function withRig(task) {
  const rig = new Rig();
  return task(rig).finally(() => rig.close());
}

async function megabits(rig, start) {
  const { hostA, hostB } = await start(rig, await rig.socatCable());
  await hostB.spawn(['iperf3', '--server', '--one-off', '--forceflush']).says(/listening/);
  const report = await hostA.run(
    'iperf3',
    '--client',
    B4,
    '--congestion',
    'cubic',
    '--omit',
    2,
    '--time',
    8,
    '--json',
  );
  return JSON.parse(report).end.sum_received.bits_per_second / 1e6;
}

async function stockBridges(rig, { paths }) {
  const [hostA, hostB] = await Promise.all([rig.host(), rig.host()]);
  const bridge = [process.execPath, join(ROOT, 'test/bench/stock-bridge.js')];
  await hostA.spawn([...bridge, paths[0], A4, B4]).says(/ready/);
  await hostB.spawn([...bridge, paths[1], B4, A4]).says(/ready/);
  return { hostA, hostB };
}

export async function throughput() {
  const stock = await withRig((rig) => megabits(rig, stockBridges));
  const rows = [];
  for (const [label, protocol, times] of [
    ['SLIP', 'slip', 10],
    ['PPP with ROHC', 'ppp', 5],
  ]) {
    const ours = await withRig((rig) => megabits(rig, (_, cable) => rig.pair(cable, { protocol })));
    const target = { target: `at least ${times}x`, met: stock > 0 && ours >= times * stock };
    rows.push({
      measure: `TCP on unpaced ptys, ${label}`,
      unit: 'Mbit/s',
      ours,
      peers: { 'stock bridge': stock },
      ...target,
    });
  }
  return rows;
}

async function percentOfCore(daemon, seconds) {
  const [before, start] = [daemon.cpuSeconds(), performance.now()];
  await sleep(seconds * 1000);
  return (100_000 * (daemon.cpuSeconds() - before)) / (performance.now() - start);
}

export async function idle(rig) {
  const { daemonA } = await rig.pair(await rig.cable({ baud: 115200 }), { protocol: 'ppp' });
  await sleep(5000);
  const cpu = await percentOfCore(daemonA, 60);
  const memory = daemonA.memory('VmRSS');
  return [
    { measure: 'One idle PPP line, CPU', unit: '%', ours: cpu, target: 'under 0.5', met: cpu < 0.5 },
    { measure: 'One idle PPP line, memory', unit: 'MB', ours: memory, target: 'under 90', met: memory < 90 },
  ];
}

/** `count` PPP lines in each of two daemons, each saturated both ways. The figures are one daemon's. */
async function saturated(rig, count) {
  const cables = [];
  while (cables.length < count) cables.push(await rig.cable({ baud: 115200 }));
  const address = (line, end) => `192.0.2.${2 * line + end + 1}`;
  const ends = await Promise.all(
    [0, 1].map(async (end) => {
      const tables = cables.map(
        ({ paths }, line) =>
          `[line.l${line}]\ndevice = "${paths[end]}"\nprotocol = "ppp"\nrate = 115200\nlocal = "${address(line, end)}"\nremote = "${address(line, 1 - end)}"\n`,
      );
      const host = await rig.host();
      await host.serve();
      return { host, daemon: host.daemon(['run', '--config', rig.file('config', tables.join(''))]) };
    }),
  );
  for (const { daemon } of ends)
    await until(
      'all lines',
      async () =>
        (await daemon.lines().catch(() => [])).filter(({ state }) => state === 'up').length === count,
    );
  for (const { host } of ends) await host.useCubic();
  ends.forEach(({ host }, end) => {
    host.spawn([
      process.execPath,
      join(ROOT, 'test/support/traffic.js'),
      'flood',
      cables.map((_, line) => address(line, 1 - end)).join(),
      '{"seconds":70}',
    ]);
  });
  await sleep(20_000);
  const carried = () => cables.flatMap(({ wires }) => wires.map((wire) => wire.carried));
  const [before, start] = [carried(), performance.now()];
  const cpu = await percentOfCore(ends[0].daemon, 40);
  const capacity = (BYTES_PER_SECOND * (performance.now() - start)) / 1000;
  const emptiest = 100 * Math.min(...carried().map((bytes, wire) => (bytes - before[wire]) / capacity));
  return { cpu, emptiest, memory: ends[0].daemon.memory('VmRSS') };
}

export async function lines() {
  const [few, many] = [await withRig((rig) => saturated(rig, 6)), await withRig((rig) => saturated(rig, 64))];
  const perLine = (many.memory - few.memory) / (64 - 6);
  return [
    {
      measure: '64 saturated lines, the emptiest',
      unit: '%',
      ours: many.emptiest,
      target: 'full (98 or more)',
      met: many.emptiest >= 98,
    },
    {
      measure: '64 saturated lines, CPU',
      unit: '%',
      ours: many.cpu,
      target: 'under 100',
      met: many.cpu < 100,
    },
    {
      measure: 'CPU for each of 64 lines',
      unit: '%',
      ours: many.cpu / 64,
      peers: { 'of 6': few.cpu / 6 },
      target: 'linear (1.2x or less)',
      met: many.cpu / 64 <= (1.2 * few.cpu) / 6,
    },
    {
      measure: 'Memory for each line past 6',
      unit: 'MB',
      ours: perLine,
      target: 'at most 1',
      met: perLine <= 1,
    },
  ];
}
