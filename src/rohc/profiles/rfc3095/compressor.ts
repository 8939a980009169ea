// One flow at the compressor. It has no state machine: the window says what the decompressor may hold or lack,
// and each packet gets the shortest header that is right for all of that.

import { IpProtocol } from '../../../packet/ip.js';
import { lowMask } from '../../encodings/lsb.js';
import { AckType, type Feedback, WIRE_MODES } from '../../feedback.js';
import type { PacketHeaders } from '../../headers.js';
import { CompressorState, Mode, PacketType } from '../../names.js';
import type { CompressorChannel, CompressorContext, CompressorEntry, OutgoingPacket } from '../../profile.js';
import { IR, IR_DYN } from '../../wire.js';
import { Change } from './changes.js';
import { Cce, CoverageTracker, isCoverageSent, ruleAfterCce, ruleAfterChain } from './coverage.js';
import { writeDynamicChain } from './dynamic-chain.js';
import { familyOf } from './formats.js';
import { chooseFormat, writeHeader } from './header-writer.js';
import { Needs } from './needs.js';
import { Observer } from './observer.js';
import { Reference } from './reference.js';
import { BLANK_SHAPE } from './shape.js';
import { belongsTo, type StaticChain, staticChainOf } from './static-chain.js';
import { snDistance, type Variant } from './variant.js';
import { Lack, Window } from './window.js';

/** In R-mode, the packets between updates: half of what R-0 can count, and fewer while an ACK would help. */
const UPDATE_INTERVAL = 32;
const EAGER_UPDATE_INTERVAL = 8;
/** For how many packets a change that the 3-bit CRC cannot see is followed by 7-bit ones (RFC 3095 5.9.2). */
const STRONG_CRC_RUN = 48;
/** So many NACKs, each within so many packets of the last, suggest a decompressor that ignores the SID flag. */
const NACKS_AGAINST_SID = 4;
const NACK_SPACING = 200;

const TYPE_0: readonly PacketType[] = [PacketType.UO_0, PacketType.R_0, PacketType.R_0_CRC];

// From `encode` to `commit`.
const next = new Reference(BLANK_SHAPE);
const needs = new Needs();
let isUpdating = false;

export class Rfc3095Compressor implements CompressorContext {
  /** C_MODE. */
  mode: Mode;
  /** C_TRANS is P: packets announce the mode until one of them is acknowledged. */
  private isPending: boolean;
  private readonly variant: Variant;
  private readonly channel: CompressorChannel;
  private readonly chain: StaticChain;
  private readonly observer: Observer;
  private readonly window: Window;
  private readonly coverage: CoverageTracker | undefined;
  private lastType: PacketType = PacketType.IR;
  private lastIrSn = 0;
  private isStaticAcknowledged = false;
  /** From the LOSS option. */
  private longestLoss = 0;
  private strongCrcsLeft = 0;
  private closeNacks = 0;
  private nackSn = 0;

  constructor(
    variant: Variant,
    channel: CompressorChannel,
    headers: PacketHeaders,
    previous?: CompressorEntry,
  ) {
    this.variant = variant;
    this.channel = channel;
    this.chain = staticChainOf(headers, variant);
    this.observer = new Observer(this.chain, variant.ownSn ? channel.randomSn() : 0);
    this.coverage = variant.transport === IpProtocol.UDP_LITE ? new CoverageTracker() : undefined;
    // RFC 4815 7.2. A decompressor left in R-mode would deliver anything, so it must confirm the new context.
    const replaced = previous?.context;
    this.mode = replaced && previous.profile.id === variant.id ? replaced.mode : Mode.U;
    const relative = replaced instanceof Rfc3095Compressor ? replaced : undefined;
    this.isPending = relative?.reliesOnAcks ?? false;
    this.window = new Window(relative?.window);
  }

  get state(): CompressorState {
    if (this.lastType === PacketType.IR) return CompressorState.IR;
    return TYPE_0.includes(this.lastType) ? CompressorState.SO : CompressorState.FO;
  }

  private get reliesOnAcks(): boolean {
    return this.mode === Mode.R || this.isPending;
  }

  matches(headers: PacketHeaders): boolean {
    return belongsTo(headers, this.chain);
  }

  encode(packet: OutgoingPacket): boolean {
    this.observer.read(packet.headers, next);
    packet.payloadAt = next.shape.template.length;
    if (this.window.lack !== Lack.NOTHING || !this.encodeCompressed(packet)) this.encodeChains(packet);
    return true;
  }

  commit(packet: OutgoingPacket): void {
    const { window, observer } = this;
    const oldShape = observer.last.shape;
    if (this.strongCrcsLeft > 0) this.strongCrcsLeft--;
    if (
      next.shape !== oldShape &&
      this.mode === Mode.O &&
      oldShape !== BLANK_SHAPE &&
      next.shape.looksLike(oldShape)
    ) {
      this.strongCrcsLeft = STRONG_CRC_RUN;
    }
    this.coverage?.record(next.coverage, datagramLength(packet), next.coverageRule);
    observer.record(next);
    this.lastType = packet.type;
    if (packet.type === PacketType.IR) this.lastIrSn = next.sn;
    if (isUpdating)
      window.add(next, this.reliesOnAcks ? 0 : Math.max(this.channel.repetitions, this.longestLoss + 1));
    // A decompressor that wants U-mode need never answer.
    if (this.mode === Mode.U && window.isFull) this.isPending = false;
  }

