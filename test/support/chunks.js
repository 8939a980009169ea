import fc from 'fast-check';

/** Chunk sizes for `chunked`. */
export const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

/** Copies of `bytes` in pieces of these sizes, over and over. */
export function chunked(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
    chunks.push(Uint8Array.from(bytes.subarray(at, at + sizes[chunks.length % sizes.length])));
  }
  return chunks;
}
