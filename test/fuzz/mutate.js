// Seeded choices, and damage to bytes and text.

import { chunked } from '../support/chunks.js';
import { seededRandom } from '../support/random.js';

const EDGE_BYTES = [0, 1, 2, 4, 0x0a, 0x0d, 0x1b, 0x7d, 0x7e, 0x7f, 0x80, 0x9b, 0xc0, 0xdb, 0xfe, 0xff];

/** What would clear a screen, set a title, forge a log line and close a metric's label. */
export const HOSTILE = '\x1b[2J\x1b]0;x\x07\x9b31m\r\n{"level":"error"}\n"} 1\n$(x)\0\x7f';

export function dice(seed) {
  const random = seededRandom(seed);
  random.pick = (choices) => choices[random.below(choices.length)];
  random.chance = (odds) => random() < odds;
  /** Below `limit`, and of every order of magnitude alike. */
  random.size = (limit) => Math.floor((limit + 1) ** random()) - 1;
  random.some = (most, make) => Array.from({ length: random.below(most + 1) }, (_, index) => make(index));
  random.seed = () => random.below(2 ** 24);
  return random;
}

export const latin1 = (text) => Buffer.from(text, 'latin1');

const splice = (bytes, at, removed, added) =>
  Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + removed)]);

const BYTE_EDITS = [
  (random, bytes, at) => splice(bytes, at, 1, [bytes[at] ^ (1 << random.below(8))]),
  (random, bytes, at) => splice(bytes, at, 1, [bytes[at] + random.pick([-4, -1, 1, 4])]),
  (random, bytes, at) => splice(bytes, at, 1, [random.pick(EDGE_BYTES)]),
  (random, bytes, at) => splice(bytes, at, 1, random.bytes(1)),
  (random, bytes, at) => splice(bytes, at, 2, Buffer.alloc(2, random.pick([0, 0xff]))),
  (random, bytes, at) => splice(bytes, at, 4, random.bytes(4)),
  (random, bytes, at) => splice(bytes, at, 0, random.bytes(1 + random.size(40))),
  (random, bytes, at) => splice(bytes, at, 1 + random.size(bytes.length), []),
  (random, bytes, at) => (random.chance(0.5) ? bytes.subarray(0, at) : splice(bytes, at, 0, latin1(HOSTILE))),
  // Repetition is what finds quadratic time and missing limits.
  (random, bytes, at, longest) => {
    const piece = bytes.subarray(at, at + 1 + random.size(24));
    const times = Math.floor(random.size(random.chance(0.1) ? longest : 300) / (piece.length || 1));
    return splice(bytes, at, 0, Buffer.alloc(times * piece.length, piece));
  },
];

/** A copy with a few edits, half of them near the start, where headers are. */
export function mutate(random, original, longest = 70_000) {
  let bytes = Buffer.from(original);
  do {
    const at = random.chance(0.5) ? random.size(bytes.length) : random.below(bytes.length);
    bytes = random.pick(BYTE_EDITS)(random, bytes, at, longest);
  } while (random.chance(0.4));
  return new Uint8Array(bytes.subarray(0, longest));
}

export function sometimesMutate(random, odds, bytes, longest) {
  return random.chance(odds) ? mutate(random, bytes, longest) : bytes;
}

/** Joins tokens, after putting words of the grammar among them and repeating some, perhaps to the limit. */
export function mutateTokens(random, original, words, longest) {
  const tokens = [...original];
  while (random.chance(0.6)) {
    const at = random.below(tokens.length);
    const run = random.chance(0.5) ? random.pick(words) : tokens.slice(at, at + 1 + random.size(8)).join('');
    const length = random.chance(0.01) ? longest * 0.45 : random.size(200);
    const times = random.chance(0.3) ? Math.ceil(length / (run.length + 1)) : 1;
    // Numbered copies are not refused as duplicates.
    const copy = random.chance(0.7) ? () => run : (_, index) => run.replace(/\w+/, `$&${index}`);
    tokens.splice(at, random.below(3), Array.from({ length: times }, copy).join(''));
  }
  return sometimesMutate(random, 0.15, Buffer.from(tokens.join('')), longest + 100);
}

/** As a port might deliver them. */
export function inChunks(random, bytes) {
  const most = random.pick([4, 64, 4096, 65536]) + (bytes.length >> 9);
  return chunked(bytes, [1 + random.below(most), ...random.some(5, () => 1 + random.size(most))]);
}
