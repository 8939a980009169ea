import { NO_BYTES } from '../base/bytes.js';
import { copyPayload, type RohcBuffer, roomIn, timeOf } from './buffer.js';
import { ChecksumGuard } from './checksum-guard.js';
import { ContextSlot, noRepairs, type Repairs } from './context-slot.js';
import { Decoder } from './decoder.js';
import { carriesDynamicPart, carriesStaticPart } from './describe.js';
import { distance } from './encodings/lsb.js';
import { type ContextSummary, Endpoint, type PacketSummary, type Totals } from './endpoint.js';
import { AckType, readFeedbackSize } from './feedback.js';
import { PacketHeaders } from './headers.js';
import { type CidType, DecompressorState, Mode, PacketType, Status } from './names.js';
import { Ack, type DecompressorContext, MAX_SAFE_SN_STEP, type Profile } from './profile.js';
import { AssistedDecompressor } from './profiles/rfc3095/assisted.js';
import { reply } from './replies.js';
import { Reassembler } from './segments.js';
import type { DecompressorChanges, DecompressorOptions, DecompressorSettings } from './settings.js';
import { changeDecompressor, checkSameCidSpace, decompressorDefaults } from './settings.js';
import { isFeedback, isFraming, isSegment, PADDING } from './wire.js';

/** What is absent is empty. */
export interface DecompressResult {
  status: Status;
  packet: Uint8Array;
  /** For the compressor on this side. */
  feedbackReceived: Uint8Array;
  /** For the compressor on the other side. */
  feedbackToSend: Uint8Array;
}

export interface DecompressorInfo extends Totals, Repairs {
  contexts: number;
  /** Packets that gave a status other than OK. */
  failures: number;
}

export type DecompressorContextInfo = ContextSummary<DecompressorState> & Totals & Repairs;

export interface DecompressorPacketInfo extends ContextSummary<DecompressorState>, PacketSummary, Repairs {
  /** What the SN suggests: the packets missing before this one, or how late it is, or that it came before. */
  lostPackets: number;
  misorderedPackets: number;
  isDuplicate: boolean;
}

const { OK } = Status;
const { NC } = DecompressorState;

export class Decompressor extends Endpoint {
  protected readonly entity = 'decompressor';
  private readonly decoder: Decoder;
  private readonly reassembler = new Reassembler();
  private readonly repairs = noRepairs();
  /** The restored packet, while its checksum is verified. */
  private readonly headers = new PacketHeaders();
  /** The packet, if the caller gave no buffer for it. */
  private restored = NO_BYTES;
  private lastSlot: ContextSlot | undefined = undefined;
  private failures = 0;
  private received = NO_BYTES;
  private toSend = NO_BYTES;

  constructor(options: DecompressorOptions = {}) {
    super();
    this.decoder = new Decoder(changeDecompressor(decompressorDefaults(options), options));
  }

  get settings(): DecompressorSettings {
    return this.decoder.settings;
  }

  /** The feedback elements in the latest packet, as a view of it. */
  get feedbackReceived(): Uint8Array {
    return this.received;
  }

  /** The feedback elements that the latest packet calls for. */
  get feedbackToSend(): Uint8Array {
    return this.toSend;
  }

  /** Makes all the changes or, if one is refused, none. A new mode starts a transition in each context. */
  configure(changes: DecompressorChanges): void {
    checkSameCidSpace(this.settings, changes);
    this.decoder.settings = changeDecompressor(this.settings, changes);
    this.decoder.slots.forEach((slot, cid, slots) => {
      if (slot?.profile && !this.isProfileEnabled(slot.profile.id)) slots[cid] = undefined;
    });
  }

  /** Decompresses into new bytes. */
  decompress(packet: Uint8Array | RohcBuffer, time: number = timeOf(packet)): DecompressResult {
    const isUsable = this.start(packet, time, this.cidType);
    return this.resultOf(isUsable ? this.receive(undefined) : this.fail(Status.ERROR));
  }

