// Extension 3 (RFC 3095 5.7.5 and 5.11.4).

import type { ByteReader, ByteWriter } from '../../encodings/cursor.js';
import { FieldValues, Format, fieldIndexes } from '../../encodings/format.js';
import { readSdvl, SDVL_BITS, sdvlLengthFrom, writeSdvl } from '../../encodings/sdvl.js';
import { isIpv6Extension } from '../../headers.js';
import { Change, ipChanges, RTP_CHANGES } from './changes.js';
import type { ListContext } from './dynamic-chain.js';
import { F } from './formats.js';
import { CSRC_LIST, type Entry, writeList } from './lists.js';
import type { Reference } from './reference.js';
import type { IpFields } from './shape.js';

const E = fieldIndexes('s', 'rTs', 'tsc', 'i', 'ip', 'ip2', 'rtp', 'mode');
const FLAGS_WITH_RTP = new Format('flags', E, '11 s:1 rTs:1 tsc:1 i:1 ip:1 rtp:1');
const FLAGS_WITHOUT_RTP = new Format('flags', E, '11 s:1 mode:2 i:1 ip:1 ip2:1');
const flags = new FieldValues(E);

/** `last` is ip2 for the inner header under RTP, and I2 for the outer header. */
const I = fieldIndexes('tos', 'ttl', 'df', 'pr', 'ipx', 'nbo', 'rnd', 'last');
const IP_FLAGS = new Format('IP flags', I, 'tos:1 ttl:1 df:1 pr:1 ipx:1 nbo:1 rnd:1 last:1');
const innerFlags = new FieldValues(I);
const outerFlags = new FieldValues(I);

const R = fieldIndexes('mode', 'rPt', 'm', 'x', 'csrc', 'tss', 'tis');
const RTP_FLAGS = new Format('RTP flags', R, 'mode:2 rPt:1 m:1 x:1 csrc:1 tss:1 tis:1');
const rtpFlags = new FieldValues(R);

// The first octet of the IP extension header field (RFC 3095 5.8.5.1).
const COMPRESSED_LIST = 0x80;
const SEQUENCE_NUMBERS = 0x70;

/** What the compressor puts in an Extension 3. */
export class Extension3Plan {
  changes = 0;
  hasSn = false;
  tsOctets = 0;
  isScaled = true;
  /** Scaled or not. */
  ts = 0;
  hasId = false;
  hasOuterId = false;
  /** The base header has no room for the marker. */
  hasMarker = false;
  knownCsrcs: WeakSet<Entry> | undefined = undefined;
}

/** Sets `packet.mode` to the Mode field if there is one. */
export function writeExtension3(
  out: ByteWriter,
  plan: Extension3Plan,
  packet: Reference,
  mode: number,
): void {
  const { shape } = packet;
  const { rtp } = shape.chain.variant;
  const innerChanges = ipChanges(plan.changes, shape.inner);
  const outerChanges = shape.inner === 0 ? 0 : ipChanges(plan.changes, 0);
  const hasOuter = outerChanges !== 0 || plan.hasOuterId;
  const hasInner = innerChanges !== 0 || (rtp && hasOuter);
  const hasRtp = rtp && ((plan.changes & RTP_CHANGES) !== 0 || plan.hasMarker);
  const { value } = flags;
  value[E.s] = +plan.hasSn;
  value[E.rTs] = +(plan.tsOctets > 0);
  value[E.tsc] = +plan.isScaled;
  value[E.i] = +plan.hasId;
  value[E.ip] = +hasInner;
  value[E.ip2] = +hasOuter;
  value[E.rtp] = +hasRtp;
  value[E.mode] = mode;
  if (hasRtp || !rtp) packet.mode = mode;
  (rtp ? FLAGS_WITH_RTP : FLAGS_WITHOUT_RTP).write(out, flags);
  if (hasInner) writeIpFlags(out, shape.ip[shape.inner], innerChanges, rtp && hasOuter);
  if (hasOuter) writeIpFlags(out, shape.ip[0], outerChanges, plan.hasOuterId);
  if (plan.hasSn) out.u8(packet.sn);
  if (plan.tsOctets > 0) writeSdvl(out, plan.ts, plan.tsOctets);
  writeIpFields(out, shape.ip[shape.inner], innerChanges);
  if (plan.hasId) out.u16(packet.idOffsets[shape.idHeader]);
  writeIpFields(out, shape.ip[0], outerChanges);
  if (plan.hasOuterId) out.u16(packet.idOffsets[0]);
  if (hasRtp) writeRtp(out, plan, packet);
}

function writeIpFlags(out: ByteWriter, { df, nbo, rnd }: IpFields, changes: number, last: boolean): void {
  const { value } = innerFlags;
  innerFlags.clear();
  value[I.tos] = changes & Change.TOS ? 1 : 0;
  value[I.ttl] = changes & Change.TTL ? 1 : 0;
  value[I.df] = df;
  value[I.nbo] = nbo;
  value[I.rnd] = rnd;
  value[I.last] = +last;
  IP_FLAGS.write(out, innerFlags);
}

function writeIpFields(out: ByteWriter, { tos, ttl }: IpFields, changes: number): void {
  if (changes & Change.TOS) out.u8(tos);
  if (changes & Change.TTL) out.u8(ttl);
}

