// Profile 0x0005 (RFC 4362): RTP over a link that keeps order and reports every loss, and so can stand in for UO-0.

import { concatBytes, NO_BYTES } from '../../../base/bytes.js';
import { MAX_IP_PACKET } from '../../../packet/ip.js';
import { type ByteReader, ByteWriter } from '../../encodings/cursor.js';
import type { Feedback } from '../../feedback.js';
import { Extension, PacketType, Status } from '../../names.js';
import type { Ack, IncomingPacket, OutgoingPacket } from '../../profile.js';
import type { CompressorSettings } from '../../settings.js';
import { writeCid } from '../../wire.js';
import { Rfc3095Compressor } from './compressor.js';
import { Rfc3095Decompressor } from './decompressor.js';

/** The type octets of the context synchronization packet and the context check packet. */
export const CSP = 0xfa;
export const CCP = 0xfb;
/** In a CCP: the other seven bits are a CRC. */
const HAS_CRC = 0x80;
const MAX_PREFIX_LENGTH = 3;

/** What the assisting layer may send for one packet besides the ordinary one (RFC 4362 4.2.1). Absent is empty. */
export interface AssistedPackets {
  /** The NHP, to send in place of the packet. It is a view of the end of that. */
  noHeaderPacket: Uint8Array;
  /** The CSP, to send in place of the packet when there is no room for the payload. */
  syncPacket: Uint8Array;
  /** The CCP, which may follow any of the three. */
  checkPacket: Uint8Array;
  /** The RTP sequence number, or -1 under another profile. */
  sequenceNumber: number;
}

export const NOT_ASSISTED: Readonly<AssistedPackets> = {
  noHeaderPacket: NO_BYTES,
  syncPacket: NO_BYTES,
  checkPacket: NO_BYTES,
  sequenceNumber: -1,
};

export class AssistedCompressor extends Rfc3095Compressor {
  private isHeaderRequested = false;
  private packetsWithoutHeader = 0;

  override receiveFeedback(feedback: Feedback): void {
    this.isHeaderRequested ||= feedback.verificationRequest;
    super.receiveFeedback(feedback);
  }

  /** For the packet just committed, whose ordinary form is `compressed`. */
  offer(compressed: Uint8Array, packet: OutgoingPacket, settings: CompressorSettings): AssistedPackets {
    const { headers, payloadAt, cid } = packet;
    const { shape, sn } = this.writer.packet;
    const length = headers.bytes.length - payloadAt;
    const headerLength = compressed.length - length;
    const isOmitted = this.mayOmitHeader(packet, settings.verificationPeriod) && length > 0;
    this.packetsWithoutHeader = isOmitted ? this.packetsWithoutHeader + 1 : 0;
    this.isHeaderRequested = false;
    const withCid = (type: number, ...rest: number[]): Uint8Array => {
      const out = new ByteWriter(new Uint8Array(MAX_PREFIX_LENGTH));
      if (settings.cidType === 'small') writeCid(out, cid, false);
      out.u8(type);
      if (settings.cidType === 'large') writeCid(out, cid, true);
      return concatBytes(out.bytes.subarray(0, out.at), rest);
    };
    return {
      noHeaderPacket: isOmitted ? compressed.subarray(headerLength) : NO_BYTES,
      syncPacket: concatBytes(withCid(CSP, length >> 8, length), compressed.subarray(0, headerLength)),
      checkPacket: withCid(CCP, HAS_CRC | shape.crc(7, headers.copy.view)),
      sequenceNumber: sn,
    };
  }

  private mayOmitHeader({ type, cid, out }: OutgoingPacket, verificationPeriod: number): boolean {
    // A checksum or a random IP-ID makes a UO-0 longer.
    const isBareUo0 = type === PacketType.UO_0 && out.at === 1;
    const isHeaderDue = verificationPeriod > 0 && this.packetsWithoutHeader + 1 >= verificationPeriod;
    // The decompressor counts packets, so a jump in the SN is a change to repeat like any other (RFC 4362 4.1.1).
    return isBareUo0 && cid === 0 && this.writer.isEven && !isHeaderDue && !this.isHeaderRequested;
  }
}

export class AssistedDecompressor extends Rfc3095Decompressor {
  /** Packets that the link has lost since the reference. */
  private lost = 0;
  /** Of the last header, for a CCP; -1 once a packet is missing. */
  private lastCrc = -1;

  /** Counts a lost packet. False if as many are now lost as carry a change. */
  bridgesLoss(repetitions: number): boolean {
    this.lastCrc = -1;
    if (++this.lost < repetitions) return true;
    // So that the SN bits of the next header still reach.
    this.skip(this.lost);
    this.lost = 0;
    return false;
  }

  /** Moves the reference on by so many packets. */
  skip(count: number): void {
    this.lastCrc = -1;
    this.current.advance((this.current.sn + count) & 0xffff);
  }

  decodeNoHeader(packet: IncomingPacket): Status {
    const { next, current } = this;
    if (this.isReliable || current.shape.hasChecksum || current.shape.hasIrregularIp)
      return Status.NO_CONTEXT;
    // It stands for a UO-0, and is the only one without a CRC.
    packet.type = PacketType.UO_0;
    packet.extension = Extension.NONE;
    this.reference = current;
    next.follow(current);
    next.advance((next.sn + this.lost + 1) & 0xffff);
    do next.restore(packet.out, packet.payloadLength);
    while (packet.out.growIfOverrun());
    return packet.out.at + packet.payloadLength > MAX_IP_PACKET ? Status.MALFORMED : Status.OK;
  }

  /** Takes a CCP (RFC 4362 4.1.3). */
  check(input: ByteReader): Status {
    const octet = input.u16() & 0xff;
    if (input.overrun) return Status.MALFORMED;
    const applies = (octet & HAS_CRC) !== 0 && this.lastCrc >= 0;
    return applies && (octet & ~HAS_CRC) !== this.lastCrc ? Status.BAD_CRC : Status.OK;
  }

  override commit(packet: IncomingPacket): Ack {
    this.lost = 0;
    this.lastCrc = packet.staticOnly ? -1 : this.next.shape.crc(7, packet.out.view);
    return super.commit(packet);
  }
}
