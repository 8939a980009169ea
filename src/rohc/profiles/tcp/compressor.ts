import type { FieldValues } from '../../encodings/format.js';
import { keepsResidue, LsbRange } from '../../encodings/lsb.js';
import { type StridePolicy, StrideTracker } from '../../encodings/stride.js';
import { ReferenceWindow, Refresh, WindowEntry } from '../../encodings/window.js';
import { CompressorState, PacketType, ProfileId } from '../../names.js';
import type { Engine, OutgoingPacket } from '../../profile.js';
import { FULL_IR, IR_DYN, startIr } from '../../wire.js';
import { isSendableChain } from '../chains/chain.js';
import { ChainCompressor } from '../chains/contexts.js';
import { Outer, writeDynamicChain, writeIrregular, writeStaticChain } from '../chains/ip-items.js';
import { Change } from '../chains/sent-chain.js';
import { BaseHeader, NO_RSF_INDEX } from './base-header.js';
import { Offset, readEcnBits, TCP_DYNAMIC, TCP_FIELDS, TcpChange } from './formats.js';
import { timestampLength } from './option-encodings.js';
import { OutgoingOptions } from './outgoing-options.js';
import { canReplicate, UNSETTLED_BASE, writeIrCr } from './replication.js';

const F = TCP_FIELDS;
const { ECN_USED, STRIDE, SCALING, LIST } = TcpChange;
const { IR_CR } = PacketType;
const { ACK_SCALED } = Offset;

class Reference extends WindowEntry {
  seq = 0;
  ack = 0;
  window = 0;
  ipIdOffset = 0;
  tsval = 0;
  tsecr = 0;
}

/** A packet with a payload. Only these move the scaled sequence number. */
class ScaledReference extends WindowEntry {
  seqScaled = 0;
  factor = 0;
  residue = 0;
}

/** Four scaled bits reach 12 strides ahead, which a few references have to share. */
const ACK_STRIDE_POLICY: Readonly<StridePolicy> = {
  maxStride: 0xffff,
  maxStridesPerStep: 3,
  runToReplace: 10,
  runToRefine: 10,
};

/** How far ahead the four bits of MSN reach. With more repetitions the IP-ID cannot rest on the MSN. */
const MSN_REACH = 15 - Offset.MSN;
/** ECN bits that changed once will again, and turning ecn_used on or off takes long headers. */
const ECN_LINGER = 16;
/** How many CIDs to look through for a base context. */
const BASE_SEARCH = 16;
const NEEDS_CHAIN = Refresh.STATIC | Refresh.DYNAMIC | Change.OUTER_TTL;
/** Changes that leave the stored header as it is. */
const NOT_IN_HEADER = ECN_USED | STRIDE | SCALING;
const ECN_CHANGES = Change.ECN | Change.OUTER_TOS;

export const acceptsTcp: Engine['accepts'] = (_, headers, workspace) =>
  isSendableChain(headers) && workspace.get(OutgoingOptions).parse(headers);

export class TcpCompressor extends ChainCompressor<Reference> {
  protected readonly window = new ReferenceWindow(() => new Reference());
  private readonly base = this.channel.workspace.get(BaseHeader);
  private readonly options = this.channel.workspace.get(OutgoingOptions);
  private readonly scaledWindow = new ReferenceWindow(() => new ScaledReference());
  private readonly steps = new LsbRange();
  private readonly strideTracker = new StrideTracker(ACK_STRIDE_POLICY);
  private stride = 0;
  private ecnUsed = 0;
  private packetsSinceEcn = ECN_LINGER;
  private hadTimestamps = false;
  /** IR-CR only starts a context; it does not repair one (RFC 4164 3.5.2). */
  private mayReplicate = true;

