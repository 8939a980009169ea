/** A seeded generator of numbers in [0, 1), with helpers for integers and bytes. */
export function seededRandom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  const random = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (Math.imul(state, 0x2545f491) >>> 0) / 2 ** 32;
  };
  random.below = (limit) => Math.floor(random() * limit);
  random.bytes = (length) => Uint8Array.from({ length }, () => random.below(256));
  return random;
}
