// 32-bit counters as signed numbers. V8 allocates for an unsigned one above 2^31 that is passed or returned.

export function readCounter(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

/** lsb(k, p), for k from 1 to 32. */
export function decodeCounter(lsbs: number, k: number, reference: number, p: number): number {
  const lowest = (reference - p) | 0;
  return (lowest + ((lsbs - lowest) & (-1 >>> (32 - k)))) | 0;
}

/** The counter that `k` bits of its scaled value give, with the residue of `reference`. */
export function decodeScaled(lsbs: number, k: number, reference: number, p: number, stride: number): number {
  const scaledReference = ((reference >>> 0) / stride) | 0;
  return (reference + Math.imul(decodeCounter(lsbs, k, scaledReference, p) - scaledReference, stride)) | 0;
}
