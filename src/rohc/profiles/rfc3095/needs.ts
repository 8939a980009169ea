// How much of a packet must be sent for it to decode against every reference in the window.

import { Change, changesBetween } from './changes.js';
import { hasWrapped, type Reference } from './reference.js';
import { NO_HEADER } from './shape.js';
import { IP_ONLY, snDistance, snShift, tsShift, type Variant } from './variant.js';
import type { Window } from './window.js';

const ALL_ID_BITS = 0xffff;

/** The least and the greatest step from a reference to a value. */
class Steps {
  private least = 0;
  private greatest = 0;

  add(step: number, isFirst: boolean): void {
    if (isFirst || step < this.least) this.least = step;
    if (isFirst || step > this.greatest) this.greatest = step;
  }

  /** `k` is at most 29. */
  fit(k: number, p: number): boolean {
    return this.least >= -p && this.greatest < (1 << k) - p;
  }
}

export class Needs {
  changes = 0;
  /** The steps of the IP-ID offset, ORed together: of the header that IP-ID fields are for, and of the outer. */
  idSteps = 0;
  outerIdSteps = 0;
  isCoverageAgreed = true;
  /** The TS follows from the SN. */
  isTsInferred = true;
  /** These two are set by `measureTs`. */
  isTsScalable = false;
  scaledTs = 0;
  private variant: Variant = IP_ONLY;
  private readonly snSteps = new Steps();
  private readonly tsSteps = new Steps();
  private readonly scaledSteps = new Steps();

  measure(window: Window, packet: Reference): void {
    const { references, size } = window;
    const { shape } = packet;
    const { variant } = shape.chain;
    this.variant = variant;
    this.changes = 0;
    this.idSteps = 0;
    this.outerIdSteps = 0;
    this.isCoverageAgreed = true;
    this.isTsInferred = packet.tsStride !== 0 || !variant.rtp;
    if (window.isEvenUpTo(packet)) {
      this.snSteps.add(1, true);
      this.snSteps.add(size, false);
      return;
    }
    for (let index = 0; index < size; index++) {
      const reference = references[index];
      if (reference.shape !== shape) this.changes |= changesBetween(reference.shape, shape);
      if (reference.tsStride !== packet.tsStride) this.changes |= Change.TS_STRIDE;
      if (reference.coverageRule !== packet.coverageRule) this.isCoverageAgreed = false;
      this.snSteps.add(snDistance(variant, reference.sn, packet.sn), index === 0);
      if (shape.idHeader !== NO_HEADER) this.idSteps |= this.idStep(reference, packet, shape.idHeader);
      if (shape.hasSecondId) this.outerIdSteps |= this.idStep(reference, packet, 0);
      if (variant.rtp && !reference.predictsTs(packet)) this.isTsInferred = false;
    }
    if (this.changes & Change.TS_STRIDE) this.isTsInferred = false;
  }

  /** The dearer part, for headers that have TS bits. */
  measureTs({ references, size }: Window, { ts, tsStride }: Reference): void {
    this.isTsScalable = tsStride !== 0 && (this.changes & Change.TS_STRIDE) === 0;
    this.scaledTs = this.isTsScalable ? ((ts >>> 0) / tsStride) | 0 : 0;
    for (let index = 0; index < size; index++) {
      const step = (ts - references[index].ts) | 0;
      this.tsSteps.add(step, index === 0);
      // RFC 4815 4.4.3: a new TS_OFFSET, as after a wraparound, calls for an unscaled TS.
      if (!this.isTsScalable || step % tsStride !== 0 || hasWrapped(references[index].ts, ts))
        this.isTsScalable = false;
      else this.scaledSteps.add((step / tsStride) | 0, index === 0);
    }
  }

  fitsSn(k: number): boolean {
    return this.snSteps.fit(k, snShift(this.variant, k));
  }

  fitsScaledTs(k: number): boolean {
    return k === 0 ? this.isTsInferred : this.isTsScalable && k < 32 && this.scaledSteps.fit(k, tsShift(k));
  }

  fitsUnscaledTs(k: number): boolean {
    return k >= 32 || (k > 0 && this.tsSteps.fit(k, tsShift(k)));
  }

  private idStep(reference: Reference, packet: Reference, index: number): number {
    const old = reference.shape.ip[index];
    const { sid, nbo } = packet.shape.ip[index];
    if (sid) {
      if (reference.ids[index] !== packet.ids[index]) this.changes |= Change.CHAIN_ONLY;
      return 0;
    }
    // A decompressor may take the old offset by the old flags or the new, and may have had another header in mind.
    if (old.rnd || old.nbo !== nbo || reference.shape.idHeader !== packet.shape.idHeader) return ALL_ID_BITS;
    return (packet.idOffsets[index] - reference.idOffsets[index]) & ALL_ID_BITS;
  }
}
