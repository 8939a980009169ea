// The item table of TCP options (RFC 6846 6.3.4), and the encodings of timestamps and SACK blocks (8.2).

import { readI32 } from '../../../base/bytes.js';
import { TcpOption } from '../../../packet/tcp.js';
import type { ByteReader, ByteWriter } from '../../encodings/cursor.js';
import { decodeLsb, type LsbRange } from '../../encodings/lsb.js';
import { readSdvl, SDVL_BITS, sdvlLengthFrom } from '../../encodings/sdvl.js';

export const OptionIndex = {
  NOP: 0,
  EOL: 1,
  MSS: 2,
  WINDOW_SCALE: 3,
  TIMESTAMPS: 4,
  SACK_PERMITTED: 5,
  SACK: 6,
  FIRST_GENERIC: 7,
} as const;

/** The options with a fixed length, by index. */
export const FIXED_OPTIONS: readonly ({ readonly kind: number; readonly length: number } | undefined)[] = [
  undefined,
  undefined,
  { kind: TcpOption.MSS, length: 4 },
  { kind: TcpOption.WINDOW_SCALE, length: 3 },
  { kind: TcpOption.TIMESTAMPS, length: 10 },
  { kind: TcpOption.SACK_PERMITTED, length: 2 },
];

export const MAX_OPTIONS_LENGTH = 40;

/** The first octet of the irregular item of a generic option that may change. */
export const Generic = { CHANGED: 0x00, STABLE: 0xff } as const;
export const SACK_UNCHANGED = 0;

/** ts_lsb has the prefixes of SDVL, and these offsets by length. So an unchanged timestamp takes 3 octets. */
const TIMESTAMP_OFFSETS: readonly number[] = [0, -1, -1, 0x40000, 0x4000000];

/** In octets; 0 if only a list item can carry it. */
export function timestampLength(range: LsbRange): number {
  for (let length = 1; length <= 4; length++)
    if (range.fits(SDVL_BITS[length], TIMESTAMP_OFFSETS[length])) return length;
  return 0;
}

export function readTimestamp(input: ByteReader, reference: number): number {
  const length = sdvlLengthFrom(input.peek());
  return decodeLsb(readSdvl(input), SDVL_BITS[length], reference, TIMESTAMP_OFFSETS[length], 32);
}

/** Each edge is an offset from the one before it, and the first from the acknowledgement number. */
export function writeSack(out: ByteWriter, bytes: Uint8Array, at: number, ack: number): void {
  const length = bytes[at + 1];
  out.u8(length >> 3);
  for (let edgeAt = at + 2, base = ack; edgeAt < at + length; edgeAt += 4) {
    const edge = readI32(bytes, edgeAt);
    writeSackOffset(out, (edge - base) >>> 0);
    base = edge;
  }
}

/** Appends the option to `out`. False if it is malformed. */
export function readSack(input: ByteReader, out: ByteWriter, ack: number): boolean {
  const blocks = input.u8();
  if (blocks < 1 || blocks > 4) return false;
  out.u8(TcpOption.SACK);
  out.u8(2 + 8 * blocks);
  for (let left = 2 * blocks, edge = ack; left > 0; left--) {
    const offset = readSackOffset(input);
    if (offset < 0) return false;
    edge = (edge + offset) | 0;
    out.u32(edge);
  }
  return true;
}

function writeSackOffset(out: ByteWriter, offset: number): void {
  if (offset < 1 << 15) out.u16(offset);
  else if (offset < 1 << 22) out.int(0x800000 | offset, 3);
  else if (offset < 1 << 29) out.u32(0xc0000000 | offset);
  else {
    out.u8(0xff);
    out.u32(offset);
  }
}

function readSackOffset(input: ByteReader): number {
  const first = input.peek();
  if (first < 0x80) return input.u16();
  if (first < 0xc0) return input.int(3) & 0x3fffff;
  if (first < 0xe0) return input.u32() & 0x1fffffff;
  return input.u8() === 0xff ? input.u32() : -1;
}
