// The CRCs of RFC 5795 5.3.1. Bits go in least significant first, as in RFC 1662, and registers start as all
// ones. Each function covers `bytes[start, end)`; pass its result as `initial` to go on over another range.

/** `exponents` are those of the polynomial, without the highest. */
function tableFor(width: number, exponents: number[]): number[] {
  const reflected = exponents.reduce((bits, exponent) => bits | (1 << (width - 1 - exponent)), 0);
  return Array.from({ length: 256 }, (_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ reflected : crc >>> 1;
    return crc;
  });
}

/** What the register becomes, indexed by itself XOR the next octet: for 3, 7 and 8 bits. */
const TABLES: Readonly<Uint8Array> = Uint8Array.of(
  ...tableFor(3, [0, 1]),
  ...tableFor(7, [0, 1, 2, 3, 6]),
  ...tableFor(8, [0, 1, 2]),
);
const CRC32: Readonly<Int32Array> = Int32Array.from(
  tableFor(32, [0, 1, 2, 4, 5, 7, 8, 10, 11, 12, 16, 22, 23, 26]),
);

/** Goes on with a CRC of 3, 7 or 8 bits over one octet. */
const step = (bits: number, crc: number, octet: number): number => TABLES[((bits >> 2) << 8) | (crc ^ octet)];

export function shortCrc(bits: number, bytes: Uint8Array, start: number, end: number, initial = -1): number {
  let crc = initial & ((1 << bits) - 1);
  for (let at = start; at < end; at++) crc = step(bits, crc, bytes[at]);
  return crc;
}

// The polynomials of 3 and 7 bits both divide x^14 + 1, so a bit may move by 14 or 28 places and leave the CRC
// as it was. A header is therefore folded into one word, with a rotation for each word, and only that is divided.

const rotate = (folded: number, by: number): number => (folded >>> by) ^ ((folded << (32 - by)) >>> 4);

/** What a CRC that has come as far as `crc` starts folding from. */
export const startFolding = (crc: number): number => crc << 4;

/** Appends the `width` highest bits of a little-endian `word`, whose other bits are zero. */
export const fold = (folded: number, word: number, width: number): number =>
  rotate(folded, width === 32 ? 4 : width) ^ word;

/** The 3- or 7-bit CRC of what has been folded. */
export function divide(bits: number, folded: number): number {
  const half = (folded ^ ((folded & 0x3fff) << 14) ^ (((folded ^ (folded << 14)) & 0xc000) << 14)) >>> 16;
  return step(bits, step(bits, 0, half & 0xff), half >> 8);
}

/** The 3- or 7-bit CRC of the first `length` octets, which like all headers are whole words. */
export function headerCrc(bits: number, view: DataView, length: number): number {
  let folded = startFolding((1 << bits) - 1);
  let at = 0;
  // Five words at a time, as in an IPv4 or TCP header.
  for (; at < length - 19; at += 20) {
    folded = rotate(folded, 20) ^ rotate(view.getInt32(at, true), 16) ^ view.getInt32(at + 16, true);
    folded ^= rotate(view.getInt32(at + 4, true), 12) ^ rotate(view.getInt32(at + 8, true), 8);
    folded ^= rotate(view.getInt32(at + 12, true), 4);
  }
  for (; at < length; at += 4) folded = fold(folded, view.getInt32(at, true), 32);
  return divide(bits, folded);
}

/** The CRC-8 of a range that holds its own CRC at `crcAt`, which counts as zero. */
export function crc8Around(bytes: Uint8Array, start: number, end: number, crcAt: number): number {
  return shortCrc(8, bytes, crcAt + 1, end, step(8, shortCrc(8, bytes, start, crcAt), 0));
}

/** The FCS-32 of RFC 1662, which unlike the others is complemented. */
export function crc32(bytes: Uint8Array, start: number, end: number): number {
  let crc = -1;
  for (let at = start; at < end; at++) crc = (crc >>> 8) ^ CRC32[(crc ^ bytes[at]) & 0xff];
  return ~crc >>> 0;
}
