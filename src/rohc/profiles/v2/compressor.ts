import { readI32, readU16, sameBytes } from '../../../base/bytes.js';
import { IpProtocol } from '../../../packet/ip.js';
import { headerCrc } from '../../encodings/crc.js';
import type { ByteWriter } from '../../encodings/cursor.js';
import { distance, keepsResidue } from '../../encodings/lsb.js';
import { type StridePolicy, StrideTracker } from '../../encodings/stride.js';
import { ReferenceWindow, Refresh, WindowEntry } from '../../encodings/window.js';
import { At, type PacketHeaders } from '../../headers.js';
import { PacketType, ReorderRatio } from '../../names.js';
import type { OutgoingPacket, Profile } from '../../profile.js';
import { NO_TRANSPORT } from '../../profile.js';
import { FULL_IR, startIr } from '../../wire.js';
import { isSendableChain, maxExtensions } from '../chains/chain.js';
import { ChainCompressor } from '../chains/contexts.js';
import { Outer, writeDynamicChain, writeIrregular, writeStaticChain } from '../chains/ip-items.js';
import { BaseHeader, OUTER_CHANGES, V2Change } from './base-header.js';
import { CoverageBehavior, CoverageTracker } from './coverage-tracker.js';
import { CSRC_COUNT_MASK, writeCsrcList } from './csrc-list.js';
import { controlCrc, writeSdvlValue } from './encodings.js';
import { CO_REPAIR, DEFAULT_STRIDE, F, fixedLengthOf, formatsOf, RTP_DYNAMIC } from './formats.js';

class Reference extends WindowEntry {
  ipIdOffset = 0;
  ts = 0;
}

/** A stride that does not divide the steps leaves only co_common; one that does costs a byte at most. */
const TS_STRIDE_POLICY: Readonly<StridePolicy> = {
  maxStride: 2 ** 31 - 1,
  maxStridesPerStep: 1,
  runToReplace: 3,
  runToRefine: 17,
};

export function acceptsV2(profile: Profile, headers: PacketHeaders): boolean {
  if (profile.hasRtp || profile.isUdpLite) return isSendableChain(headers);
  // librohc reads no extension headers under the other three, and would drop every packet of such a flow.
  return maxExtensions(headers) === 0 && (profile.protocol === NO_TRANSPORT || isSendableChain(headers));
}

function lengthAfterChain(profile: Profile, headers: PacketHeaders): number {
  return profile.hasRtp ? At.RTP_FLAGS + headers.rtpLength : fixedLengthOf(profile);
}

export class V2Compressor extends ChainCompressor<Reference> {
  protected readonly window = new ReferenceWindow(() => new Reference());
  private readonly base = this.channel.workspace.get(BaseHeader);
  private readonly value = this.base.fields.value;
  private readonly strideTracker = new StrideTracker(TS_STRIDE_POLICY);
  private readonly coverageTracker = new CoverageTracker();
  private stride: number = DEFAULT_STRIDE;

  encode(packet: OutgoingPacket): boolean {
    const { headers, out } = packet;
    const { base } = this;
    packet.payloadAt = this.sent.chain.length + lengthAfterChain(this.profile, headers);
    base.changes = this.findChanges(packet);
    base.pending = base.changes | this.window.pending;
    if (base.pending & Refresh.STATIC) packet.type = this.writeIr(out, headers.bytes);
    else packet.type = this.writeCompressed(packet);
    return true;
  }

  commit({ headers, payloadAt }: OutgoingPacket): void {
    const { sent, profile, base, value } = this;
    headers.copy.copyTo(sent.last, 0, payloadAt);
    const reference = this.record(base.changes);
    reference.ipIdOffset = sent.control.ipIdOffset;
    if (profile.isUdpLite) {
      const length = headers.bytes.length - sent.chain.length;
      this.coverageTracker.commit(value[F.coverage], length, value[F.coverageBehavior]);
    }
    if (!profile.hasRtp) return;
    reference.ts = value[F.ts] | 0;
    this.stride = value[F.stride];
    this.strideTracker.record(base.tsStep);
  }

