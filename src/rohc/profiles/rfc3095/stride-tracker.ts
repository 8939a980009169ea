// The compressor's choice of TS_STRIDE (RFC 3095 4.5.3).

const LARGEST_STRIDE = 2 ** 29 - 1;
/** How many equal steps in a row replace a stride that does not divide them, and one that does. */
const RUN_TO_REPLACE = 2;
const RUN_TO_REFINE = 5;

export class StrideTracker {
  /** 0 until one is chosen. */
  private stride = 0;
  private isStarted = false;
  private sn = 0;
  private ts = 0;
  /** The latest step other than 0, and how many of it have come in a row. */
  private step = 0;
  private run = 0;
  /** How many packets have had the same TS as the one before. */
  private repeats = 0;

  strideFor(sn: number, ts: number): number {
    const { stride } = this;
    const step = this.stepTo(sn, ts);
    // Without any stride every packet needs Extension 3.
    if (step === 0) return stride || (this.repeats >= RUN_TO_REPLACE ? 1 : 0);
    if (stride <= 1 && this.step === 0) return step;
    if (step === stride || step !== this.step) return stride;
    return this.run + 1 >= (stride > 1 && step % stride === 0 ? RUN_TO_REFINE : RUN_TO_REPLACE)
      ? step
      : stride;
  }

  record(sn: number, ts: number, stride: number): void {
    const step = this.stepTo(sn, ts);
    if (step !== 0) {
      this.run = step === this.step ? Math.min(this.run + 1, RUN_TO_REFINE) : 1;
      this.step = step;
    } else if (this.isStarted && this.stride === 0) this.repeats++;
    this.stride = stride;
    this.isStarted = true;
    this.sn = sn;
    this.ts = ts;
  }

  /** The rise of the TS for each SN, or 0 if that is no use as a stride. */
  private stepTo(sn: number, ts: number): number {
    const rise = (ts - this.ts) | 0;
    const count = (sn - this.sn) & 0xffff;
    if (!this.isStarted || rise <= 0 || rise > LARGEST_STRIDE) return 0;
    return count > 1 && rise % count === 0 ? (rise / count) | 0 : rise;
  }
}
