/** A new stride takes several co_common headers, which a short run of ACKs would not pay back. */
const RUN_TO_ADOPT = 8;
/** Four scaled bits reach 12 strides ahead, which a few references have to share. */
const MOST_STRIDES_A_STEP = 3;

/** Picks ack_stride (RFC 6846 6.4.8.2) from the ACKs that a scaled format could have carried. */
export class AckStrideTrend {
  private candidate = 0;
  private run = 0;

  /** The stride to use for an ACK that is `step` past the last. */
  propose(step: number, current: number): number {
    if (this.run < RUN_TO_ADOPT || !this.serves(this.candidate, step)) return current;
    return this.serves(current, step) ? current : this.candidate;
  }

  commit(step: number): void {
    if (this.serves(this.candidate, step)) this.run = Math.min(this.run + 1, RUN_TO_ADOPT);
    else {
      // A receiver that acknowledges every other segment sometimes acknowledges just one.
      if (this.candidate !== 2 * step) this.run = 0;
      this.candidate = step <= 0xffff ? step : 0;
    }
  }

  private serves(stride: number, step: number): boolean {
    return step <= MOST_STRIDES_A_STEP * stride && step % stride === 0;
  }
}
