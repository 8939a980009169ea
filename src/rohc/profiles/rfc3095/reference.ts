import { IPV6_HEADER_LENGTH, Ipv4, Ipv6 } from '../../../packet/ip.js';
import type { PacketWriter } from '../../encodings/cursor.js';
import { IpIdBehavior, ipIdAtOffset, offsetOfIpId } from '../../encodings/ip-id.js';
import { hasWrapped } from '../../encodings/lsb.js';
import { type ReferenceWindow, WindowEntry } from '../../encodings/window.js';
import { At } from '../../headers.js';
import { CoverageRule } from './coverage.js';
import { BLANK_SHAPE, type Shape } from './shape.js';

const { TOTAL_LENGTH, CHECKSUM: IP_CHECKSUM } = Ipv4;
const { LENGTH, RTP_TYPE, RTP_SN, RTP_TS } = At;
const { SEQUENTIAL, SWAPPED } = IpIdBehavior;

/** The value of `mode` for a packet without a Mode field. */
export const NO_MODE = -1;

/** 32-bit values are kept signed, which lets the engine store them unboxed. */
export class Reference extends WindowEntry {
  shape: Shape = BLANK_SHAPE;
  ts = 0;
  tsStride = 0;
  timeStride = 0;
  /** By IP header: the Identification field, and its offset from the SN (RFC 3095 4.5.5). */
  readonly ids = [0, 0];
  readonly idOffsets = [0, 0];
  /** A CoverageRule, or the constant coverage. */
  coverageRule: number = CoverageRule.INFERRED;

  // These belong to the one packet.
  marker = 0;
  checksum = 0;
  coverage = 0;
  /** The Mode field, as on the wire. */
  mode = NO_MODE;
  /** How many SN bits it had, and what its Extension 3 said besides values. */
  snBits = 0;
  isTsScaled = true;
  omitsPadding = false;

  /** Starts on the packet after `other`. */
  follow(other: Reference): void {
    this.shape = other.shape;
    this.sn = other.sn;
    this.ts = other.ts;
    this.tsStride = other.tsStride;
    this.timeStride = other.timeStride;
    this.ids[0] = other.ids[0];
    this.ids[1] = other.ids[1];
    this.idOffsets[0] = other.idOffsets[0];
    this.idOffsets[1] = other.idOffsets[1];
    this.coverageRule = other.coverageRule;
    this.marker = 0;
    this.checksum = 0;
    this.mode = NO_MODE;
  }

  /** The TS of the packet with this SN, if only the SN has news (RFC 4815 4.2). */
  tsAt(sn: number): number {
    return (this.ts + Math.imul(((sn - this.sn) << 16) >> 16, this.tsStride)) | 0;
  }

  /** Not across a wraparound of the TS (RFC 4815 4.4.3), nor of the SN, which librohc takes for a step back. */
  predictsTs({ sn, ts, tsStride }: Reference): boolean {
    const snStep = sn - this.sn;
    return (
      ((ts - this.ts) | 0) === snStep * tsStride &&
      snStep === (snStep << 16) >> 16 &&
      !hasWrapped(this.ts, ts)
    );
  }

  /** Whether this packet has the next SN, and no other news. */
  followsEvenly(other: Reference): boolean {
    const { shape } = this;
    if (shape !== other.shape || this.sn !== other.sn + 1) return false;
    if (this.coverageRule !== other.coverageRule) return false;
    for (let index = shape.idHeader; index >= 0; index--) {
      const { sid, rnd } = shape.ip[index];
      const keepsOffset = rnd || this.idOffsets[index] === other.idOffsets[index];
      if (sid ? this.ids[index] !== other.ids[index] : !keepsOffset) return false;
    }
    return this.tsStride === other.tsStride && other.predictsTs(this);
  }

  /** Moves on to this SN, with the TS and the IP-IDs that follow from it. */
  advance(sn: number): void {
    const { ip } = this.shape;
    this.ts = this.tsAt(sn);
    this.sn = sn;
    for (let index = 0; index < ip.length; index++) {
      if (ip[index].sid) this.setId(index, this.ids[index]);
      else this.setIdOffset(index, this.idOffsets[index]);
    }
  }

  /** The SN and the shape must be set first. */
  setId(index: number, id: number): void {
    this.ids[index] = id;
    this.idOffsets[index] = offsetOfIpId(id, this.idOrder(index), this.sn);
  }

  setIdOffset(index: number, offset: number): void {
    this.ids[index] = ipIdAtOffset(offset, this.idOrder(index), this.sn);
    this.idOffsets[index] = offset;
  }

  /** The length of the UDP or UDP-Lite datagram. */
  datagramLength(payloadLength: number): number {
    return this.shape.template.length - this.shape.transportAt + payloadLength;
  }

  /** Writes the uncompressed headers from the start of `out`. */
  restore(out: PacketWriter, payloadLength: number): void {
    const { template, chain, places, transportAt, rtp } = this.shape;
    if (!out.startWith(template)) return;
    const { view } = out;
    const length = out.at + payloadLength;
    for (let index = 0; index < places.length; index++) {
      const { at, sum } = places[index];
      if (sum > 0) {
        const id = this.ids[index];
        view.setInt32(at + TOTAL_LENGTH, ((length - at) << 16) | id);
        // The sum is never 0, so its remainder does what the end-around carries would.
        view.setUint16(at + IP_CHECKSUM, 0xfffe - ((sum + length - at + id - 1) % 0xffff));
      } else view.setUint16(at + Ipv6.PAYLOAD_LENGTH, length - at - IPV6_HEADER_LENGTH);
    }
    const { hasUdp, isUdpLite, hasRtp, createsSn } = chain.profile;
    if (hasUdp) {
      const udpLength = isUdpLite ? this.coverage : length - transportAt;
      view.setInt32(transportAt + LENGTH, (udpLength << 16) | this.checksum);
    } else if (!createsSn) view.setInt32(transportAt + At.ESP_SN, this.sn);
    if (!hasRtp) return;
    view.setUint8(transportAt + RTP_TYPE, (this.marker << 7) | rtp.payloadType);
    view.setUint16(transportAt + RTP_SN, this.sn);
    view.setInt32(transportAt + RTP_TS, this.ts);
  }

  private idOrder(index: number): number {
    return this.shape.ip[index].nbo ? SEQUENTIAL : SWAPPED;
  }
}

export type Window = ReferenceWindow<Reference>;
