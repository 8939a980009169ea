// Slipway in two namespaces and Linux in two guests, each pair on a cable of the same kind, running the same
// busybox script.

import { readFileSync } from 'node:fs';
import { A4, B4, sleep } from '../support/rig.js';

const WARM_UP_S = 10;
const IDLE_PINGS = 5;
/** Three times Deflate's window, so that repeating it gains nothing. */
const ENGLISH = ['GPL-3', 'LGPL-2.1', 'GFDL-1.3', 'Apache-2.0'].map(
  (name) => `/usr/share/common-licenses/${name}`,
);

function script({ from, to, folder, sends, pings, pingSeconds, payload }) {
  const english =
    payload === 'text' && sends ? ENGLISH.map((path) => readFileSync(path, 'latin1')).join('') : '';
  const source = english ? `while cat ${folder}/text; do :; done` : 'cat /dev/urandom';
  return `
cat > ${folder}/text <<'END_OF_TEXT'
${english}
END_OF_TEXT
: > ${folder}/got-${from}
nc -l -p 7001 -e dd bs=4096 of=${folder}/got-${from} &
until ping -c 1 -W 2 ${to} >/dev/null 2>&1; do sleep 1; done
while sleep 1; do read up _ < /proc/uptime; echo "got $up $(stat -c %s ${folder}/got-${from})"; done &
${pings ? `ping -c ${IDLE_PINGS} ${to} | sed 's/^/idle /'` : `sleep ${IDLE_PINGS}`}
${sends ? `while :; do ${source} | nc ${to} 7001; sleep 1; done &` : ''}
${pings && pingSeconds ? `ping -w ${pingSeconds} ${to} | sed 's/^/loaded /'` : `sleep ${WARM_UP_S}`}
echo 'pings are over'
wait`;
}

const ends = (load) => [
  { ...load, from: A4, to: B4, sends: true, pings: true },
  { ...load, from: B4, to: A4, sends: load.bothWays, pings: false },
];

export const slipway = (options) => async (rig, cable, load) => {
  const { baud, mtu } = load;
  const { hostA, hostB } = await rig.pair(cable, { baud, rate: baud, mtu, ipv6: false, ...options });
  await Promise.all([hostA.useCubic(), hostB.useCubic()]);
  // A process namespace of its own ends the script's background jobs with it.
  const run = ['unshare', '--pid', '--fork', '--kill-child', 'busybox', 'sh'];
  return ends(load).map((end, i) => {
    const folder = rig.path('end');
    const shell = [hostA, hostB][i].spawn([
      ...run,
      rig.file('script', `mkdir ${folder}\n${script({ ...end, folder })}`),
    ]);
    rig.defer(() => shell.stop('SIGKILL'));
    return shell;
  });
};

const linux = (attach) => (rig, cable, load) =>
  Promise.all(
    ends(load).map((end, i) =>
      rig.linuxPeer(cable.paths[i], attach(end) + script({ ...end, folder: '/tmp' })),
    ),
  );

export const attachCslip = ({ from, to, baud, mtu }) => `
/sbin/slattach -L -p cslip -s ${baud} /dev/ttyS1 &
until ifconfig sl0 ${from} pointopoint ${to} mtu ${mtu} up 2>/dev/null; do sleep 0.2; done`;

export const linuxCslip = linux(attachCslip);

/** At its best: with nothing escaped that need not be. */
export const pppd = (compression) =>
  linux(
    ({ from, to, baud, mtu }) => `
pppd /dev/ttyS1 ${baud} ${from}:${to} noauth local nocrtscts noipv6 asyncmap 0 mtu ${mtu} mru ${mtu} persist maxfail 0 ${compression}`,
  );

const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match.slice(1).map(Number));

/**
 * TCP holds data back behind a lost segment, and a count taken at such a moment is seconds out. So the rate is
 * taken between the count that is furthest ahead in the first sixth of the run, and that in the last.
 */
function bytesPerSecond(samples) {
  const slope = ([startS, startBytes], [endS, endBytes]) => (endBytes - startBytes) / (endS - startS);
  const rough = slope(samples[0], samples.at(-1));
  const furthestAhead = (part) =>
    part.reduce((best, sample) => (slope(best, sample) > rough ? sample : best));
  const sixth = Math.ceil(samples.length / 6);
  return slope(furthestAhead(samples.slice(0, sixth)), furthestAhead(samples.slice(-sixth)));
}

async function measure(rig, contender, load) {
  const cable = await rig.cable({ baud: load.baud, bitErrorRate: load.bitErrorRate, seed: load.seed });
  const [sender, receiver] = await contender(rig, cable, load);
  await sender.says(/pings are over/, 400_000);
  // Goodput is measured after the pings, which would take their share of the line.
  const before = receiver.output.length;
  await sleep(load.goodputSeconds * 1000);
  const samples = matches(receiver.output.slice(before), /^got ([\d.]+) (\d+)\s/gm);
  const pings = (phase) =>
    matches(sender.output, new RegExp(`^${phase} .*seq=(\\d+) .*time=([\\d.]+)`, 'gm'));
  const loaded = pings('loaded');
  return {
    kbits: samples.length > 3 ? (bytesPerSecond(samples) * 8) / 1000 : undefined,
    ping: loaded.reduce((sum, [, ms]) => sum + ms, 0) / loaded.length,
    pingsBySecond: [...pings('idle').map(([second, ms]) => [second - IDLE_PINGS, ms]), ...loaded],
  };
}

/** Runs all contenders at once, and gives their results under the same names. */
export async function race(rig, contenders, load) {
  const full = { baud: 115200, mtu: 1500, pingSeconds: 0, goodputSeconds: 0, ...load };
  const results = await Promise.all(
    Object.values(contenders).map((contender) => measure(rig, contender, full)),
  );
  return Object.fromEntries(Object.keys(contenders).map((name, i) => [name, results[i]]));
}
