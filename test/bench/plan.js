// Works out what is left to run, and runs it. A job is one set-up and the runs that are made in it.

import { Rig } from '../support/rig.js';
import { describeCommit, describeMachine, watchOtherLoad } from './machine.js';

/** `isChosen(entry)` picks contenders, and `isKept(run)` says whether a saved run still counts. */
export function planJobs(groups, results, { runs, isChosen, isKept }) {
  const planned = new Set();
  return groups.flatMap((group) => {
    const jobs = group.entries.filter(isChosen).flatMap((entry) =>
      entry.trials.flatMap((trial) => {
        const key = JSON.stringify(trial.key);
        if (planned.has(key)) return [];
        planned.add(key);
        const done = results
          .of(trial)
          .filter(isKept)
          .map(({ index }) => index);
        const wanted = Array.from({ length: runs }, (_, index) => index);
        const indexes = wanted.filter((index) => !done.includes(index));
        return indexes.length > 0 ? { group, entry, trial, indexes } : [];
      }),
    );
    if (!group.takesTurns) return jobs;
    const singles = jobs.flatMap((job) => job.indexes.map((index) => ({ ...job, indexes: [index] })));
    return singles.sort((a, b) => a.indexes[0] - b.indexes[0]);
  });
}

export const secondsOf = ({ trial, indexes }) => trial.setUpSeconds + indexes.length * trial.runSeconds;

export async function runJob({ trial, indexes }, results) {
  const rig = new Rig();
  try {
    const runOnce = await trial.open(rig);
    for (const index of indexes) {
      const otherLoadSince = watchOtherLoad();
      const result = await runOnce(index);
      const otherLoad = otherLoadSince();
      const origin = { time: new Date().toISOString(), commit: describeCommit(), machine: describeMachine() };
      results.add({ key: trial.key, index, ...origin, otherLoad, result });
    }
  } finally {
    await rig.close();
  }
}