  /**
   * Appends the restored packet to `output`. Feedback alone, or a segment before the last, gives OK and no
   * packet. Over PPP the frame tells the `cidType` of each packet and of the feedback for it (RFC 3241 4).
   */
  decompressInto(
    packet: Uint8Array | RohcBuffer,
    output: RohcBuffer,
    time: number = timeOf(packet),
    cidType: CidType = this.decoder.settings.cidType,
  ): Status {
    if (!this.start(packet, time, cidType) || output.isMalformed) return this.fail(Status.ERROR);
    return this.receive(output);
  }

  /** Decompresses a packet that the assisting layer says has no header: an NHP (RFC 4362 4.1.1). */
  decompressNoHeader(payload: Uint8Array | RohcBuffer, time: number = timeOf(payload)): DecompressResult {
    if (!this.start(payload, time, this.cidType)) return this.resultOf(this.fail(Status.ERROR));
    const status = this.decoder.decodeNoHeader();
    const length = this.decoder.incoming.input.remaining;
    return this.resultOf(status === OK ? this.deliver(undefined, length) : this.discard(status));
  }

  /**
   * The link lost a packet here. Under profile 0x0005 it must be called for each lost packet of CID 0, and for
   * no other (PHYSICAL_PACKET_LOSS, RFC 4362 5.1.2).
   */
  packetLost(): void {
    this.decoder.watch.noteLoss(++this.decoder.watch.lostInARow >= MAX_SAFE_SN_STEP);
    const [slot] = this.decoder.slots;
    if (!(slot?.context instanceof AssistedDecompressor)) return;
    // RFC 4362 4.3: every packet that carried a change may be gone.
    if (!slot.context.bridgesLoss(this.settings.repetitions)) slot.invalidate();
  }

  /** Under profile 0x0005, an SN of CID 0 was never sent (PRE_LINK_PACKET_LOSS, RFC 4362 5.1.2). */
  packetSkipped(): void {
    const context = this.decoder.slots[0]?.context;
    if (context instanceof AssistedDecompressor) context.skip(1);
  }

  info(): DecompressorInfo {
    const contexts = this.decoder.slots.filter((slot) => slot?.context).length;
    return { contexts, failures: this.failures, ...this.counters, ...this.repairs };
  }

  contextInfo(cid: number): DecompressorContextInfo | undefined {
    const slot = this.decoder.slots[cid];
    const summary = slot && summarize(slot);
    return summary && Object.assign(summary, slot.counters);
  }

  /** The latest packet that was decompressed. */
  lastPacket(): DecompressorPacketInfo | undefined {
    const summary = this.lastSlot && summarize(this.lastSlot);
    const step = this.lastSlot?.snStep ?? 1;
    const order = { lostPackets: Math.max(0, step - 1), misorderedPackets: Math.max(0, -step) };
    return summary && Object.assign(summary, this.last, order, { isDuplicate: step === 0 });
  }

  private resultOf(status: Status): DecompressResult {
    const feedbackReceived = this.received.length === 0 ? NO_BYTES : new Uint8Array(this.received);
    const packet = status === OK ? this.restored : NO_BYTES;
    return { status, packet, feedbackReceived, feedbackToSend: this.toSend };
  }

  /** False if the packet's buffer is malformed. */
  private start(packet: Uint8Array | RohcBuffer, time: number, cidType: CidType): boolean {
    const { incoming } = this.decoder;
    this.received = NO_BYTES;
    this.toSend = NO_BYTES;
    this.restored = NO_BYTES;
    incoming.time = time;
    this.decoder.largeCids = cidType === 'large';
    if (ArrayBuffer.isView(packet)) incoming.input.reset(packet);
    else if (packet.isMalformed) return false;
    else incoming.input.reset(packet.storage, packet.offset, packet.offset + packet.length);
    return true;
  }

  private receive(output: RohcBuffer | undefined): Status {
    const { input } = this.decoder.incoming;
    if (this.decoder.settings.trace !== undefined)
      this.traceBytes('compressed', input.bytes.subarray(input.at, input.end));
    const outcome = input.remaining > 0 && !isFraming(input.peek()) ? undefined : this.unframe();
    if (outcome !== undefined) return outcome;
    this.reassembler.abort();
    const length = input.remaining;
    const status = this.decoder.decode();
    if (status !== OK) return this.discard(status);
    return this.decoder.slot === undefined ? OK : this.deliver(output, length);
  }

