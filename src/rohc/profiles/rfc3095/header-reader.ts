// Turns a compressed header of type 0, 1 or 2 back into values (RFC 3095 5.7).

import type { ByteReader } from '../../encodings/cursor.js';
import type { FieldValues } from '../../encodings/format.js';
import { decodeLsb, decodeScaled, quarterShift } from '../../encodings/lsb.js';
import { Extension, PacketType, Status } from '../../names.js';
import type { IncomingPacket } from '../../profile.js';
import { Cce, CoverageRule, isCce, isCoverageSent, ruleAfterCce } from './coverage.js';
import type { ReaderContext } from './decompressor.js';
import { readIpItem } from './dynamic-chain.js';
import { readExtension3 } from './extension3.js';
import { F, type Family, familyOf, type HeaderFormat, snShift } from './formats.js';
import type { Reference } from './reference.js';
import { COMPRESSED_IP_HEADERS } from './static-chain.js';

const { OK, MALFORMED, BAD_CRC } = Status;

/** Decodes the header, restores the uncompressed ones and checks their CRC. */
export function readHeader(incoming: IncomingPacket, context: ReaderContext): Status {
  const { input } = incoming;
  const { reference, next: packet, fields, isReliable } = context;
  const { hasRtp, isUdpLite } = reference.shape.chain.profile;
  const cce = isUdpLite && isCce(input.peek()) ? input.u8() : Cce.NONE;
  const start = input.at;
  const family = familyOf(reference.shape, isReliable);
  let format = readFields(input, family, context);
  // RFC 4815 8.3: new RND flags change what the base header meant.
  const actual = familyOf(packet.shape, isReliable);
  if (format?.crcBits === 7 && actual !== family && !input.overrun) {
    input.at = start;
    format = readFields(input, actual, context);
  }
  if (!format) return MALFORMED;
  incoming.type = format.name;
  incoming.extension = format.extension;
  incoming.crcBits = format.crcBits;

  packet.sn = incoming.sn = decodeSn(packet, fields.value[F.sn], fields.bits[F.sn]);
  packet.marker = fields.value[F.m];
  if (hasRtp && !decodeTs(context, incoming.time)) return MALFORMED;
  if (!readIds(input, context, fields)) return MALFORMED;
  if (isUdpLite) readCoverage(input, cce, packet);
  else if (packet.shape.hasChecksum) packet.checksum = input.u16();
  if (input.overrun || (format.crcBits === 0 && cce > Cce.ONCE)) return MALFORMED;

  if (passesCrc(incoming, packet, fields.value[F.crc])) return OK;
  if (!packet.omitsPadding || reference.shape.rtp.padding === 0) return BAD_CRC;
  // RFC 4815 6.4 clears the padding bit, where librohc means it to stay. Every CRC tells one bit.
  packet.shape = packet.shape.withRtp({ padding: 1 });
  return passesCrc(incoming, packet, fields.value[F.crc]) ? OK : BAD_CRC;
}

/** Nearly every packet is a UO-0, so it takes a short cut past the tables of formats. */
export function readUo0(incoming: IncomingPacket, context: ReaderContext): Status {
  const { input, out } = incoming;
  const { reference, next: packet } = context;
  const octet = input.u8();
  incoming.type = PacketType.UO_0;
  incoming.crcBits = 3;
  packet.follow(reference);
  packet.advance(decodeSn(packet, octet >> 3, 4));
  incoming.sn = packet.sn;
  if (packet.shape.hasIrregularIp && !readIds(input, context)) return MALFORMED;
  if (packet.shape.hasChecksum) packet.checksum = input.u16();
  packet.restore(out, incoming.payloadLength);
  return !out.overrun && packet.shape.crc(3, out.view) === (octet & 7) ? OK : BAD_CRC;
}

/** `packet` still has the SN of its reference. */
function decodeSn(packet: Reference, bits: number, k: number): number {
  const { profile } = packet.shape.chain;
  packet.snBits = k;
  const isNext = k === 4 && packet.sn < 0xffff && bits === ((packet.sn + 1) & 0x0f);
  return isNext ? packet.sn + 1 : decodeLsb(bits, k, packet.sn, snShift(profile, k), profile.snBits);
}

function readFields(input: ByteReader, family: Family, context: ReaderContext): HeaderFormat | undefined {
  const { fields, reference, next } = context;
  const format = family.all.find(input);
  next.follow(reference);
  next.isTsScaled = true;
  next.omitsPadding = false;
  fields.clear();
  if (!format?.read(input, fields)) return undefined;
  return format.extension !== Extension.EXT_3 || readExtension3(input, context) ? format : undefined;
}

/** RFC 4815 4. The scaled TS and TS_OFFSET of the reference are its quotient and remainder by the stride. */
function decodeTs({ fields, reference, referenceTime, next }: ReaderContext, time: number): boolean {
  const k = fields.bits[F.ts];
  const { ts, tsStride, timeStride } = reference;
  if (k === 0) {
    next.ts = reference.tsAt(next.sn);
    return next.isTsScaled;
  }
  const stride = next.isTsScaled ? tsStride : 1;
  if (stride === 0) return false;
  // RFC 3095 4.5.4: the clock says roughly what to expect.
  const isTimerBased = timeStride > 0 && next.isTsScaled;
  const elapsed = time === 0 || referenceTime === 0 ? 0 : time - referenceTime;
  const p = isTimerBased ? quarterShift(k + 1) - Math.round(elapsed / timeStride) : quarterShift(k);
  next.ts = decodeScaled(fields.value[F.ts], k, ts, p, stride);
  return true;
}

/** Works out each IP-ID, reading those that follow the extension. A UO-0 has no `fields`. */
function readIds(input: ByteReader, context: ReaderContext, fields?: FieldValues): boolean {
  const { reference, next: packet } = context;
  const { chain, ip, idHeader } = packet.shape;
  for (let index = 0; index < ip.length; index++) {
    if (index >= COMPRESSED_IP_HEADERS) {
      // RFC 3843 3.2
      const sent = readIpItem(input, context, index);
      if (!sent) return false;
      packet.shape = packet.shape.withIp(index, sent);
    } else if (chain.ip[index].version === 4) {
      if (ip[index].rnd) packet.setId(index, input.u16());
      else if (ip[index].sid) packet.setId(index, reference.ids[index]);
      else if (fields !== undefined) {
        const { value, bits } = fields;
        const field = index === idHeader && (index > 0 || bits[F.id2] < 16) ? F.id : F.id2;
        packet.setIdOffset(index, decodeLsb(value[field], bits[field], reference.idOffsets[index], 0, 16));
      }
    }
  }
  return true;
}

/** Reads the checksum too, which comes between the coverage and the payload (RFC 4019 5.3.1). */
function readCoverage(input: ByteReader, cce: number, packet: Reference): void {
  const rule = packet.coverageRule;
  const sent = isCoverageSent(rule, cce) ? input.u16() : undefined;
  packet.checksum = input.u16();
  const length = packet.datagramLength(input.remaining);
  packet.coverage = sent ?? (rule === CoverageRule.INFERRED ? length : rule);
  packet.coverageRule = ruleAfterCce(rule, cce, packet.coverage, length);
}

function passesCrc({ out, crcBits, payloadLength }: IncomingPacket, packet: Reference, crc: number): boolean {
  packet.restore(out, payloadLength);
  return crcBits === 0 || (!out.overrun && packet.shape.crc(crcBits, out.view) === crc);
}