function writeRtp(out: ByteWriter, { changes, knownCsrcs }: Extension3Plan, packet: Reference): void {
  const { padding, extension, payloadType, csrcs } = packet.shape.rtp;
  const { value } = rtpFlags;
  value[R.mode] = packet.mode;
  // RFC 4815 6.4: to leave the padding bit out would clear it.
  value[R.rPt] = changes & Change.PAYLOAD_TYPE ? 1 : padding;
  value[R.m] = packet.marker;
  value[R.x] = extension;
  value[R.csrc] = changes & Change.CSRCS ? 1 : 0;
  value[R.tss] = changes & Change.TS_STRIDE ? 1 : 0;
  value[R.tis] = 0;
  RTP_FLAGS.write(out, rtpFlags);
  if (value[R.rPt]) out.u8((padding << 7) | payloadType);
  if (value[R.csrc]) writeList(out, csrcs, knownCsrcs);
  if (value[R.tss]) writeSdvl(out, packet.tsStride);
}

/** What an Extension 3 tells the decompressor besides values. */
export class Extension3Notes {
  isScaled = true;
  /** The RTP flags came without the padding bit. */
  omitsPadding = false;
}

/** Adds SN, TS and IP-ID bits to the `fields` of the base header, and puts all else in `packet`. */
export function readExtension3(
  input: ByteReader,
  context: ListContext,
  fields: FieldValues,
  packet: Reference,
  notes: Extension3Notes,
): boolean {
  const { inner, chain } = packet.shape;
  const { rtp } = chain.variant;
  const { value } = flags;
  flags.clear();
  if (!(rtp ? FLAGS_WITH_RTP : FLAGS_WITHOUT_RTP).read(input, flags)) return false;
  if (rtp) notes.isScaled = value[E.tsc] === 1;
  else packet.mode = value[E.mode];
  if (value[E.ip]) IP_FLAGS.read(input, innerFlags);
  const hasOuter = rtp ? value[E.ip] && innerFlags.value[I.last] : value[E.ip2];
  if (hasOuter && (inner === 0 || !IP_FLAGS.read(input, outerFlags))) return false;
  if (value[E.s]) fields.append(F.sn, input.u8(), 8);
  if (value[E.rTs]) {
    const bits = SDVL_BITS[sdvlLengthFrom(input.peek())];
    fields.append(F.ts, readSdvl(input), bits);
  }
  if (value[E.ip] && !readIpFields(input, context, innerFlags, inner, packet)) return false;
  if (value[E.i]) fields.append(F.id, input.u16(), 16);
  if (hasOuter && !readIpFields(input, context, outerFlags, 0, packet)) return false;
  if (hasOuter && outerFlags.value[I.last]) fields.append(F.id2, input.u16(), 16);
  return !value[E.rtp] || readRtp(input, context, fields, packet, notes);
}

function readIpFields(
  input: ByteReader,
  context: ListContext,
  { value }: FieldValues,
  index: number,
  packet: Reference,
): boolean {
  const { shape } = packet;
  const old = shape.ip[index];
  const tos = value[I.tos] ? input.u8() : old.tos;
  const ttl = value[I.ttl] ? input.u8() : old.ttl;
  const nextHeader = value[I.pr] ? input.u8() : old.protocol;
  // The type of a first extension header is in the list already.
  const protocol =
    shape.chain.ip[index].version === 6 && isIpv6Extension(nextHeader) ? old.protocol : nextHeader;
  const contents = value[I.ipx] ? input.u8() : 0;
  const extensions =
    contents & COMPRESSED_LIST ? context.tables.read(index, input, context.isReliable) : old.extensions;
  if (!extensions || contents & SEQUENCE_NUMBERS) return false;
  const ipv4Flags =
    shape.chain.ip[index].version === 4
      ? { df: value[I.df], nbo: value[I.nbo], rnd: value[I.rnd] }
      : undefined;
  packet.shape = shape.withIp(index, { tos, ttl, protocol, extensions, ...ipv4Flags });
  return true;
}

function readRtp(
  input: ByteReader,
  context: ListContext,
  fields: FieldValues,
  packet: Reference,
  notes: Extension3Notes,
): boolean {
  const { shape } = packet;
  const { value } = rtpFlags;
  RTP_FLAGS.read(input, rtpFlags);
  // RFC 4815 8.4
  if (fields.bits[F.m] > 0 && fields.value[F.m] !== value[R.m]) return false;
  fields.value[F.m] = value[R.m];
  packet.mode = value[R.mode];
  notes.omitsPadding = value[R.rPt] === 0;
  const octet = value[R.rPt] ? input.u8() : shape.rtp.payloadType;
  const csrcs = value[R.csrc] ? context.tables.read(CSRC_LIST, input, context.isReliable) : shape.rtp.csrcs;
  if (!csrcs) return false;
  packet.shape = shape.withRtp({
    padding: octet >> 7,
    extension: value[R.x],
    payloadType: octet & 0x7f,
    csrcs,
  });
  const tsStride = value[R.tss] ? readSdvl(input) : packet.tsStride;
  // RFC 4815 4.6: a stride counts only beside an unscaled TS.
  if (!notes.isScaled) packet.tsStride = tsStride;
  if (value[R.tis]) packet.timeStride = readSdvl(input);
  return true;
}
