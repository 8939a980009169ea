// Runs one target's cases for run.js. A case depends on its seed alone.

import { writeSync } from 'node:fs';
import { register } from 'node:module';
import { inspect } from 'node:util';
import { dice } from './mutate.js';

const PROGRESS_FD = 3;

register('./use-dist.js', import.meta.url);

const [target, firstSeed, seconds, folder] = process.argv.slice(2);
const { runCase } = await import(`./targets/${target}.js`);
const isReplay = Number(seconds) === 0;
const progress = { seed: Number(firstSeed), cases: 0, inputs: 0 };
const report = () => writeSync(PROGRESS_FD, `${JSON.stringify(progress)}\n`);
let latest = '';

function shown(input) {
  const text = typeof input === 'string' ? inspect(input) : Buffer.from(input).toString('hex');
  return isReplay || text.length <= 2000 ? text : `${text.slice(0, 2000)}... (${input.length} long)`;
}

/** Targets pass each input through this on its way to the parser. */
function feed(input) {
  progress.inputs++;
  latest = input;
  if (isReplay) console.log(shown(input));
  return input;
}

process.on('uncaughtException', (error) => {
  console.error(error);
  console.error(`the last input: ${shown(latest)}`);
  process.exit(1);
});

const until = performance.now() + seconds * 1000;
do {
  progress.seed = Number(firstSeed) + progress.cases++;
  report();
  await runCase({ random: dice(progress.seed), feed, folder });
} while (performance.now() < until);
report();
