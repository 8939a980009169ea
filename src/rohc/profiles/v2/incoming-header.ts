// Turns the fields that any format of RFC 5225 carries into the innermost IP header and what follows it.

import { readI32, writeU16, writeU32 } from '../../../base/bytes.js';
import { IpProtocol } from '../../../packet/ip.js';
import type { ByteReader } from '../../encodings/cursor.js';
import { FieldValues } from '../../encodings/format.js';
import { isSequential } from '../../encodings/ip-id.js';
import { decodeLsb, decodeScaled, distance, quarterShift } from '../../encodings/lsb.js';
import { At } from '../../headers.js';
import type { ReorderRatio } from '../../names.js';
import type { IncomingPacket, Profile } from '../../profile.js';
import { IpControl, inferIpFields } from '../chains/chain.js';
import { CoverageBehavior } from './coverage-tracker.js';
import { CSRC_COUNT_MASK } from './csrc-list.js';
import { controlCrc, msnOffset } from './encodings.js';
import { DEFAULT_STRIDE, F } from './formats.js';

const RTP_VERSION_2 = 0x80;

export class V2Control extends IpControl {
  checksumUsed = false;
  coverageBehavior: number = CoverageBehavior.INFERRED;
  stride: number = DEFAULT_STRIDE;
  timeStride = 0;

  copy(from: V2Control): void {
    this.copyIpControl(from);
    this.checksumUsed = from.checksumUsed;
    this.coverageBehavior = from.coverageBehavior;
    this.stride = from.stride;
    this.timeStride = from.timeStride;
  }
}

/**
 * The packet being decompressed. Methods take `bytes` that start as the reference header, and `bits`, how many
 * bits of each field came. They give false if the packet is malformed.
 */
export class IncomingHeader {
  readonly fields = new FieldValues(F);
  readonly control = new V2Control();
  /** Set before each packet, like the rest. */
  profile!: Profile;
  /** From the reference's MSN to this one's. */
  msnStep = 0;
  /** Whether the reference is older than the latest. */
  isLate = false;
  /** Milliseconds since the reference came, or 0 if unknown. */
  elapsed = 0;

  /** What only co_common and the dynamic chain carry. */
  restoreRareFields(bytes: Uint8Array): boolean {
    const { value, bits } = this.fields;
    const { control } = this;
    const { innermost: ip, length: at } = this.control.chain;
    if (bits[F.ratio] > 0) control.reorderRatio = value[F.ratio] as ReorderRatio;
    if (bits[F.behavior] > 0) control.behavior = value[F.behavior];
    if (bits[F.coverageBehavior] > 0) control.coverageBehavior = value[F.coverageBehavior];
    if (bits[F.stride] > 0) control.stride = value[F.stride];
    if (bits[F.timeStride] > 0) control.timeStride = value[F.timeStride];
    if (bits[F.df] > 0) ip.writeDf(bytes, value[F.df]);
    if (bits[F.tos] > 0) ip.writeTos(bytes, value[F.tos]);
    if (bits[F.ttl] > 0) bytes[ip.ttlAt] = value[F.ttl];
    if (bits[F.coverage] > 0) writeU16(bytes, at + At.LENGTH, value[F.coverage]);
    if (bits[F.payloadType] > 0) bytes[at + At.RTP_TYPE] = value[F.payloadType];
    if (bits[F.checksum] > 0) {
      writeU16(bytes, at + At.CHECKSUM, value[F.checksum]);
      control.checksumUsed = value[F.checksum] !== 0;
    }
    if (bits[F.padding] > 0) {
      const flags = RTP_VERSION_2 | (value[F.padding] << 5) | (value[F.extension] << 4);
      bytes[at + At.RTP_FLAGS] = flags | (bytes[at + At.RTP_FLAGS] & CSRC_COUNT_MASK);
    }
    return (
      control.coverageBehavior <= CoverageBehavior.IRREGULAR && (ip.isIpv4 || !isSequential(control.behavior))
    );
  }

  /** The MSN, with the sequence number, timestamp and marker if there are any. */
  restoreCounters(bytes: Uint8Array, bits: Uint8Array): boolean {
    const { value } = this.fields;
    const { control, profile } = this;
    const at = this.control.chain.length;
    const k = bits[F.msn];
    // The dynamic chain of IP-only has set the MSN already.
    if (k === 0) return true;
    const msn = decodeLsb(value[F.msn], k, control.msn, msnOffset(k, control.reorderRatio), profile.snBits);
    this.msnStep = distance(control.msn, msn, profile.snBits);
    control.msn = msn;
    if (profile.protocol === IpProtocol.ESP) writeU32(bytes, at + At.ESP_SN, msn);
    if (!profile.hasRtp) return true;
    writeU16(bytes, at + At.RTP_SN, msn);
    bytes[at + At.RTP_TYPE] =
      (bits[F.marker] > 0 ? value[F.marker] << 7 : 0) | (bytes[at + At.RTP_TYPE] & 0x7f);
    if (bits[F.tsScaled] > 0 && control.stride === 0) return false;
    writeU32(bytes, at + At.RTP_TS, this.timestamp(readI32(bytes, at + At.RTP_TS), bits));
    return true;
  }

  readIrregularTransport(input: ByteReader, bytes: Uint8Array): void {
    const { control, profile } = this;
    const at = this.control.chain.length;
    if (control.coverageBehavior === CoverageBehavior.IRREGULAR) writeU16(bytes, at + At.LENGTH, input.u16());
    if (profile.isUdpLite || control.checksumUsed) writeU16(bytes, at + At.CHECKSUM, input.u16());
  }

  /** All that follows from the length of the packet. */
  inferFields(packet: IncomingPacket): boolean {
    const { bytes } = packet.out;
    const total = packet.out.at + packet.payloadLength;
    const { control, profile } = this;
    const { chain } = control;
    const hasLength = profile.isUdpLite
      ? control.coverageBehavior === CoverageBehavior.INFERRED
      : profile.protocol === IpProtocol.UDP;
    if (hasLength) writeU16(bytes, chain.length + At.LENGTH, total - chain.length);
    return inferIpFields(packet, control);
  }

  controlCrcHolds(): boolean {
    const { control, profile } = this;
    const { value } = this.fields;
    value[F.stride] = control.stride;
    value[F.timeStride] = control.timeStride;
    value[F.coverageBehavior] = control.coverageBehavior;
    const holds = (withIpv6: boolean): boolean =>
      value[F.controlCrc] === controlCrc(profile, control, value, withIpv6);
    return holds(false) || holds(true);
  }

  private timestamp(reference: number, bits: Uint8Array): number {
    const { value } = this.fields;
    const { stride, timeStride } = this.control;
    if (bits[F.ts] > 0)
      return decodeLsb(value[F.ts] | 0, bits[F.ts], reference, quarterShift(bits[F.ts]), 32);
    const k = bits[F.tsScaled];
    // RFC 5225 6.6.10
    if (k === 0) return (reference + Math.imul(this.msnStep, stride)) | 0;
    // RFC 5225 6.6.9: the time that has passed moves the interval on.
    const p =
      timeStride === 0 ? quarterShift(k) : quarterShift(k + 1) - Math.floor(this.elapsed / timeStride);
    return decodeScaled(value[F.tsScaled] | 0, k, reference, p, stride);
  }
}
