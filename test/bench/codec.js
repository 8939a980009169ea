// ROHC's speed beside librohc's. One trial measures both, each as the best of its own five rounds.

import { HAS_VECTORS, NO_VECTORS } from '../rohc/support/vectors.js';
import { measureRohcSpeed } from './rohc-speed.js';
import { timesPeer } from './targets.js';

const trial = {
  key: { codec: 'rohc' },
  setUpSeconds: 0,
  runSeconds: 25,
  async open() {
    if (!HAS_VECTORS) throw new Error(NO_VECTORS);
    return async () => ({ rows: measureRohcSpeed() });
  },
};

/** `side` is the field of each row that has this contender's speed. */
const entry = (id, name, side) => ({
  id,
  name,
  isSlipway: side === 'ours',
  trials: [trial],
  select: ({ rows }) => rows.map((row) => ({ ...row, speed: row[side] })),
});

export const rohcGroups = ['RTP voice', 'snaketrap-hptcp'].map((vector) => ({
  name: 'rohc',
  title: `ROHC, ${vector}`,
  section: 'Processor and memory',
  entries: [entry('slipway', 'Slipway', 'ours'), entry('librohc', 'librohc', 'librohc')],
  measures: ['compress', 'decompress'].map((direction) => ({
    name: direction,
    unit: 'million packets/s',
    better: 'higher',
    of: (rows) => rows.find((row) => row.vector === vector && row.direction === direction).speed / 1e6,
    target: timesPeer(0.7, 'librohc'),
  })),
}));
