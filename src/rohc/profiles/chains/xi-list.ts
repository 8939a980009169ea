// The head of a compressed list (RFC 6846 6.3.3, RFC 5225 6.6.13.3). XIs are held in their 8-bit form.

import type { ByteReader, ByteWriter } from '../../encodings/cursor.js';

export const MOST_LIST_ITEMS = 15;
export const TABLE_SIZE = 16;
/** The X bit: the item itself follows. */
export const ITEM_PRESENT = 0x80;
export const INDEX_MASK = 0x0f;

const WIDE_XIS = 0x10;

export function writeXis(out: ByteWriter, xis: Uint8Array, count: number): void {
  let wide = false;
  for (let i = 0; i < count; i++) wide ||= (xis[i] & INDEX_MASK) > 7;
  out.u8((wide ? WIDE_XIS : 0) | count);
  if (wide) out.copy(xis, 0, count);
  else
    for (let i = 0; i < count; i += 2)
      out.u8((narrow(xis[i]) << 4) | (i + 1 < count ? narrow(xis[i + 1]) : 0));
}

/** Gives the number of XIs, or -1 if a reserved or padding bit is set. */
export function readXis(input: ByteReader, xis: Uint8Array): number {
  const head = input.u8();
  const count = head & 0x0f;
  let reserved = head >> 5;
  if (head & WIDE_XIS) {
    for (let i = 0; i < count; i++) {
      xis[i] = input.u8();
      reserved |= xis[i] & 0x70;
    }
  } else {
    for (let i = 0; i < count; i += 2) {
      const pair = input.u8();
      xis[i] = widen(pair >> 4);
      if (i + 1 < count) xis[i + 1] = widen(pair & 0x0f);
      else reserved |= pair & 0x0f;
    }
  }
  return reserved === 0 ? count : -1;
}

function narrow(xi: number): number {
  return ((xi & ITEM_PRESENT) >> 4) | (xi & 7);
}

function widen(xi: number): number {
  return ((xi & 8) << 4) | (xi & 7);
}
