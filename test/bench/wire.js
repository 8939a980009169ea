// Delay and goodput on a paced cable, beside Linux.

import { writeFileSync } from 'node:fs';
import { slipFrames } from '../support/far-end.js';
import { A4, B4, Rig } from '../support/rig.js';
import { pingChart } from './chart.js';
import { attachCslip, linuxCslip, pppd, race, slipway } from './contenders.js';

const LINE_KBITS = 92.16;
const ALL = { Slipway: slipway({ protocol: 'ppp' }), CSLIP: linuxCslip, pppd: pppd('noccp') };

function compare({ Slipway, ...others }, field) {
  const peers = Object.fromEntries(Object.entries(others).map(([name, result]) => [name, result[field]]));
  return { ours: Slipway[field], peers, best: Math.max(...Object.values(peers)) };
}

function pingRow(measure, results, frames, { baud = 115200, mtu = 1500 } = {}) {
  const limit = Math.round((frames * mtu * 10_000) / baud);
  const row = compare(results, 'ping');
  return { ...row, measure, unit: 'ms', target: `at most ${limit} ms`, met: row.ours <= limit };
}

export async function upload(rig) {
  const results = await race(rig, ALL, { pingSeconds: 60, goodputSeconds: 120 });
  if (process.env.BENCH_CHART) writeFileSync(process.env.BENCH_CHART, pingChart(results));
  const goodput = compare(results, 'kbits');
  const met = goodput.ours >= 0.96 * LINE_KBITS && goodput.ours > goodput.best;
  return [
    pingRow('Ping during an upload', results, 1.5),
    { ...goodput, measure: 'Goodput, random data', unit: 'kbit/s', target: 'at least 88.5, and ahead', met },
  ];
}

export async function slow(rig) {
  const line = { baud: 9600, mtu: 296 };
  return [
    pingRow('The same at 9600 baud, MTU 296', await race(rig, ALL, { ...line, pingSeconds: 90 }), 2, line),
  ];
}

export async function bothWays(rig) {
  return [
    pingRow('Ping with uploads both ways', await race(rig, ALL, { bothWays: true, pingSeconds: 60 }), 3),
  ];
}

export async function text(rig) {
  const contenders = {
    Slipway: slipway({ protocol: 'ppp', deflate: true }),
    pppd: pppd('deflate 15 nobsdcomp'),
  };
  const row = compare(await race(rig, contenders, { payload: 'text', goodputSeconds: 60 }), 'kbits');
  return [
    {
      ...row,
      measure: 'Goodput, text, Deflate',
      unit: 'kbit/s',
      target: 'at least 0.95x',
      met: row.ours >= 0.95 * row.best,
    },
  ];
}

export async function errors() {
  const rows = [];
  for (const bitErrorRate of [1e-5, 1e-4]) {
    // TCP's time-outs make any one run a lottery, so each contender gets the same three seeds.
    const rig = new Rig();
    const runs = await Promise.all(
      [1, 2, 3].map((seed) =>
        race(
          rig,
          { Slipway: ALL.Slipway, pppd: ALL.pppd },
          { mtu: 296, bitErrorRate, seed, goodputSeconds: 90 },
        ),
      ),
    ).finally(() => rig.close());
    const mean = (name) => runs.reduce((sum, run) => sum + run[name].kbits, 0) / runs.length;
    const [ours, peer] = [mean('Slipway'), mean('pppd')];
    const measure = `Goodput, bit errors ${bitErrorRate.toExponential()}, MTU 296`;
    rows.push({ measure, unit: 'kbit/s', ours, peers: { pppd: peer }, target: 'ahead', met: ours > peer });
  }
  return rows;
}

export async function keystroke(rig) {
  const [host, cable] = await Promise.all([rig.host(), rig.cable({ baud: 115200 })]);
  const attach = attachCslip({ from: B4, to: A4, baud: 115200, mtu: 1500 });
  await rig.linuxPeer(cable.paths[1], `${attach}\nnc -ll -p 7007 -e cat`);
  const median = async (stripTimestamps) => {
    const daemon = host.attach(cable.paths[0], {
      protocol: 'cslip',
      local: A4,
      remote: B4,
      ipv6: false,
      stripTimestamps,
    });
    await daemon.up();
    await host.pings(B4);
    const sent = [];
    cable.wires[0].filter = (bytes) => void sent.push(bytes);
    await host.traffic('type', B4, { keys: 100 });
    await daemon.stop();
    const sizes = slipFrames(Buffer.concat(sent)).map((frame) => frame.length);
    return sizes.sort((a, b) => a - b)[sizes.length >> 1];
  };
  const [plain, ours] = [await median(false), await median(true)];
  const measure = "A keystroke to Linux's CSLIP, timestamps stripped";
  return [
    { measure, unit: 'B', ours, peers: { 'not stripped': plain }, target: 'at most 5', met: ours <= 5 },
  ];
}