  /** Takes any padding, feedback and segment. Gives a status unless a header is then next. */
  private unframe(): Status | undefined {
    const { input } = this.decoder.incoming;
    if (!this.takeFeedback()) return this.fail(Status.MALFORMED);
    if (input.remaining === 0) return this.received.length > 0 ? OK : this.fail(Status.MALFORMED);
    if (!isSegment(input.peek())) return undefined;
    const segment = input.bytes.subarray(input.at, input.end);
    const status = this.reassembler.add(segment, this.settings.mrru, this.decoder.largeCids);
    if (status !== OK) return status === Status.SEGMENT ? OK : this.fail(status);
    input.reset(this.reassembler.unit);
    return undefined;
  }

  /** Padding too. False if an element is cut short or empty. Those before it still count. */
  private takeFeedback(): boolean {
    const { input } = this.decoder.incoming;
    while (input.peek() === PADDING) input.at++;
    const start = input.at;
    while (isFeedback(input.peek())) {
      if (input.take(readFeedbackSize(input) || -1) < 0) return false;
      this.received = input.bytes.subarray(start, input.at);
    }
    return true;
  }

  /** Restores the packet of a header that has passed its CRC, and hands it out if its checksum allows. */
  private deliver(output: RohcBuffer | undefined, compressedLength: number): Status {
    const { slot, incoming, settings } = this.decoder;
    const { input, out } = incoming;
    if (slot?.context === undefined || slot.profile === undefined) return this.fail(Status.ERROR);
    const hasPacket = !incoming.staticOnly && incoming.droppedLength < 0;
    const payloadLength = hasPacket ? input.remaining : 0;
    const headerLength = hasPacket ? out.at : 0;
    const length = headerLength + payloadLength;
    if (output === undefined) this.restored = new Uint8Array(length);
    else if (length > roomIn(output)) return this.fail(Status.OUTPUT_TOO_SMALL);
    const to = output?.storage ?? this.restored;
    const at = output === undefined ? 0 : output.offset + output.length;
    if (payloadLength > 0) copyPayload(input, to, at, headerLength);
    out.copyTo(to, at, headerLength);

    const snStep = incoming.sn === slot.context.sn + 1 ? 1 : this.noteSnStep(slot, false);
    const isChecked = hasPacket && slot.guard.isDue(incoming);
    if (isChecked && !this.passesChecksum(slot, slot.profile, to.subarray(at, at + length)))
      return this.discard(Status.BAD_CRC, true);
    this.last.set(incoming, headerLength, compressedLength - payloadLength, payloadLength);
    const isNew = slot.state === NC;
    if (!this.commit(slot, slot.context, snStep)) return this.fail(Status.BAD_CRC, slot);
    if (output !== undefined) {
      output.length += length;
      output.time = incoming.time;
    }
    slot.counters.add(this.last);
    this.counters.add(this.last);
    if (settings.trace === undefined) return OK;
    this.tracePacket(slot.cid, slot.profile.id, isNew);
    this.traceBytes('uncompressed', to.subarray(at, at + length));
    return OK;
  }

  /** How far the SN of the header is past that of its context. Any gap is a sign of loss. */
  private noteSnStep({ profile, context, state, guard }: ContextSlot, failedCrc: boolean): number {
    const { sn, crcBits, type } = this.decoder.incoming;
    // An IR may start another flow, and a packet without a CRC counts from an older one.
    if (!profile || !context || crcBits === 0 || state === NC) return 1;
    const step = distance(context.sn, sn, profile.snBits);
    if (step === 1 || carriesStaticPart(type)) return 1;
    // In R-mode only some packets move the SN of the context.
    if (context.mode === Mode.R) return step;
    const isBurst = step < 1 || step > MAX_SAFE_SN_STEP;
    guard.hasGap = true;
    guard.mayBeDamaged ||= isBurst;
    // An RTP or ESP number may have jumped before the compressor, which says nothing of this channel.
    if (profile.createsSn || failedCrc) this.decoder.watch.noteLoss(isBurst);
    return step;
  }

