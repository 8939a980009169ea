// How long a TCP upload stands still after one lost frame, with ROHC and with VJ. Needs root and a build.
//
//   node test/bench/lost-frame.js

import { loseOneFrame } from '../ppp/support/line.js';
import { Rig } from '../support/rig.js';

const RUNS = 5;
const median = (runs, name) => runs.map((run) => run[name]).sort((a, b) => a - b)[RUNS >> 1];

const rows = {};
for (const compression of ['rohc', 'vj']) {
  const runs = [];
  while (runs.length < RUNS) {
    const rig = new Rig();
    runs.push(await loseOneFrame(rig, compression).finally(() => rig.close()));
  }
  rows[compression] = {
    'longest wait, ms': Math.round(median(runs, 'longestGapMs')),
    'good frames discarded': median(runs, 'discardedAfter'),
    'segments sent again': median(runs, 'retransmitted'),
    'TCP time-outs': median(runs, 'timeouts'),
  };
}
console.table(rows);