  /** Also takes the fields that more than one format needs. */
  private findChanges(packet: OutgoingPacket): number {
    const { bytes } = packet.headers;
    const { sent, profile, channel, value } = this;
    const at = sent.chain.length;
    if (profile.createsSn) value[F.msn] = (sent.control.msn + 1) & 0xffff;
    else value[F.msn] = profile.hasRtp ? readU16(bytes, at + At.RTP_SN) : readI32(bytes, at + At.ESP_SN);
    let changes = sent.compare(packet, value[F.msn] | 0, true);
    sent.next.reorderRatio = channel.reorderRatio;
    if (sent.next.reorderRatio !== sent.control.reorderRatio) changes |= V2Change.RATIO;
    value[F.ratio] = sent.next.reorderRatio;
    value[F.behavior] = sent.next.behavior;
    if (profile.protocol === IpProtocol.UDP) {
      value[F.checksum] = readU16(bytes, at + At.CHECKSUM);
      // Only a dynamic chain sets checksum_used.
      if ((value[F.checksum] === 0) !== (readU16(sent.last, at + At.CHECKSUM) === 0))
        changes |= Refresh.DYNAMIC;
    } else if (profile.isUdpLite) {
      value[F.checksum] = readU16(bytes, at + At.CHECKSUM);
      value[F.coverage] = readU16(bytes, at + At.LENGTH);
      const length = bytes.length - at;
      const behavior = this.coverageTracker.propose(value[F.coverage], length, channel.repetitions);
      value[F.coverageBehavior] = behavior;
      if (behavior !== this.coverageTracker.behavior) changes |= V2Change.COVERAGE_BEHAVIOR;
    }
    if (!profile.hasRtp) return changes;
    return changes | this.findRtpChanges(bytes, at) | this.findTsChanges(bytes, at);
  }

  private findRtpChanges(bytes: Uint8Array, at: number): number {
    const { value } = this;
    const { last } = this.sent;
    const flags = bytes[at + At.RTP_FLAGS];
    const changedFlags = flags ^ last[at + At.RTP_FLAGS];
    value[F.padding] = (flags >> 5) & 1;
    value[F.extension] = (flags >> 4) & 1;
    value[F.marker] = bytes[at + At.RTP_TYPE] >> 7;
    value[F.payloadType] = bytes[at + At.RTP_TYPE] & 0x7f;
    let changes = changedFlags & ~CSRC_COUNT_MASK ? V2Change.RTP_FLAGS : 0;
    if (value[F.payloadType] !== (last[at + At.RTP_TYPE] & 0x7f)) changes |= V2Change.PAYLOAD_TYPE;
    const sameCsrcs = sameBytes(bytes, at + At.CSRCS, last, at + At.CSRCS, 4 * (flags & CSRC_COUNT_MASK));
    return changedFlags & CSRC_COUNT_MASK || !sameCsrcs ? changes | V2Change.CSRCS : changes;
  }

  private findTsChanges(bytes: Uint8Array, at: number): number {
    const { base, value } = this;
    const { last } = this.sent;
    const lastTs = readI32(last, at + At.RTP_TS);
    value[F.ts] = readI32(bytes, at + At.RTP_TS);
    const step = (value[F.ts] - lastTs) | 0;
    const msnStep = distance(readU16(last, at + At.RTP_SN), value[F.msn], 16);
    base.tsStep = msnStep === 1 ? step : 0;
    // librohc reads no stride in an IR, so it follows in co_common.
    const isIr = (this.window.pending & Refresh.STATIC) !== 0;
    const stride = isIr ? DEFAULT_STRIDE : this.strideTracker.strideFor(base.tsStep, this.stride);
    value[F.stride] = stride;
    let changes = stride === this.stride ? 0 : V2Change.STRIDE;
    if (step !== Math.imul(msnStep, stride)) changes |= V2Change.TS_JUMP;
    return keepsResidue(lastTs, value[F.ts] | 0, stride) ? changes : changes | V2Change.RESIDUE;
  }

