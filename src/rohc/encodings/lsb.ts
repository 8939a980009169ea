// LSB encoding (RFC 3095 4.5.1). `k` bits name one value in the interval
// [reference - p, reference - p + 2^k - 1], which wraps at the field's `width`.

/** A mask of 0 to 32 low bits, as a signed 32-bit number. */
export function lowMask(bits: number): number {
  return bits >= 32 ? -1 : ~(-1 << bits);
}

export function decodeLsb(bits: number, k: number, reference: number, p: number, width: number): number {
  const lowest = (reference - p) | 0;
  return ((lowest + ((bits - lowest) & lowMask(k))) & lowMask(width)) >>> 0;
}

export function fitsLsb(value: number, k: number, reference: number, p: number, width: number): boolean {
  return ((value - reference + p) & lowMask(width) & ~lowMask(k)) === 0;
}
