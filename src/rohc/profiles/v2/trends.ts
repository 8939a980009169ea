// The compressor's choices of control fields. Each change takes several co_common headers, so each waits for
// a run of packets that would gain from it.

import { CoverageBehavior, DEFAULT_STRIDE } from './formats.js';

/** A stride that does not divide the steps leaves only co_common; one that does costs a byte at most. */
const RunToAdopt = { USELESS_STRIDE: 2, USABLE_STRIDE: 16 } as const;

/** Picks ts_stride (RFC 5225 6.6.8) from the timestamp's steps between consecutive packets. */
export class TsStrideTrend {
  stride: number = DEFAULT_STRIDE;
  private candidate = 0;
  private run = 0;

  commit(step: number): void {
    this.run = step === this.candidate ? Math.min(this.run + 1, RunToAdopt.USABLE_STRIDE) : 1;
    this.candidate = step;
    if (this.run >= (step % this.stride === 0 ? RunToAdopt.USABLE_STRIDE : RunToAdopt.USELESS_STRIDE)) {
      this.stride = step;
    }
  }
}

const COVERAGE_RUN = 16;
/** More than the most repetitions. */
const LONGEST_RUN = 256;

/** Picks coverage_behavior (RFC 5225 6.3.4). */
export class CoverageTrend {
  behavior: number = CoverageBehavior.INFERRED;
  private last = -1;
  private inferredRun = 0;
  private staticRun = 0;

  /** A static coverage must be in every one of the last `repetitions` packets. */
  propose(coverage: number, length: number, repetitions: number): number {
    if (this.last < 0) return coverage === length ? CoverageBehavior.INFERRED : CoverageBehavior.STATIC;
    const isInferred = this.behavior === CoverageBehavior.INFERRED;
    const isStatic = this.behavior === CoverageBehavior.STATIC;
    if (coverage === length && (isInferred || this.inferredRun >= COVERAGE_RUN))
      return CoverageBehavior.INFERRED;
    const isSettled = isStatic || this.staticRun >= Math.max(COVERAGE_RUN, repetitions);
    return coverage === this.last && isSettled ? CoverageBehavior.STATIC : CoverageBehavior.IRREGULAR;
  }

  commit(coverage: number, length: number, behavior: number): void {
    this.inferredRun = coverage === length ? Math.min(this.inferredRun + 1, LONGEST_RUN) : 0;
    this.staticRun = coverage === this.last ? Math.min(this.staticRun + 1, LONGEST_RUN) : 1;
    this.last = coverage;
    this.behavior = behavior;
  }
}