  encode(packet: OutgoingPacket): boolean {
    const { headers } = packet;
    const { sent, window, base, options } = this;
    if (!options.parse(headers)) return false;
    packet.payloadAt = headers.transportAt + headers.transportLength;
    let changes = base.take(headers.copy.view, sent.chain.length, sent.last);
    changes |= sent.compare(packet, (sent.control.msn + 1) & 0xffff, this.channel.repetitions <= MSN_REACH);
    if (options.count > 0) changes |= options.compare(sent.last);
    if (options.hasTimestamps && !this.hadTimestamps) changes |= TcpChange.NEW_TIMESTAMPS;

    const last = window.newest;
    const step = (base.ack - last.ack) | 0;
    base.ackStep = base.seq === last.seq && base.window === last.window ? step : 0;
    base.stride = this.strideTracker.strideFor(base.ackStep, this.stride);
    if (base.stride !== this.stride) changes |= STRIDE;
    else if (base.stride > 0 && !keepsResidue(last.ack, base.ack, base.stride)) changes |= SCALING;
    const payloadLength = headers.copy.at - packet.payloadAt;
    base.seqScales = payloadLength > 0 && this.scaleSeq(payloadLength);

    const isEcnChanging = ((changes | window.pending) & ECN_CHANGES) !== 0;
    base.ecnUsed = isEcnChanging || this.packetsSinceEcn < ECN_LINGER ? 1 : 0;
    base.changes = base.ecnUsed === this.ecnUsed ? changes : changes | ECN_USED;
    base.pending = base.changes | window.pending;
    // librohc forgets an outer TTL that came in an irregular chain, so a new one goes in a dynamic chain.
    const needsChain = (base.pending & NEEDS_CHAIN) !== 0 || base.rsfIndex === NO_RSF_INDEX;
    packet.type = needsChain ? this.writeChains(packet) : this.writeCompressed(packet);
    return true;
  }

  commit(packet: OutgoingPacket): void {
    const { headers, payloadAt } = packet;
    const { base, options, scaledWindow } = this;
    // Only fields that seldom change are read from the last header.
    if (!packet.isSteady || base.changes & ~NOT_IN_HEADER) headers.copy.copyTo(this.sent.last, 0, payloadAt);
    const reference = this.record(base.changes);
    const isReplica = packet.type === IR_CR;
    if (isReplica) this.state = CompressorState.CR;
    reference.seq = base.seq;
    reference.ack = base.ack;
    reference.window = base.window;
    reference.ipIdOffset = this.sent.control.ipIdOffset;
    reference.tsval = options.tsval;
    reference.tsecr = options.tsecr;
    if (headers.copy.at > payloadAt) {
      const scaled = scaledWindow.add(reference.sn, base.scalingChanges, this.channel.repetitions);
      scaled.seqScaled = base.seqScaled;
      scaled.factor = headers.copy.at - payloadAt;
      scaled.residue = base.seqResidue;
    } else if (isReplica) {
      // It gave the decompressor the scaled sequence number of the base context.
      scaledWindow.force(SCALING);
    }
    this.strideTracker.record(base.ackStep);
    this.stride = base.stride;
    this.ecnUsed = base.ecnUsed;
    this.packetsSinceEcn = base.changes & ECN_CHANGES ? 0 : Math.min(this.packetsSinceEcn + 1, ECN_LINGER);
    this.hadTimestamps = options.hasTimestamps;
  }

  override refresh(part: Refresh): void {
    super.refresh(part);
    this.scaledWindow.force(SCALING);
    this.mayReplicate = false;
  }

  protected override acknowledge(msn: number, msnBits: number): void {
    super.acknowledge(msn, msnBits);
    // Its entries can be far older than a few bits of MSN tell apart.
    if (msnBits > 8) this.scaledWindow.acknowledge(msn, msnBits);
  }

  /** Whether four scaled bits give the sequence number. */
  private scaleSeq(factor: number): boolean {
    const { scaledWindow, base, steps } = this;
    base.seqScaled = ((base.seq >>> 0) / factor) | 0;
    base.seqResidue = (base.seq - Math.imul(base.seqScaled, factor)) | 0;
    const isSame = factor === scaledWindow.newest.factor && base.seqResidue === scaledWindow.newest.residue;
    base.scalingChanges = isSame ? 0 : SCALING;
    if (!isSame || scaledWindow.pending !== 0) return false;
    for (let index = 0; index < scaledWindow.size; index++)
      steps.add((base.seqScaled - scaledWindow.at(index).seqScaled) | 0, index === 0);
    return steps.fits(4, Offset.SEQ_SCALED);
  }

