// Turns the fields that any format of RFC 6846 carries into the innermost IP header and the TCP header.

import { readU16, writeU16 } from '../../../base/bytes.js';
import { Tcp, TcpFlag } from '../../../packet/tcp.js';
import type { ByteReader, PacketWriter } from '../../encodings/cursor.js';
import { FieldValues } from '../../encodings/format.js';
import { isSequential } from '../../encodings/ip-id.js';
import { decodeLsb, decodeScaled, quarterShift } from '../../encodings/lsb.js';
import { PacketType } from '../../names.js';
import type { IncomingPacket } from '../../profile.js';
import { IpControl } from '../chains/chain.js';
import type { BaseFormat } from './formats.js';
import { BASE_FORMATS, CO_COMMON, Offset, RSF_BY_INDEX, TCP_FIELDS, writeEcnBits } from './formats.js';

const F = TCP_FIELDS;
const C = CO_COMMON;
const { SEQUENCE, ACKNOWLEDGEMENT, FLAGS, WINDOW } = Tcp;
const { PSH, ACK, URG, ECE, CWR } = TcpFlag;

export class TcpControl extends IpControl {
  ecnUsed = 0;
  stride = 0;
  /** From the last packet with a payload. */
  seqScaled = 0;
  seqResidue = 0;

  copy(from: TcpControl): void {
    this.copyIpControl(from);
    this.ecnUsed = from.ecnUsed;
    this.stride = from.stride;
    this.seqScaled = from.seqScaled;
    this.seqResidue = from.seqResidue;
  }
}

/** The packet being decompressed. Each method takes a header that starts as the reference. */
export class IncomingHeader {
  readonly control = new TcpControl();
  /** Whether to read as librohc writes, where that is not what the RFC says. */
  asLibrohc = false;
  /** Set if the other reading would give another header. */
  readingsDiffer = false;
  /** What the base header says of the rest. */
  crc = 0;
  hasList = false;
  hasOuterTtl = false;
  scalesSeq = false;
  readonly fields = new FieldValues(F);
  private readonly value = this.fields.value;

  /** Restores its fields, but for a scaled sequence number. False if it is malformed. */
  readBaseHeader(packet: IncomingPacket): boolean {
    const { input, out } = packet;
    const isCommon = (input.peek() & ~1) === C.TYPE;
    const format = isCommon ? undefined : BASE_FORMATS[this.control.behavior].find(input);
    packet.type = format?.name ?? PacketType.CO_COMMON;
    packet.crcBits = format?.crcBits ?? (isCommon ? 7 : 0);
    if (format === undefined) return isCommon && this.readCoCommon(input, out);
    format.read(input, this.fields);
    return this.restoreFixed(format, out);
  }

  private restoreFixed(format: BaseFormat, { bytes, view }: PacketWriter): boolean {
    const { value, control } = this;
    const { innermost: ip, length: at } = control.chain;
    const { seqBits, ackBits, windowBits, ipIdBits } = format;
    const isFormat8 = format.crcBits === 7;
    this.crc = value[F.crc];
    this.hasList = isFormat8 && value[F.hasList] === 1;
    this.hasOuterTtl = false;
    this.scalesSeq = format.scalesSeq;
    control.msn = decodeLsb(value[F.msn], 4, control.msn, Offset.MSN, 16);
    // A format without ACK and URG means ACK alone, but librohc means the flags of the reference.
    const oldFlags = bytes[at + FLAGS] & (ACK | URG);
    this.readingsDiffer ||= oldFlags !== ACK;
    const rsf = isFormat8 ? RSF_BY_INDEX[value[F.rsfIndex]] : 0;
    setFlags(bytes, at, (this.asLibrohc ? oldFlags : ACK) | (value[F.psh] * PSH) | rsf);
    if (seqBits > 0) restore32(view, at + SEQUENCE, value[F.seq], seqBits, format.seqP);
    if (ackBits > 0) restore32(view, at + ACKNOWLEDGEMENT, value[F.ack], ackBits, format.ackP);
    if (windowBits > 0) restoreWindow(view, at + WINDOW, value[F.window], windowBits);
    if (ipIdBits > 0) control.restoreIpId(bytes, value[F.ipId], ipIdBits, format.ipIdP);
    if (isFormat8) {
      control.ecnUsed = value[F.ecnUsed];
      bytes[ip.ttlAt] = decodeLsb(value[F.ttl], 3, bytes[ip.ttlAt], Offset.TTL, 8);
    }
    if (!format.scalesAck) return true;
    if (control.stride === 0) return false;
    const ack = view.getInt32(at + ACKNOWLEDGEMENT);
    const restored = decodeScaled(value[F.ackScaled], 4, ack, Offset.ACK_SCALED, control.stride);
    view.setInt32(at + ACKNOWLEDGEMENT, restored);
    return true;
  }