  private passesChecksum({ guard, context }: ContextSlot, profile: Profile, packet: Uint8Array): boolean {
    const { incoming, base } = this.decoder;
    if (profile.isUncompressed) return true;
    if (incoming.type === PacketType.IR_CR && base) guard.replicate(base.guard);
    this.headers.parse(packet);
    // The guard learns about the flow in any case. In R-mode, ACKs keep the context in step.
    const isExempt = !this.settings.verifyChecksums || context?.mode === Mode.R;
    return guard.accepts(this.headers, profile, incoming) || isExempt;
  }

  /** Lets the header update its context. False if the packet is withheld until a repair is confirmed. */
  private commit(slot: ContextSlot, context: DecompressorContext, snStep: number): boolean {
    const { incoming, slots, repaired } = this.decoder;
    const elapsed = repaired ? slot.elapsedPackets(incoming.time) : 0;
    const ack = context.commit(incoming);
    if (slot.state === NC) slots[slot.cid] = slot;
    slot.succeed(incoming, snStep);
    this.decoder.watch.countPacket();
    this.lastSlot = slot;
    if (repaired) slot.startRepair(elapsed);
    else if (slot.unconfirmed > 1 && incoming.crcBits === 8) slot.unconfirmed = 0;
    if (slot.unconfirmed > 0 && !slot.confirmRepair(this.repairs)) return false;
    if (ack !== Ack.NONE)
      this.answer(slot, ack === Ack.NACK ? AckType.NACK : AckType.ACK, ack === Ack.ALWAYS);
    return true;
  }

  /** Counts a failure against the header's CID, and tells the compressor if the time has come. */
  private discard(status: Status, failedChecksum = false): Status {
    const { cid, slots, settings, incoming } = this.decoder;
    if (cid < 0) return this.fail(status);
    const slot = slots[cid] ?? new ContextSlot(cid, new ChecksumGuard(this.decoder.watch));
    slots[cid] = slot;
    // RFC 5795 5.4.4: an Uncompressed context has nothing to lose, and no NACK.
    if (slot.profile?.isUncompressed) return this.fail(status, slot);
    if (!failedChecksum) slot.guard.mayBeDamaged = true;
    if (status === Status.BAD_CRC && incoming.crcBits < 8) this.noteSnStep(slot, !failedChecksum);
    // The packets that follow may have no CRC to show the damage (RFC 4362 4.3).
    if (slot.context instanceof AssistedDecompressor) slot.invalidate();
    let ackType = slot.fail(incoming.crcBits >= 7, settings);
    // Another dynamic chain would fail too: the static part is wrong, or only an IR can clear the source.
    if (failedChecksum && carriesDynamicPart(incoming.type)) ackType = AckType.STATIC_NACK;
    const isBidirectional = settings.mode !== Mode.U || (slot.context?.mode ?? Mode.U) !== Mode.U;
    if (ackType !== undefined && isBidirectional) this.answer(slot, ackType, false);
    return this.fail(status, slot);
  }

  private answer(slot: ContextSlot, ackType: AckType, always: boolean): void {
    const mayGo = slot.maySend(ackType, this.settings.feedbackLimit);
    if (mayGo || always) this.toSend = reply(slot, ackType, this.decoder);
  }

  private fail(status: Status, slot?: ContextSlot): Status {
    this.failures++;
    const [before, after] = slot ? [`CID ${slot.cid}: `, `, now in ${slot.state}`] : ['', ''];
    return this.traceFailure(status, `${before}packet discarded: ${status}${after}`, slot?.profile?.id);
  }
}

function summarize(slot: ContextSlot): (ContextSummary<DecompressorState> & Repairs) | undefined {
  const { cid, profile, context, state, repairs } = slot;
  return profile && context && { cid, profile: profile.id, mode: context.mode, state, ...repairs };
}
