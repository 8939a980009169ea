// Measures each target beside its peer, and prints the ratios. It needs root; see docs/performance.md.
//
//   npm run bench [-- GROUP...]

import { cpus } from 'node:os';
import { formatTable } from '../../dist/cli/table.js';
import { exitOnSignals, Rig } from '../support/rig.js';
import { idle, lines, throughput } from './cpu.js';
import { measureRohcSpeed } from './rohc-speed.js';
import { bothWays, errors, keystroke, slow, text, upload } from './wire.js';

function rohc() {
  const rows = measureRohcSpeed().map(({ vector, direction, ours, librohc }) => ({
    measure: `ROHC ${direction}, ${vector}`,
    unit: 'Mpacket/s',
    ours: ours / 1e6,
    peers: librohc ? { librohc: librohc / 1e6 } : {},
    target: 'at least 0.4x',
    met: librohc && ours >= 0.4 * librohc,
  }));
  if (rows.length === 0) console.error('rohc: set ROHC_VECTORS to the folder of vectors');
  return rows;
}

const GROUPS = {
  upload,
  slow,
  'both-ways': bothWays,
  text,
  errors,
  keystroke,
  throughput,
  rohc,
  idle,
  lines,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS);
if (chosen.some((name) => !(name in GROUPS)) || process.getuid() !== 0) {
  console.error(`Run this as root, with any of: ${Object.keys(GROUPS).join(' ')}`);
  process.exit(2);
}

const shown = (value) => (value >= 100 || Number.isInteger(value) ? value.toFixed(0) : value.toPrecision(3));
exitOnSignals();
const rows = [];
for (const name of chosen) {
  console.error(`Measuring ${name}...`);
  const rig = new Rig();
  try {
    rows.push(...(await GROUPS[name](rig)));
  } finally {
    await rig.close();
  }
}
console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}\n`);
console.log(
  formatTable(
    ['MEASURE', 'SLIPWAY', 'PEERS (SLIPWAY / PEER)', 'TARGET', 'RESULT'],
    rows.map(({ measure, unit, ours, peers = {}, target = '', met }) => [
      measure,
      `${shown(ours)} ${unit}`,
      Object.entries(peers)
        .map(([peer, value]) => `${peer} ${shown(value)} (${(ours / value).toFixed(2)}x)`)
        .join(', '),
      target,
      { true: 'met', false: 'MISSED' }[met] ?? '',
    ]),
  ),
);
