// How much of a packet must be sent for it to decode against every reference in the window.

import { distance, keepsResidue, LsbRange, quarterShift } from '../../encodings/lsb.js';
import { Change, changesBetween } from './changes.js';
import { snShift } from './formats.js';
import type { Reference, Window } from './reference.js';
import { BLANK_SHAPE, NO_HEADER } from './shape.js';

const ALL_ID_BITS = 0xffff;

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
  private profile = BLANK_SHAPE.chain.profile;
  private readonly snSteps = new LsbRange();
  private readonly tsSteps = new LsbRange();
  private readonly scaledSteps = new LsbRange();

  measure(window: Window, packet: Reference): void {
    const { size } = window;
    const { shape } = packet;
    const { profile } = shape.chain;
    this.profile = profile;
    this.changes = 0;
    this.idSteps = 0;
    this.outerIdSteps = 0;
    this.isCoverageAgreed = true;
    this.isTsInferred = packet.tsStride !== 0 || !profile.hasRtp;
    for (let index = 0; index < size; index++) {
      const reference = window.at(index);
      if (reference.shape !== shape) this.changes |= changesBetween(reference.shape, shape);
      if (reference.tsStride !== packet.tsStride) this.changes |= Change.TS_STRIDE;
      if (reference.coverageRule !== packet.coverageRule) this.isCoverageAgreed = false;
      this.snSteps.add(distance(reference.sn, packet.sn, profile.snBits), index === 0);
      if (shape.idHeader !== NO_HEADER) this.idSteps |= this.idStep(reference, packet, shape.idHeader);
      if (shape.hasSecondId) this.outerIdSteps |= this.idStep(reference, packet, 0);
      if (profile.hasRtp && !reference.predictsTs(packet)) this.isTsInferred = false;
    }
    if (this.changes & Change.TS_STRIDE) this.isTsInferred = false;
  }

  /** The dearer part, for headers that have TS bits. */
  measureTs(window: Window, { ts, tsStride }: Reference): void {
    this.isTsScalable = tsStride !== 0 && (this.changes & Change.TS_STRIDE) === 0;
    this.scaledTs = this.isTsScalable ? ((ts >>> 0) / tsStride) | 0 : 0;
    for (let index = 0; index < window.size; index++) {
      const old = window.at(index).ts;
      const step = (ts - old) | 0;
      this.tsSteps.add(step, index === 0);
      // RFC 4815 4.4.3: a new TS_OFFSET, as after a wraparound, calls for an unscaled TS.
      this.isTsScalable &&= keepsResidue(old, ts, tsStride);
      if (this.isTsScalable) this.scaledSteps.add((step / tsStride) | 0, index === 0);
    }
  }

  fitsSn(k: number): boolean {
    return this.snSteps.fits(k, snShift(this.profile, k));
  }

  fitsScaledTs(k: number): boolean {
    if (k === 0) return this.isTsInferred;
    return this.isTsScalable && k < 32 && this.scaledSteps.fits(k, quarterShift(k));
  }

  fitsUnscaledTs(k: number): boolean {
    return k >= 32 || (k > 0 && this.tsSteps.fits(k, quarterShift(k)));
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
