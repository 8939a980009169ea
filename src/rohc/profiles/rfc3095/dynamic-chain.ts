// The dynamic chain of IR and IR-DYN packets (RFC 3095 5.7.7, RFC 3843 3.3, RFC 4019 5.2.1).

import { IpProtocol } from '../../../packet/ip.js';
import type { ByteReader, ByteWriter } from '../../encodings/cursor.js';
import { FieldValues, Format, fieldIndexes } from '../../encodings/format.js';
import { readSdvl, writeSdvl } from '../../encodings/sdvl.js';
import { WIRE_MODES } from '../../feedback.js';
import type { Mode } from '../../names.js';
import { Change } from './changes.js';
import { ruleAfterChain } from './coverage.js';
import { CSRC_LIST, EMPTY_LIST, type Entry, type ListTables, writeList } from './lists.js';
import type { Reference } from './reference.js';
import { type IpFields, NO_RTP, type RtpFields, Shape } from './shape.js';
import type { StaticChain } from './static-chain.js';

const I = fieldIndexes('tos', 'ttl', 'id', 'df', 'rnd', 'nbo', 'sid');
const IPV4 = new Format('IPv4', I, 'tos:8 ttl:8 id:16 df:1 rnd:1 nbo:1 sid:1 _:4');
const IPV6 = new Format('IPv6', I, 'tos:8 ttl:8');
const ipValues = new FieldValues(I);

const R = fieldIndexes('v', 'p', 'rx', 'cc', 'm', 'pt', 'sn', 'ts', 'x', 'mode', 'tis', 'tss');
const RTP = new Format('RTP', R, 'v:2 p:1 rx:1 cc:4 m:1 pt:7 sn:16 ts:32');
const RTP_EXTRAS = new Format('RX', R, '_:3 x:1 mode:2 tis:1 tss:1');
const rtpValues = new FieldValues(R);

/** What decoding needs of a context besides a reference. */
export interface ListContext {
  readonly tables: ListTables;
  /** Whether the context is in R-mode. */
  readonly isReliable: boolean;
}

/** What is optional is written only if it is among the `changes`. Sets `packet.mode` to any Mode field. */
export function writeDynamicChain(
  out: ByteWriter,
  packet: Reference,
  mode: Mode,
  changes: number,
  known?: WeakSet<Entry>,
): void {
  const { chain, ip } = packet.shape;
  const { transport, rtp, ownSn } = chain.variant;
  for (let index = 0; index < ip.length; index++) {
    const { value } = ipValues;
    value[I.tos] = ip[index].tos;
    value[I.ttl] = ip[index].ttl;
    value[I.id] = packet.ids[index];
    value[I.df] = ip[index].df;
    value[I.rnd] = ip[index].rnd;
    value[I.nbo] = ip[index].nbo;
    value[I.sid] = ip[index].sid;
    (chain.ip[index].version === 4 ? IPV4 : IPV6).write(out, ipValues);
    const { extensions } = ip[index];
    const staysEmpty = extensions.entries.length === 0 && (changes & Change.EXTENSIONS) === 0;
    writeList(out, staysEmpty ? EMPTY_LIST : extensions, known);
  }
  if (transport === IpProtocol.UDP_LITE) out.u16(packet.coverage);
  if (transport === IpProtocol.UDP_LITE || transport === IpProtocol.UDP) out.u16(packet.checksum);
  if (rtp) writeRtp(out, packet, mode, changes);
  else if (ownSn) out.u16(packet.sn);
  else out.u32(packet.sn);
}

function writeRtp(out: ByteWriter, packet: Reference, mode: Mode, changes: number): void {
  const { version, padding, extension, payloadType, csrcs } = packet.shape.rtp;
  const { value } = rtpValues;
  value[R.v] = version;
  value[R.p] = padding;
  value[R.rx] = changes & (Change.RTP_FLAGS | Change.TS_STRIDE | Change.MODE) ? 1 : extension;
  value[R.cc] = csrcs.entries.length;
  value[R.m] = packet.marker;
  value[R.pt] = payloadType;
  value[R.sn] = packet.sn;
  value[R.ts] = packet.ts;
  RTP.write(out, rtpValues);
  writeList(out, csrcs.entries.length === 0 ? EMPTY_LIST : csrcs);
  if (!value[R.rx]) return;
  packet.mode = WIRE_MODES.indexOf(mode);
  value[R.x] = extension;
  value[R.mode] = packet.mode;
  value[R.tis] = 0;
  value[R.tss] = packet.tsStride !== 0 && changes & Change.TS_STRIDE ? 1 : 0;
  RTP_EXTRAS.write(out, rtpValues);
  if (value[R.tss]) writeSdvl(out, packet.tsStride);
}