  private writeIr(out: ByteWriter, bytes: Uint8Array): PacketType {
    const { profile } = this;
    const { chain } = this.sent;
    startIr(out, FULL_IR, profile.id);
    writeStaticChain(out, bytes, chain);
    if (profile.protocol !== NO_TRANSPORT) out.copy(bytes, chain.length, 4);
    if (profile.hasRtp) out.copy(bytes, chain.length + At.SSRC, 4);
    this.writeDynamic(out, bytes);
    return PacketType.IR;
  }

  private writeDynamic(out: ByteWriter, bytes: Uint8Array): void {
    const { profile, base, value } = this;
    const { chain, next } = this.sent;
    writeDynamicChain(out, bytes, next);
    formatsOf(profile).dynamic?.write(out, base.fields);
    if (!profile.hasRtp) return;
    value[F.hasList] = bytes[chain.length + At.RTP_FLAGS] & CSRC_COUNT_MASK ? 1 : 0;
    value[F.hasStride] = value[F.stride] === DEFAULT_STRIDE ? 0 : 1;
    RTP_DYNAMIC.write(out, base.fields);
    if (value[F.hasStride]) writeSdvlValue(out, value[F.stride]);
    if (value[F.hasList]) writeCsrcList(out, bytes, chain.length);
  }

  private writeCompressed({ out, headers: { bytes, copy }, payloadAt }: OutgoingPacket): PacketType {
    const { profile, base, value } = this;
    const { chain, next } = this.sent;
    this.measure();
    // Where packets may be reordered, a number that goes back at the source could be taken for a late packet.
    const seemsLate = base.msn.min < 0 && next.reorderRatio !== ReorderRatio.NONE;
    const format = seemsLate ? undefined : base.shortestFixedFormat(profile);
    value[F.crc] = headerCrc(format?.bits[F.crc] ?? 7, copy.view, payloadAt);
    if (format !== undefined) format.write(out, base.fields);
    else {
      value[F.controlCrc] = controlCrc(profile, next, value, false);
      if (seemsLate || base.pending & Refresh.DYNAMIC || !base.fitsCoCommon(profile)) {
        CO_REPAIR.write(out, base.fields);
        this.writeDynamic(out, bytes);
        return PacketType.CO_REPAIR;
      }
      value[F.tos] = chain.innermost.readTos(bytes);
      value[F.ttl] = bytes[chain.innermost.ttlAt];
      value[F.df] = this.sent.df;
      base.writeCoCommon(out, profile, this.sent.id);
      if (value[F.hasList]) writeCsrcList(out, bytes, chain.length);
    }
    const outer = base.pending & OUTER_CHANGES ? Outer.TOS | Outer.TTL : Outer.NONE;
    writeIrregular(out, bytes, next, outer);
    if (profile.isUdpLite && value[F.coverageBehavior] === CoverageBehavior.IRREGULAR)
      out.u16(value[F.coverage]);
    if (profile.isUdpLite || (profile.protocol === IpProtocol.UDP && value[F.checksum] !== 0)) {
      out.u16(value[F.checksum]);
    }
    return format?.name ?? PacketType.CO_COMMON;
  }

  private measure(): void {
    const { window, profile, base, value } = this;
    value[F.ipId] = this.sent.next.ipIdOffset;
    for (let index = 0; index < window.size; index++) {
      const { sn, ipIdOffset, ts } = window.at(index);
      base.msn.add(distance(sn, value[F.msn], profile.snBits), index === 0);
      base.ipIdOffset.add(distance(ipIdOffset, value[F.ipId], 16), index === 0);
      base.ts.add(distance(ts, value[F.ts], 32), index === 0);
    }
    if (!profile.hasRtp) return;
    const stride = value[F.stride];
    value[F.tsScaled] = value[F.ts] / stride;
    base.tsScaled.min = (base.ts.min / stride) | 0;
    base.tsScaled.max = (base.ts.max / stride) | 0;
  }
}