  private writeChains(packet: OutgoingPacket): PacketType {
    const { out } = packet;
    const { bytes } = packet.headers;
    const { chain, next } = this.sent;
    const fields = this.base.chainFields(next.msn);
    const { value } = fields;
    const withStaticChain = (this.base.pending & Refresh.STATIC) !== 0;
    if (withStaticChain && this.replicate(packet, fields)) return IR_CR;
    startIr(out, withStaticChain ? FULL_IR : IR_DYN, ProfileId.TCP);
    if (withStaticChain) {
      writeStaticChain(out, bytes, chain);
      out.copy(bytes, chain.length, 4);
    }
    writeDynamicChain(out, bytes, next);
    value[F.ackZero] = value[F.ack] === 0 ? 1 : 0;
    value[F.urgentZero] = value[F.urgent] === 0 ? 1 : 0;
    TCP_DYNAMIC.write(out, fields);
    this.options.writeList(out, true);
    return withStaticChain ? PacketType.IR : PacketType.IR_DYN;
  }

  /** Writes an IR-CR if a nearby CID has an acknowledged context between the same hosts (RFC 4164 3.3.3.1). */
  private replicate(packet: OutgoingPacket, fields: FieldValues): boolean {
    const { entries, largeCids } = this.channel;
    if (!this.mayReplicate || this.base.rsfIndex === NO_RSF_INDEX) return false;
    const tries = Math.min(BASE_SEARCH, entries.length);
    for (let back = 1; back <= tries; back++) {
      const cid = (packet.cid - back + entries.length) % entries.length;
      const base = entries[cid]?.context;
      if (cid === packet.cid || !(base instanceof TcpCompressor) || !base.acknowledged) continue;
      if (base.window.pending & UNSETTLED_BASE || !canReplicate(packet.headers, fields, base.sent)) continue;
      packet.baseCid = cid;
      writeIrCr(packet, fields, this.sent, base.sent.last, largeCids);
      this.options.writeList(packet.out, true);
      return true;
    }
    return false;
  }

  private writeCompressed(packet: OutgoingPacket): PacketType {
    const { out } = packet;
    const { bytes } = packet.headers;
    const { window, base, options, sent } = this;
    const { seq, ack, window: size, stride, seqSteps, ackSteps, windowSteps, ipIdSteps } = base;
    const { chain, next } = sent;
    for (let index = 0; index < window.size; index++) {
      const reference = window.at(index);
      seqSteps.add((seq - reference.seq) | 0, index === 0);
      ackSteps.add((ack - reference.ack) | 0, index === 0);
      windowSteps.add(((size - reference.window) << 16) >> 16, index === 0);
      ipIdSteps.add(((next.ipIdOffset - reference.ipIdOffset) << 16) >> 16, index === 0);
    }
    const isStrideAgreed = stride > 0 && (base.pending & SCALING) === 0;
    base.ackScales =
      isStrideAgreed && ackSteps.min >= -ACK_SCALED * stride && ackSteps.max <= (15 - ACK_SCALED) * stride;
    if (options.hasTimestamps) this.measureTimestamps();

    const hasList = (base.pending & LIST) !== 0 || options.timestampsNeedList;
    base.hasList = hasList ? 1 : 0;
    const type = base.write(packet, sent);
    if (hasList) options.writeList(out, false);
    if (next.hasIrregularIp) writeIrregular(out, bytes, next, base.ecnUsed ? Outer.TOS : Outer.NONE);
    if (base.ecnUsed) out.u8((chain.innermost.readTos(bytes) << 6) | readEcnBits(bytes, chain.length));
    out.u16(base.checksum);
    if (options.count > 0) options.writeIrregular(out, hasList, base.pending);
    return type;
  }

  private measureTimestamps(): void {
    const { window, options, steps } = this;
    for (let i = 0; i < window.size; i++) steps.add((options.tsval - window.at(i).tsval) | 0, i === 0);
    options.tsvalLength = this.base.pending & TcpChange.NEW_TIMESTAMPS ? 0 : timestampLength(steps);
    for (let i = 0; i < window.size; i++) steps.add((options.tsecr - window.at(i).tsecr) | 0, i === 0);
    options.tsecrLength = timestampLength(steps);
  }
}
