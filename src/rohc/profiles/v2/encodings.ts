// The encodings that only ROHCv2 has (RFC 5225 6.6 and 6.8.2.4).

import { crc3 } from '../../encodings/crc.js';
import { type ByteReader, ByteWriter } from '../../encodings/cursor.js';
import type { FieldValues } from '../../encodings/format.js';
import { MOST_IP_HEADERS } from '../../headers.js';
import { ReorderRatio } from '../../names.js';
import type { Chain, IpControl } from '../chains/chain.js';
import { IpIdBehavior } from '../chains/ip-id.js';
import { F, type Variant } from './formats.js';

/** The offset p of msn_lsb(k). */
export function msnOffset(k: number, ratio: number): number {
  return ratio === ReorderRatio.NONE ? 1 : ratio * (1 << (k - 2)) - 1;
}

// The self-describing lengths here carry 7, 14, 21 or 28 bits, or the whole field behind an octet of ones.

export const MOST_SDVL_BITS = 28;
const WHOLE_FIELD = 0xff;

/** `k` is a multiple of 7 for low bits, or else the width of the whole field. */
export function writeSdvlBits(out: ByteWriter, value: number, k: number): void {
  let octets = k / 7;
  if (k % 7 === 0) out.u8((0xff00 >> --octets) | ((value >>> (8 * octets)) & (0x7f >> octets)));
  else {
    out.u8(WHOLE_FIELD);
    octets = k / 8;
  }
  while (octets > 0) out.u8(value >>> (8 * --octets));
}

/** Sets the field and its number of bits. An undefined prefix makes `input` overrun. */
export function readSdvlBits(input: ByteReader, fields: FieldValues, field: number, width: number): void {
  const first = input.u8();
  const whole = first === WHOLE_FIELD;
  const more = whole ? width / 8 : Math.clz32(~first << 24);
  if (!whole && more > 3) input.take(-1);
  let value = whole ? 0 : first & (0x7f >> more);
  for (let left = more; left > 0; left--) value = (value << 8) | input.u8();
  fields.value[field] = value;
  fields.bits[field] = whole ? width : 7 * (more + 1);
}

export function writeSdvlValue(out: ByteWriter, value: number): void {
  const k = 7 * Math.max(1, Math.ceil((32 - Math.clz32(value)) / 7));
  writeSdvlBits(out, value, k > MOST_SDVL_BITS ? 32 : k);
}

const CONTROL_FIELDS = new ByteWriter(new Uint8Array(12 + MOST_IP_HEADERS));

/**
 * RFC 5225 6.6.11, with the strides and the coverage behaviour from `fields`. The text has an IP-ID behaviour
 * for each IP header; librohc, citing erratum 2703, has none for IPv6.
 */
export function controlCrc(
  variant: Variant,
  chain: Chain,
  control: IpControl,
  { value }: FieldValues,
  withIpv6: boolean,
): number {
  const out = CONTROL_FIELDS;
  out.reset();
  out.u8(control.reorderRatio);
  if (variant.hasRtp) {
    out.u32(value[F.stride]);
    out.u32(value[F.timeStride]);
  }
  if (variant.createsMsn) out.u16(control.msn);
  if (variant.isUdpLite) out.u8(value[F.coverageBehavior]);
  for (const item of chain.items) {
    if (item.isIpv4) out.u8(control.behaviorOf(chain, item));
    else if (withIpv6 && item.level >= 0) out.u8(IpIdBehavior.RANDOM);
  }
  return crc3(out.bytes, 0, out.at);
}
