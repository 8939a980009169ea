// LSB encoding (RFC 3095 4.5.1). `k` bits name one value in the interpretation interval
// [reference - p, reference - p + 2^k - 1], which wraps at the field's `width`.
// 32-bit values are kept signed, because V8 allocates for an unsigned one above 2^31.

const maskOf = (bits: number): number => (bits >= 32 ? -1 : ~(-1 << bits));
/** A mask of 0 to 32 low bits. */
export const lowMask = maskOf;

/** The shorter way from one value to another, in a field that wraps at `width` bits. */
export function distance(from: number, to: number, width: number): number {
  return ((to - from) << (32 - width)) >> (32 - width);
}

/** Whether the shorter way between two 32-bit values passes 2^32: the top bit changes to the step's sign. */
export function hasWrapped(from: number, to: number): boolean {
  return ((from ^ to) & ~(to ^ (to - from))) < 0;
}

/** Whether two 32-bit values are whole strides apart, with no wraparound between them (RFC 4815 4.4.3). */
export function keepsResidue(from: number, to: number, stride: number): boolean {
  return Math.abs((to - from) | 0) % stride === 0 && !hasWrapped(from, to);
}

/** The usual p, which puts a quarter of the interval behind the reference. */
export function quarterShift(k: number): number {
  return k < 2 ? 0 : (1 << (k - 2)) - 1;
}

export function decodeLsb(bits: number, k: number, reference: number, p: number, width: number): number {
  const lowest = (reference - p) | 0;
  return (lowest + ((bits - lowest) & maskOf(k))) & maskOf(width);
}

/** The 32-bit value that `k` bits of its scaled form give, with the residue of `reference`. */
export function decodeScaled(bits: number, k: number, reference: number, p: number, stride: number): number {
  const scaled = ((reference >>> 0) / stride) | 0;
  return (reference + Math.imul(decodeLsb(bits, k, scaled, p, 32) - scaled, stride)) | 0;
}

/** The distances to a value from all the references in a window (W-LSB, RFC 3095 4.5.2). */
export class LsbRange {
  min = 0;
  max = 0;

  get isUnchanged(): boolean {
    return this.min === 0 && this.max === 0;
  }

  add(step: number, isFirst: boolean): void {
    if (isFirst || step < this.min) this.min = step;
    if (isFirst || step > this.max) this.max = step;
  }

  /** Whether `k` bits, at most 30, give the value from each reference. */
  fits(k: number, p: number): boolean {
    return this.min >= -p && this.max < (1 << k) - p;
  }
}
