// Turns a compressed header of type 0, 1 or 2 back into values (RFC 3095 5.7).

import { IpProtocol } from '../../../packet/ip.js';
import type { ByteReader } from '../../encodings/cursor.js';
import { FieldValues } from '../../encodings/format.js';
import { decodeLsb } from '../../encodings/lsb.js';
import { Extension, PacketType, Status } from '../../names.js';
import type { IncomingPacket } from '../../profile.js';
import { Cce, CoverageRule, isCce, isCoverageSent, ruleAfterCce } from './coverage.js';
import { type ListContext, readDynamicIp } from './dynamic-chain.js';
import { Extension3Notes, readExtension3 } from './extension3.js';
import { F, type Family, familyOf, type HeaderFormat } from './formats.js';
import type { Reference } from './reference.js';
import { COMPRESSED_IP_HEADERS, snShift, tsShift } from './variant.js';

export interface ReaderContext extends ListContext {
  /** When the packet of the reference came, in milliseconds; 0 if unknown. */
  readonly referenceTime: number;
}

const fields = new FieldValues(F);
const NO_FIELDS = new FieldValues(F);
let snBits = 0;
const notes = new Extension3Notes();

/** The SN bits of the header that was read last. */
export function lastSnBits(): number {
  return snBits;
}

/** Decodes against `reference` into `packet`, restores the headers and checks their CRC. */
export function readHeader(
  incoming: IncomingPacket,
  context: ReaderContext,
  reference: Reference,
  packet: Reference,
): Status {
  const { input } = incoming;
  const { variant } = reference.shape.chain;
  const isLite = variant.transport === IpProtocol.UDP_LITE;
  if (input.peek() < 0x80 && !context.isReliable && !isLite)
    return readUo0(incoming, context, reference, packet);
  const cce = isLite && isCce(input.peek()) ? input.u8() : Cce.NONE;
  const start = input.at;
  const family = familyOf(reference.shape, context.isReliable);
  let format = readFields(input, family, context, reference, packet);
  if (format?.extension === Extension.EXT_3 && format.crcBits === 7) {
    // RFC 4815 8.3: new RND flags change what the base header meant.
    const actual = familyOf(packet.shape, context.isReliable);
    if (actual !== family && !input.overrun) {
      input.at = start;
      format = readFields(input, actual, context, reference, packet);
    }
  }
  if (!format) return Status.MALFORMED;
  incoming.type = format.name;
  incoming.extension = format.extension;
  incoming.crcBits = format.crcBits;

  snBits = fields.bits[F.sn];
  packet.sn =
    decodeLsb(fields.value[F.sn], snBits, reference.sn, snShift(variant, snBits), variant.snBits) | 0;
  packet.marker = fields.value[F.m];
  if (variant.rtp && !decodeTs(reference, packet, context.referenceTime, incoming.time))
    return Status.MALFORMED;
  if (!readIds(input, context, reference, packet, fields)) return Status.MALFORMED;
  if (isLite) readCoverage(input, cce, packet);
  else if (packet.shape.hasChecksum) packet.checksum = input.u16();
  if (input.overrun || (format.crcBits === 0 && cce > Cce.ONCE)) return Status.MALFORMED;

  if (restoresWell(incoming, packet, fields.value[F.crc])) return Status.OK;
  if (!notes.omitsPadding || reference.shape.rtp.padding === 0) return Status.BAD_CRC;
  // RFC 4815 6.4 clears the padding bit, where librohc means it to stay. Every CRC tells one bit.
  packet.shape = packet.shape.withRtp({ padding: 1 });
  return restoresWell(incoming, packet, fields.value[F.crc]) ? Status.OK : Status.BAD_CRC;
}

/** Nearly every packet is a UO-0, so it takes a short cut past the tables of formats. */
function readUo0(
  incoming: IncomingPacket,
  context: ListContext,
  reference: Reference,
  packet: Reference,
): Status {
  const { input } = incoming;
  const { variant } = reference.shape.chain;
  const octet = input.u8();
  incoming.type = PacketType.UO_0;
  incoming.crcBits = 3;
  snBits = 4;
  packet.follow(reference);
  packet.sn = decodeLsb(octet >> 3, 4, reference.sn, snShift(variant, 4), variant.snBits) | 0;
  packet.ts = inferredTs(reference, packet.sn);
  if (!readIds(input, context, reference, packet, NO_FIELDS)) return Status.MALFORMED;
  if (packet.shape.hasChecksum) packet.checksum = input.u16();
  return restoresWell(incoming, packet, octet & 7) ? Status.OK : Status.BAD_CRC;
}

function readFields(
  input: ByteReader,
  family: Family,
  context: ListContext,
  reference: Reference,
  packet: Reference,
): HeaderFormat | undefined {
  const format = family.all.find(input);
  packet.follow(reference);
  fields.clear();
  notes.isScaled = true;
  notes.omitsPadding = false;
  if (!format?.read(input, fields)) return undefined;
  return format.extension !== Extension.EXT_3 || readExtension3(input, context, fields, packet, notes)
    ? format
    : undefined;
}

/** RFC 4815 4.2. */
function inferredTs(reference: Reference, sn: number): number {
  return (reference.ts + Math.imul(((sn - reference.sn) << 16) >> 16, reference.tsStride)) | 0;
}

/** RFC 4815 4. The scaled TS and TS_OFFSET of the reference are its quotient and remainder by the stride. */
function decodeTs(reference: Reference, packet: Reference, referenceTime: number, time: number): boolean {
  const bits = fields.bits[F.ts];
  const { ts, tsStride, timeStride } = reference;
  if (bits === 0) {
    packet.ts = inferredTs(reference, packet.sn);
    return notes.isScaled;
  }
  const unit = notes.isScaled ? tsStride : 1;
  if (unit === 0) return false;
  const base = Math.floor((ts >>> 0) / unit);
  let expected = base;
  let shift = tsShift(bits);
  if (timeStride > 0 && notes.isScaled) {
    // RFC 3095 4.5.4: the clock says roughly what to expect.
    if (time !== 0 && referenceTime !== 0) expected += Math.round((time - referenceTime) / timeStride);
    shift = tsShift(bits + 1);
  }
  packet.ts = (ts + Math.imul(decodeLsb(fields.value[F.ts], bits, expected, shift, 32) - base, unit)) | 0;
  return true;
}

/** Works out each IP-ID, reading those that follow the extension. */
function readIds(
  input: ByteReader,
  context: ListContext,
  reference: Reference,
  packet: Reference,
  { value, bits }: FieldValues,
): boolean {
  const { chain, ip, idHeader } = packet.shape;
  for (let index = 0; index < ip.length; index++) {
    if (index >= COMPRESSED_IP_HEADERS) {
      // RFC 3843 3.2
      const sent = readDynamicIp(input, chain, index, context, packet);
      if (!sent) return false;
      packet.shape = packet.shape.withIp(index, sent);
    } else if (chain.ip[index].version === 4) {
      if (ip[index].rnd) packet.setId(index, input.u16());
      else if (ip[index].sid) packet.setId(index, reference.ids[index]);
      else {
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

function restoresWell({ input, out, crcBits }: IncomingPacket, packet: Reference, crc: number): boolean {
  packet.restore(out, input.remaining);
  return crcBits === 0 || (!out.overrun && packet.shape.crc(crcBits, out.bytes) === crc);
}