  private readCoCommon(input: ByteReader, { bytes, view }: PacketWriter): boolean {
    const { control } = this;
    const { innermost: ip, length: at } = control.chain;
    this.hasOuterTtl = (input.peek() & 1) === 1;
    const word = input.peek32(1);
    if (input.take(C.LENGTH) < 0) return false;
    this.crc = word & 0x7f;
    this.hasList = bit(word, C.HAS_LIST) === 1;
    this.scalesSeq = false;
    control.msn = decodeLsb(word >> C.MSN, 4, control.msn, Offset.MSN, 16);
    control.behavior = (word >> C.BEHAVIOR) & 3;
    control.ecnUsed = bit(word, C.ECN_USED);
    const rsf = RSF_BY_INDEX[(word >> C.RSF_INDEX) & 3];
    setFlags(bytes, at, (bit(word, C.URG) * URG) | (bit(word, C.ACK) * ACK) | (bit(word, C.PSH) * PSH) | rsf);
    ip.writeDf(bytes, bit(word, C.DF));
    readVariable(input, view, at + SEQUENCE, (word >> C.SEQ_SIZE) & 3);
    readVariable(input, view, at + ACKNOWLEDGEMENT, (word >> C.ACK_SIZE) & 3);
    if (bit(word, C.HAS_STRIDE)) control.stride = input.u16();
    if (bit(word, C.HAS_WINDOW)) view.setUint16(at + WINDOW, input.u16());
    if (isSequential(control.behavior)) {
      if (!ip.isIpv4) return false;
      if (bit(word, C.HAS_LONG_ID)) ip.writeIpId(bytes, input.u16());
      else control.restoreIpId(bytes, input.u8(), 8, Offset.IP_ID);
    }
    if (bit(word, C.HAS_URGENT)) view.setUint16(at + Tcp.URGENT, input.u16());
    if (bit(word, C.HAS_DSCP)) {
      if (input.peek() & 3) return false;
      ip.writeTos(bytes, input.u8() | (ip.readTos(bytes) & 3));
    }
    if (bit(word, C.HAS_TTL)) bytes[ip.ttlAt] = input.u8();
    return bit(word, C.RESERVED) === 0;
  }

  /** The `fields` of a dynamic or replicate chain, which are whole or absent. */
  restoreWhole({ bytes, view }: PacketWriter): void {
    const { value, control } = this;
    const { bits } = this.fields;
    const at = control.chain.length;
    this.scalesSeq = false;
    control.msn = value[F.msn];
    control.ecnUsed = value[F.ecnUsed];
    const rsf = RSF_BY_INDEX[value[F.rsfIndex]] | value[F.rsfFlags];
    setFlags(bytes, at, (value[F.urgFlag] * URG) | (value[F.ackFlag] * ACK) | (value[F.psh] * PSH) | rsf);
    view.setUint32(at + SEQUENCE, value[F.seq]);
    view.setUint16(at + Tcp.CHECKSUM, value[F.checksum]);
    if (bits[F.ack] > 0) view.setUint32(at + ACKNOWLEDGEMENT, value[F.ack]);
    if (bits[F.window] > 0) view.setUint16(at + WINDOW, value[F.window]);
    if (bits[F.stride] > 0) control.stride = value[F.stride];
    if (bits[F.urgent] > 0) view.setUint16(at + Tcp.URGENT, value[F.urgent]);
    if (bits[F.ecnBits] > 0) writeEcnBits(bytes, at, value[F.ecnBits]);
  }

  /** The scaling factor is the length of the payload (RFC 6846 6.4.8.1). False if it is needed and zero. */
  scaleSequence(view: DataView, factor: number): boolean {
    if (factor === 0) return !this.scalesSeq;
    const { control } = this;
    const at = this.control.chain.length + SEQUENCE;
    if (this.scalesSeq) {
      control.seqScaled = decodeLsb(this.value[F.seqScaled], 4, control.seqScaled, Offset.SEQ_SCALED, 32);
      view.setInt32(at, Math.imul(control.seqScaled, factor) + control.seqResidue);
    } else {
      const seq = view.getInt32(at);
      control.seqScaled = ((seq >>> 0) / factor) | 0;
      control.seqResidue = (seq - Math.imul(control.seqScaled, factor)) | 0;
    }
    return true;
  }

  /** port_replicate. librohc keeps the base's high octet where the RFC has lsb(8, 64). */
  restorePort(bytes: Uint8Array, at: number, field: number): void {
    const [value, k] = [this.value[field], this.fields.bits[field]];
    if (k === 0) return;
    const base = readU16(bytes, at);
    const port = decodeLsb(value, k, base, Offset.PORT, 16);
    const differs = k === 8 && port >> 8 !== base >> 8;
    this.readingsDiffer ||= differs;
    writeU16(bytes, at, differs && this.asLibrohc ? (base & 0xff00) | value : port);
  }
}

const bit = (word: number, shift: number): number => (word >> shift) & 1;

const setFlags = (bytes: Uint8Array, tcpAt: number, flags: number): void => {
  bytes[tcpAt + FLAGS] = (bytes[tcpAt + FLAGS] & (CWR | ECE)) | flags;
};

const restore32 = (view: DataView, at: number, lsbs: number, k: number, p: number): void =>
  view.setInt32(at, decodeLsb(lsbs, k, view.getInt32(at), p, 32));

const restoreWindow = (view: DataView, at: number, lsbs: number, k: number): void =>
  view.setUint16(at, decodeLsb(lsbs, k, view.getUint16(at), Offset.WINDOW, 16));

/** variable_length_32_enc */
function readVariable(input: ByteReader, view: DataView, at: number, size: number): void {
  if (size === 3) view.setInt32(at, input.int(4));
  else if (size > 0) restore32(view, at, input.int(size), 8 * size, quarterShift(8 * size));
}