/** Reads the part of one IP header, and leaves its Identification in `packet.ids`. */
export function readDynamicIp(
  input: ByteReader,
  chain: StaticChain,
  index: number,
  context: ListContext,
  packet: Reference,
): IpFields | undefined {
  const { version, protocol } = chain.ip[index];
  const { value } = ipValues;
  ipValues.clear();
  (version === 4 ? IPV4 : IPV6).read(input, ipValues);
  packet.ids[index] = value[I.id];
  const extensions = context.tables.read(index, input, context.isReliable);
  if (!extensions) return undefined;
  return {
    tos: value[I.tos],
    ttl: value[I.ttl],
    df: value[I.df],
    nbo: value[I.nbo],
    rnd: value[I.rnd],
    sid: value[I.sid],
    protocol,
    extensions,
  };
}

/** Reads into `packet`. `before` is the shape that the same flow had until now, if it had one. */
export function readDynamicChain(
  input: ByteReader,
  chain: StaticChain,
  before: Shape | undefined,
  context: ListContext,
  packet: Reference,
): boolean {
  const { transport, rtp, ownSn } = chain.variant;
  const ip: IpFields[] = [];
  for (let index = 0; index < chain.ip.length; index++) {
    const fields = readDynamicIp(input, chain, index, context, packet);
    if (!fields) return false;
    // librohc writes an unchanged list as an empty one without a gen_id, which would not update the context
    // in U- or O-mode (RFC 3095 5.8.2.1).
    const isOmitted =
      before && chain.ip[index].version === 6 && fields.extensions === EMPTY_LIST && !context.isReliable;
    ip.push(isOmitted ? { ...fields, extensions: before.ip[index].extensions } : fields);
  }
  const isLite = transport === IpProtocol.UDP_LITE;
  if (isLite) packet.coverage = input.u16();
  if (isLite || transport === IpProtocol.UDP) packet.checksum = input.u16();
  if (!rtp) packet.sn = ownSn ? input.u16() : input.u32() | 0;
  const rtpFields = rtp ? readRtp(input, before, context, packet) : NO_RTP;
  if (!rtpFields || input.overrun) return false;
  const hasChecksum = isLite || packet.checksum !== 0;
  packet.shape =
    before?.hasChecksum === hasChecksum
      ? ip.reduce((shape, fields, index) => shape.withIp(index, fields), before.withRtp(rtpFields))
      : new Shape(chain, ip, hasChecksum, rtpFields);
  for (let index = 0; index < ip.length; index++) packet.setId(index, packet.ids[index]);
  if (isLite) packet.coverageRule = ruleAfterChain(packet.coverage, packet.datagramLength(input.remaining));
  return true;
}

function readRtp(
  input: ByteReader,
  before: Shape | undefined,
  context: ListContext,
  packet: Reference,
): RtpFields | undefined {
  const { value } = rtpValues;
  RTP.read(input, rtpValues);
  packet.marker = value[R.m];
  packet.sn = value[R.sn];
  packet.ts = value[R.ts] | 0;
  const csrcs = context.tables.read(CSRC_LIST, input, context.isReliable);
  if (value[R.rx]) {
    RTP_EXTRAS.read(input, rtpValues);
    packet.mode = value[R.mode];
    if (value[R.tss]) packet.tsStride = readSdvl(input);
    if (value[R.tis]) packet.timeStride = readSdvl(input);
  } else {
    // RFC 4815 6.5 clears X here, where librohc means it to stay. The payload shows which was meant.
    value[R.x] = before?.rtp.extension && startsWithRtpExtension(input) ? 1 : 0;
  }
  if (!csrcs) return undefined;
  return { version: value[R.v], padding: value[R.p], extension: value[R.x], payloadType: value[R.pt], csrcs };
}

function startsWithRtpExtension(payload: ByteReader): boolean {
  const words = (payload.peek(2) << 8) | payload.peek(3);
  return 4 + 4 * words <= payload.remaining;
}
