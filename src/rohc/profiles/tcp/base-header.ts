// Picks and writes the shortest base header that is right against every possible reference (RFC 6846 8.1).

import type { ByteWriter } from '../../encodings/cursor.js';
import { FieldValues } from '../../encodings/format.js';
import { PacketType } from '../../names.js';
import { headerCrc } from '../chains/contexts.js';
import { Span } from '../chains/history.js';
import { isSequential } from '../chains/ip-id.js';
import { Change } from '../chains/sent-chain.js';
import { TcpChange } from './changes.js';
import {
  type BaseFormat,
  CO_COMMON,
  ipIdOffsetP,
  LONG_IP_ID,
  Offset,
  RANDOM_FORMATS,
  SEQUENTIAL_FORMATS,
  TCP_FIELDS,
} from './formats.js';

const F = TCP_FIELDS;

/** Formats 8 carry three bits of TTL, but a changed one goes whole. */
const ONLY_IN_CO_COMMON =
  Change.DSCP |
  Change.TTL |
  Change.DF |
  Change.BEHAVIOR |
  TcpChange.FLAGS |
  TcpChange.URGENT |
  TcpChange.STRIDE;

/** Their places in either set. */
const FORMAT_7 = 6;
const FORMAT_8 = 7;

/** The compressor fills this in for each packet. */
export class BaseHeader {
  readonly fields = new FieldValues(F);
  readonly seq = new Span();
  readonly ack = new Span();
  readonly window = new Span();
  readonly ipIdOffset = new Span();
  seqScales = false;
  ackScales = false;
  behavior = 0;
  /** The whole IP-ID; `fields` has its offset. */
  ipId = 0;
  pending = 0;

  /** `bytes` start with the uncompressed header. */
  write(out: ByteWriter, bytes: Uint8Array, headerLength: number): PacketType {
    const { fields } = this;
    const format = this.shortestFixedFormat();
    // Between equals co_common wins, for its CRC of 7 bits.
    if (format === undefined || format.length >= CO_COMMON.head.length) {
      this.setIndicators();
      if (format === undefined || format.length >= CO_COMMON.lengthFor(fields)) {
        if (fields.value[F.ipIdForm] & LONG_IP_ID) fields.value[F.ipId] = this.ipId;
        fields.value[F.crc] = headerCrc(7, bytes, headerLength);
        CO_COMMON.write(out, fields);
        return PacketType.CO_COMMON;
      }
    }
    fields.value[F.crc] = headerCrc(format.bits[F.crc], bytes, headerLength);
    format.write(out, fields);
    return format.name;
  }

  private shortestFixedFormat(): BaseFormat | undefined {
    const { value } = this.fields;
    if (this.pending & ONLY_IN_CO_COMMON || value[F.ackFlag] === 0 || value[F.urgFlag] === 1)
      return undefined;
    const { formats } = isSequential(this.behavior) ? SEQUENTIAL_FORMATS : RANDOM_FORMATS;
    const onlyFormat8 = (value[F.hasList] | value[F.rsfIndex] | (this.pending & TcpChange.ECN_USED)) !== 0;
    // Only formats 7 carry the window.
    if (!this.window.unchanged)
      return !onlyFormat8 && this.fits(formats[FORMAT_7]) ? formats[FORMAT_7] : undefined;
    for (let i = onlyFormat8 ? FORMAT_8 : 0; i < formats.length; i++) {
      if (this.fits(formats[i])) return formats[i];
    }
    return undefined;
  }

  private fits({ bits, seqP, ackP }: BaseFormat): boolean {
    const windowBits = bits[F.window];
    const ipIdBits = bits[F.ipId];
    return (
      (bits[F.seqScaled] > 0 ? this.seqScales : this.seq.fits(bits[F.seq], seqP)) &&
      (bits[F.ackScaled] > 0 ? this.ackScales : this.ack.fits(bits[F.ack], ackP)) &&
      (windowBits === 16 || this.window.fits(windowBits, windowBits === 0 ? 0 : Offset.WINDOW)) &&
      (ipIdBits === 0 || this.ipIdOffset.fits(ipIdBits, ipIdOffsetP(ipIdBits)))
    );
  }

  private setIndicators(): void {
    const { value } = this.fields;
    const { pending, behavior } = this;
    const isLong =
      isSequential(behavior) && (pending & Change.BEHAVIOR || !this.ipIdOffset.fits(8, ipIdOffsetP(8)));
    value[F.ipIdForm] = behavior | (isLong ? LONG_IP_ID : 0);
    value[F.seqSize] = sizeIndicator(this.seq);
    value[F.ackSize] = sizeIndicator(this.ack);
    value[F.hasWindow] = this.window.unchanged ? 0 : 1;
    value[F.hasStride] = pending & TcpChange.STRIDE ? 1 : 0;
    value[F.hasUrgent] = pending & TcpChange.URGENT ? 1 : 0;
    value[F.hasDscp] = pending & Change.DSCP ? 1 : 0;
    value[F.hasTtl] = pending & Change.TTL ? 1 : 0;
  }
}

/** variable_length_32_enc */
function sizeIndicator(span: Span): number {
  if (span.unchanged) return 0;
  if (span.fits(8, 63)) return 1;
  return span.fits(16, 16383) ? 2 : 3;
}
