// Spells out ROHC packets bit by bit for tests. It shares no code with the source, not even the CRCs.

import { expect } from 'vitest';
import { Decompressor, profilesOfVersion } from '../../../src/rohc/index.js';

export const PROFILES = profilesOfVersion(2);

export const hex = (bytes) => Buffer.from(bytes).toString('hex');

/** Hexadecimal text, arrays and octets, joined. */
export function bytes(...parts) {
  const octets = (part) =>
    typeof part === 'string' ? [...Buffer.from(part.replaceAll(' ', ''), 'hex')] : part;
  return Uint8Array.from(parts.flatMap((part) => (typeof part === 'number' ? [part] : [...octets(part)])));
}

/** Binary text and `[value, width]` pairs, of which the low bits count. */
export function bits(...parts) {
  const low = ([value, width]) => (value >>> 0).toString(2).padStart(32, '0').slice(-width);
  const text = parts
    .map((part) => (typeof part === 'string' ? part.replaceAll(' ', '') : low(part)))
    .join('');
  if (text.length % 8 !== 0) throw new Error(`${text} is not whole octets`);
  return text.match(/.{8}/g).map((octet) => Number.parseInt(octet, 2));
}

const POLYNOMIALS = { 3: 0x06, 7: 0x79, 8: 0xe0 };

/** As a `[value, width]` pair. */
export function crc(width, data) {
  let register = (1 << width) - 1;
  for (let bit = 0; bit < 8 * data.length; bit++) {
    const feedback = (register ^ (data[bit >> 3] >> (bit & 7))) & 1;
    register = (register >> 1) ^ (feedback ? POLYNOMIALS[width] : 0);
  }
  return [register, width];
}

/** An IR, IR-CR or IR-DYN. `start` is any Add-CID, the type and the profile. */
export function withCrc8(start, ...rest) {
  return bytes(start, crc(8, bytes(start, 0, ...rest))[0], ...rest);
}

/** Feeds `[compressed, original]` pairs to one decompressor, and gives it. */
export function expectRestored(pairs, decompressor = new Decompressor({ profiles: PROFILES })) {
  pairs.forEach(([compressed, original, time], index) => {
    const { status, packet } = decompressor.decompress(bytes(compressed), time);
    expect([index, status, hex(packet)]).toEqual([index, 'OK', hex(original)]);
  });
  return decompressor;
}