  refresh(state: 'IR' | 'FO'): void {
    this.window.restart(state === 'IR' ? Lack.STATIC : Lack.DYNAMIC);
  }

  receiveFeedback(feedback: Feedback): void {
    const wasLacking = this.window.lack !== Lack.NOTHING;
    // RFC 3095 5.7.6.9
    if (feedback.loss !== undefined && feedback.hasCrc) this.longestLoss = Math.min(feedback.loss, 254);
    if (feedback.ackType === AckType.ACK) this.receiveAck(feedback);
    else this.receiveNack(feedback);
    // RFC 3095 5.6.1
    const { mode } = feedback;
    if (!mode || mode === this.mode || !feedback.hasCrc || this.isPending) return;
    this.isPending = this.mode !== Mode.U || mode !== Mode.O;
    this.mode = mode;
    // No CRC covers the stride or the flags, so R-mode starts from an acknowledged chain.
    if (mode === Mode.R && !wasLacking) this.resynchronize();
  }

  private receiveAck({ sn, snBits, hasCrc }: Feedback): void {
    if (snBits === 0 || (this.isPending && !hasCrc)) return;
    const bits = Math.min(snBits, this.variant.snBits);
    const wasInIr = this.window.lack === Lack.STATIC;
    const acknowledged = this.window.acknowledge(sn, bits);
    const isForIr = wasInIr
      ? acknowledged
      : ((this.lastIrSn - sn) & lowMask(bits)) >>> 0 < this.channel.repetitions;
    if (isForIr) this.isStaticAcknowledged = true;
    if (!acknowledged) return;
    if (WIRE_MODES[acknowledged.mode] === this.mode) this.isPending = false;
    if (acknowledged.shape === this.observer.last.shape) this.strongCrcsLeft = 0;
  }

  private receiveNack({ ackType }: Feedback): void {
    if (ackType === AckType.STATIC_NACK) this.isStaticAcknowledged = false;
    this.resynchronize();
    // The decompressor may have started afresh, in U-mode.
    if (this.mode === Mode.R) this.isPending = true;
    const { sn, shape } = this.observer.last;
    if (this.variant.hasRfc3843 || !shape.ip.some(({ sid }) => sid)) return;
    this.closeNacks =
      Math.abs(snDistance(this.variant, this.nackSn, sn)) < NACK_SPACING ? this.closeNacks + 1 : 1;
    this.nackSn = sn;
    if (this.closeNacks >= NACKS_AGAINST_SID) this.observer.forbidStaticIds();
  }

  /** An IR-DYN would pass its CRC even against the static part of an earlier flow (RFC 3095 5.7.7.2). */
  private resynchronize(): void {
    this.window.restart(this.isStaticAcknowledged ? Lack.DYNAMIC : Lack.STATIC);
  }

  private encodeChains(packet: OutgoingPacket): void {
    const { out } = packet;
    const isIr = this.window.lack === Lack.STATIC;
    packet.type = isIr ? PacketType.IR : PacketType.IR_DYN;
    out.u8(isIr ? IR | 1 : IR_DYN);
    out.u16(this.variant.id << 8);
    if (isIr) out.copy(this.chain.bytes, 0, this.chain.bytes.length);
    if (this.coverage) next.coverageRule = ruleAfterChain(next.coverage, datagramLength(packet));
    if (this.window.lack !== Lack.NOTHING) writeDynamicChain(out, next, this.mode, Change.EVERYTHING);
    else writeDynamicChain(out, next, this.mode, needs.changes, this.window.knownEntries());
    isUpdating = true;
  }

  /** False, with nothing written, if the packet needs a dynamic chain. */
  private encodeCompressed(packet: OutgoingPacket): boolean {
    const { window } = this;
    const { out } = packet;
    const { shape, coverageRule } = next;
    needs.measure(window, next);
    if (this.isPending) needs.changes |= Change.MODE;
    if (needs.changes & (Change.CHAIN_ONLY | Change.EXTENSIONS)) return false;
    const cce =
      this.coverage?.cceFor(next.coverage, datagramLength(packet), coverageRule, needs.isCoverageAgreed) ??
      Cce.NONE;
    const isReliable = this.mode === Mode.R;
    const isStrong = isReliable ? cce > Cce.ONCE || this.isUpdateDue() : this.strongCrcsLeft > 0;
    const format = chooseFormat(familyOf(shape, isReliable), needs, window, next, isStrong ? 7 : 0);
    if (!format) return false;
    packet.type = format.name;
    packet.extension = format.extension;
    if (cce !== Cce.NONE) {
      out.u8(cce);
      next.coverageRule = ruleAfterCce(coverageRule, cce, next.coverage, datagramLength(packet));
    }
    writeHeader(out, format, needs, next, packet.headers.bytes, this.mode);
    if (isCoverageSent(coverageRule, cce)) out.u16(next.coverage);
    if (shape.hasChecksum) out.u16(next.checksum);
    isUpdating = format.crcBits > 0;
    return true;
  }

  /** RFC 3095 5.5.1.2. */
  private isUpdateDue(): boolean {
    const { window } = this;
    const isSettled = window.size === 1 && needs.isTsInferred && (needs.idSteps | needs.outerIdSteps) === 0;
    return (
      snDistance(this.variant, window.newest.sn, next.sn) >=
      (isSettled ? UPDATE_INTERVAL : EAGER_UPDATE_INTERVAL)
    );
  }
}

function datagramLength({ headers }: OutgoingPacket): number {
  return headers.bytes.length - headers.transportAt;
}
