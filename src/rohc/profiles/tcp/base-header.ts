// Picks and writes the shortest base header that is right against every possible reference (RFC 6846 8.1).

import { readU16 } from '../../../base/bytes.js';
import { Tcp, TcpFlag } from '../../../packet/tcp.js';
import { headerCrc } from '../../encodings/crc.js';
import type { PacketWriter } from '../../encodings/cursor.js';
import { FieldValues } from '../../encodings/format.js';
import { isSequential } from '../../encodings/ip-id.js';
import { LsbRange } from '../../encodings/lsb.js';
import { PacketType } from '../../names.js';
import type { OutgoingPacket } from '../../profile.js';
import { Change, type SentChain } from '../chains/sent-chain.js';
import type { BaseFormat } from './formats.js';
import { BASE_FORMATS, CO_COMMON, Offset, RSF_BY_INDEX, TCP_FIELDS, TcpChange } from './formats.js';

const F = TCP_FIELDS;
const C = CO_COMMON;
const { DSCP, TTL, DF, BEHAVIOR, ECN } = Change;
const { STRIDE, URGENT: URGENT_CHANGE, FLAGS, ECN_USED } = TcpChange;
const { SEQUENCE, ACKNOWLEDGEMENT, DATA_OFFSET, CHECKSUM, URGENT } = Tcp;

/** Formats 8 carry three bits of TTL, but a changed one goes whole. */
const RARE_IP_CHANGES = DSCP | TTL | DF | BEHAVIOR;
const ONLY_IN_CO_COMMON = RARE_IP_CHANGES | FLAGS | URGENT_CHANGE | STRIDE;

/** Their places in either set. */
const FORMAT_7 = 6;
const FORMAT_8 = 7;

const { PSH, ACK, URG } = TcpFlag;
/** The reserved bits, CWR and ECE. */
const ECN_BITS = 0x0fc0;
const RSF_MASK = TcpFlag.RST | TcpFlag.SYN | TcpFlag.FIN;

/** For more than one of RST, SYN and FIN, which only a dynamic chain can say. */
export const NO_RSF_INDEX = 0xff;
const INDEX_BY_RSF: Readonly<Uint8Array> = Uint8Array.from({ length: RSF_MASK + 1 }, (_, flags) =>
  RSF_BY_INDEX.includes(flags) ? RSF_BY_INDEX.indexOf(flags) : NO_RSF_INDEX,
);

/** The compressor fills this in for each packet. Only a `Format` gets `fields`, as properties are faster. */
export class BaseHeader {
  private readonly fields = new FieldValues(F);
  seq = 0;
  ack = 0;
  /** With the data offset above them. */
  flags = 0;
  window = 0;
  checksum = 0;
  private urgent = 0;
  rsfIndex = 0;
  stride = 0;
  ecnUsed = 0;
  hasList = 0;
  seqScaled = 0;
  readonly seqSteps = new LsbRange();
  readonly ackSteps = new LsbRange();
  readonly windowSteps = new LsbRange();
  readonly ipIdSteps = new LsbRange();
  seqScales = false;
  ackScales = false;
  pending = 0;
  /** What the packet changes from the last, and from the last with a payload. */
  changes = 0;
  scalingChanges = 0;
  seqResidue = 0;
  /** How far the acknowledgement number has risen, if nothing else has moved. */
  ackStep = 0;

  /** Takes the TCP header at `at`, and gives which of its rare fields differ from `last`. */
  take(view: DataView, at: number, last: Uint8Array): number {
    const word = view.getInt32(at + DATA_OFFSET);
    const lastWord = view.getInt32(at + CHECKSUM);
    this.seq = view.getInt32(at + SEQUENCE);
    this.ack = view.getInt32(at + ACKNOWLEDGEMENT);
    this.flags = word >>> 16;
    this.window = word & 0xffff;
    this.checksum = lastWord >>> 16;
    this.urgent = lastWord & 0xffff;
    this.rsfIndex = INDEX_BY_RSF[this.flags & RSF_MASK];
    const changed = this.flags ^ readU16(last, at + DATA_OFFSET);
    let changes = this.urgent === readU16(last, at + URGENT) ? 0 : URGENT_CHANGE;
    if (changed >> 12 !== 0) changes |= TcpChange.NEW_LIST;
    if (changed & ECN_BITS) changes |= ECN;
    return changed & (ACK | URG) ? changes | FLAGS : changes;
  }

  /** The fields of a dynamic or replicate chain. */
  chainFields(msn: number): FieldValues {
    const { value } = this.baseFields(msn);
    value[F.ecnBits] = (this.flags & ECN_BITS) >> 6;
    value[F.urgFlag] = (this.flags >> 5) & 1;
    value[F.ackFlag] = (this.flags >> 4) & 1;
    value[F.rsfFlags] = this.flags & RSF_MASK;
    value[F.checksum] = this.checksum;
    value[F.urgent] = this.urgent;
    value[F.stride] = this.stride;
    value[F.hasStride] = this.stride === 0 ? 0 : 1;
    return this.fields;
  }

