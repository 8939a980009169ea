import { expect, test } from 'vitest';
import { SimulatedChannel } from '../support/channel.js';
import { RTP_PORT } from './flows.js';
import { PROFILES } from './wire.js';

const SEEDS = 200;
const FLOWS = 40;
export const LOSSY = { loss: 0.05, burst: 10, delay: 2 };

/** Gives `run(channel, packets)` a fresh channel and a flow for each seed, and adds up the outcomes. */
export function overSeeds(
  flows,
  { compressor, decompressor, forward },
  run = (channel, flow) => channel.run(flow),
) {
  const totals = { delivered: 0, discarded: 0, wrong: 0 };
  for (let seed = 0; seed < SEEDS; seed++) {
    const channel = new SimulatedChannel({
      seed,
      compressor: { profiles: PROFILES, rtpPorts: [RTP_PORT], ...compressor },
      decompressor: { profiles: PROFILES, ...decompressor },
      forward,
    });
    run(channel, flows[seed % flows.length], seed);
    for (const outcome in totals) totals[outcome] += channel.count(outcome);
  }
  return totals;
}

export function flowsOf(generate, length, restlessness = 0.003) {
  return Array.from({ length: FLOWS }, (_, seed) => generate(seed, length, restlessness));
}

/** The tests of loss that every profile must pass. `generate(seed, count, restlessness)` makes a flow. */
export function testLoss(generate) {
  const flows = flowsOf(generate, 100);
  const eager = { k: 1, n: 1 };

  test.for([
    ['by refreshes', { refreshPackets: { ir: 40, fo: 0 } }, { mode: 'U' }],
    ['by feedback', {}, { mode: 'O', nackLimit: eager, staticNackLimit: eager, packetsPerRoundTrip: 5 }],
  ])('every context recovers %s', ([, compressor, decompressor]) => {
    const totals = overSeeds(flows, { compressor, decompressor, forward: LOSSY }, (channel, flow, seed) => {
      channel.run(flow.slice(0, 60)).heal().run(flow.slice(60));
      expect(channel.count('delivered', -10), `seed ${seed}`).toBe(10);
    });
    expect(totals.discarded, 'the line did no damage').toBeGreaterThan(0);
  });

  test.for(['U', 'O'])('more repetitions than a burst is long keep every packet right in %s-mode', (mode) => {
    const forward = { ...LOSSY, maxRun: 10 };
    const totals = overSeeds(flows, { compressor: { repetitions: 11 }, decompressor: { mode }, forward });
    expect(totals).toMatchObject({ wrong: 0, discarded: 0 });
    expect(totals.delivered).toBeGreaterThan(15_000);
  });

  // `--reporter=verbose` shows the figures.
  test.for(['U', 'O'])(
    'the CRCs stop most wrong packets at the defaults in %s-mode',
    async (mode, { annotate }) => {
      const { delivered, discarded, wrong } = overSeeds(flows, { decompressor: { mode }, forward: LOSSY });
      const share = (count) => `${((100 * count) / (delivered + discarded + wrong)).toFixed(2)}%`;
      await annotate(`of the packets that arrived, ${share(wrong)} wrong and ${share(discarded)} discarded`);
      expect(wrong).toBeLessThan(discarded / 2);
    },
  );
}
