// The CRCs of RFC 5795 5.3.1. Bits go in least significant first, as in RFC 1662, and registers start as all
// ones. Each function covers `bytes[start, end)`; pass its result as `crc` to go on over another range.

/** `exponents` are those of the polynomial, without the highest. */
function tableFor(width: number, exponents: number[]): number[] {
  const reflected = exponents.reduce((bits, exponent) => bits | (1 << (width - 1 - exponent)), 0);
  return Array.from({ length: 256 }, (_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ reflected : crc >>> 1;
    return crc;
  });
}

/** What the register becomes, indexed by itself XOR the next octet. */
export const CRC3 = Uint8Array.from(tableFor(3, [0, 1]));
export const CRC7 = Uint8Array.from(tableFor(7, [0, 1, 2, 3, 6]));
const CRC8 = Uint8Array.from(tableFor(8, [0, 1, 2]));
const CRC32 = Int32Array.from(tableFor(32, [0, 1, 2, 4, 5, 7, 8, 10, 11, 12, 16, 22, 23, 26]));

function shortCrc(table: Uint8Array, bytes: Uint8Array, start: number, end: number, initial: number): number {
  let crc = initial;
  for (let at = start; at < end; at++) crc = table[crc ^ bytes[at]];
  return crc;
}

export function crc3(bytes: Uint8Array, start: number, end: number, crc = 0x07): number {
  return shortCrc(CRC3, bytes, start, end, crc);
}

export function crc7(bytes: Uint8Array, start: number, end: number, crc = 0x7f): number {
  return shortCrc(CRC7, bytes, start, end, crc);
}

export function crc8(bytes: Uint8Array, start: number, end: number, crc = 0xff): number {
  return shortCrc(CRC8, bytes, start, end, crc);
}

/** The CRC-8 of a range that holds its own CRC at `crcAt`, which counts as zero. */
export function crc8Around(bytes: Uint8Array, start: number, end: number, crcAt: number): number {
  return crc8(bytes, crcAt + 1, end, CRC8[crc8(bytes, start, crcAt)]);
}

/** The FCS-32 of RFC 1662, which unlike the others is complemented. */
export function crc32(bytes: Uint8Array, start: number, end: number): number {
  let crc = -1;
  for (let at = start; at < end; at++) crc = (crc >>> 8) ^ CRC32[(crc ^ bytes[at]) & 0xff];
  return ~crc >>> 0;
}