  write({ out, headers, payloadAt }: OutgoingPacket, sent: SentChain): PacketType {
    const format = this.shortestFixedFormat(sent.next.behavior);
    // Between equals co_common wins, for its CRC of 7 bits.
    if (format === undefined || format.length >= C.LENGTH) {
      this.writeCoCommon(out, headers.bytes, sent);
      if (format === undefined || format.length >= out.at) {
        out.bytes[C.LENGTH - 1] |= headerCrc(7, headers.copy.view, payloadAt);
        return PacketType.CO_COMMON;
      }
      out.clear();
    }
    const { value } = this.baseFields(sent.next.msn);
    value[F.seqScaled] = this.seqScaled;
    if (format.scalesAck) value[F.ackScaled] = (this.ack >>> 0) / this.stride;
    value[F.ipId] = sent.next.ipIdOffset;
    value[F.ttl] = headers.bytes[sent.chain.innermost.ttlAt];
    value[F.crc] = headerCrc(format.crcBits, headers.copy.view, payloadAt);
    format.write(out, this.fields);
    return format.name;
  }

  private baseFields(msn: number): FieldValues {
    const { value } = this.fields;
    value[F.msn] = msn;
    value[F.seq] = this.seq;
    value[F.ack] = this.ack;
    value[F.window] = this.window;
    value[F.psh] = (this.flags >> 3) & 1;
    value[F.rsfIndex] = this.rsfIndex;
    value[F.ecnUsed] = this.ecnUsed;
    value[F.hasList] = this.hasList;
    return this.fields;
  }

  private shortestFixedFormat(behavior: number): BaseFormat | undefined {
    if (this.pending & ONLY_IN_CO_COMMON || (this.flags & (ACK | URG)) !== ACK) return undefined;
    const { formats } = BASE_FORMATS[behavior];
    const onlyFormat8 = (this.hasList | this.rsfIndex | (this.pending & ECN_USED)) !== 0;
    // Only formats 7 carry the window.
    const onlyFormat7 = !this.windowSteps.isUnchanged;
    const end = onlyFormat7 ? FORMAT_7 + 1 : formats.length;
    for (let i = onlyFormat8 ? FORMAT_8 : onlyFormat7 ? FORMAT_7 : 0; i < end; i++)
      if (this.fits(formats[i])) return formats[i];
    return undefined;
  }

  private fits(format: BaseFormat): boolean {
    const { windowBits, ipIdBits } = format;
    return (
      (ipIdBits === 0 || this.ipIdSteps.fits(ipIdBits, format.ipIdP)) &&
      (format.scalesAck ? this.ackScales : this.ackSteps.fits(format.ackBits, format.ackP)) &&
      (format.scalesSeq ? this.seqScales : this.seqSteps.fits(format.seqBits, format.seqP)) &&
      (windowBits === 0 || windowBits === 16 || this.windowSteps.fits(windowBits, Offset.WINDOW))
    );
  }

  /** All but the CRC. */
  private writeCoCommon(out: PacketWriter, bytes: Uint8Array, { chain, next, id, df }: SentChain): void {
    const { pending, flags } = this;
    out.at = C.LENGTH;
    let word =
      ((flags & ACK) << (C.ACK - 4)) | ((flags & PSH) << (C.PSH - 3)) | ((flags & URG) << (C.URG - 5));
    word |= (this.rsfIndex << C.RSF_INDEX) | ((next.msn & 0x0f) << C.MSN) | (this.ecnUsed << C.ECN_USED);
    word |= (this.hasList << C.HAS_LIST) | (next.behavior << C.BEHAVIOR) | (df << C.DF);
    if (!this.seqSteps.isUnchanged) word |= writeVariable(out, this.seq, this.seqSteps) << C.SEQ_SIZE;
    if (!this.ackSteps.isUnchanged) word |= writeVariable(out, this.ack, this.ackSteps) << C.ACK_SIZE;
    if (pending & STRIDE) word |= writeOptional(out, this.stride, 2) << C.HAS_STRIDE;
    if (!this.windowSteps.isUnchanged) word |= writeOptional(out, this.window, 2) << C.HAS_WINDOW;
    if (isSequential(next.behavior)) {
      if (!(pending & BEHAVIOR) && this.ipIdSteps.fits(8, Offset.IP_ID))
        writeOptional(out, next.ipIdOffset, 1);
      else word |= writeOptional(out, id, 2) << C.HAS_LONG_ID;
    }
    if (pending & URGENT_CHANGE) word |= writeOptional(out, this.urgent, 2) << C.HAS_URGENT;
    if (pending & DSCP) word |= writeOptional(out, chain.innermost.readTos(bytes) & 0xfc, 1) << C.HAS_DSCP;
    if (pending & TTL) word |= writeOptional(out, bytes[chain.innermost.ttlAt], 1) << C.HAS_TTL;
    out.bytes[0] = C.TYPE;
    out.view.setInt32(1, word);
  }
}

/** Gives the indicator. A base header starts an empty writer, so a whole word always has room. */
function writeOptional(out: PacketWriter, value: number, octets: number): number {
  out.view.setInt32(out.at, value << (32 - 8 * octets));
  out.at += octets;
  return 1;
}

/** variable_length_32_enc. Gives the indicator. */
function writeVariable(out: PacketWriter, value: number, range: LsbRange): number {
  const size = range.fits(8, 63) ? 1 : range.fits(16, 16383) ? 2 : 3;
  writeOptional(out, value, size === 3 ? 4 : size);
  return size;
}
