import { NO_BYTES, readU16 } from '../base/bytes.js';
import { MAX_IP_PACKET } from '../packet/ip.js';
import { bytesOf, type RohcBuffer, roomIn, timeOf } from './buffer.js';
import { checkInteger } from './checks.js';
import { ByteReader } from './encodings/cursor.js';
import { Refresh } from './encodings/window.js';
import { type ContextSummary, Endpoint, type PacketSummary, type Totals } from './endpoint.js';
import { AckType, readFeedback, readFeedbackCid, readFeedbackSize } from './feedback.js';
import { type Flow, FlowTable } from './flow-table.js';
import { type CidType, type CompressorState, Extension, type ProfileId, Status } from './names.js';
import { OutgoingPacket, type Profile } from './profile.js';
import { PROFILES } from './profiles/index.js';
import { AssistedCompressor, type AssistedPackets, NOT_ASSISTED } from './profiles/rfc3095/assisted.js';
import { Segmenter, UNIT_CRC_LENGTH } from './segments.js';
import type { CompressorChanges, CompressorOptions, CompressorSettings } from './settings.js';
import { changeCompressor, checkSameCidSpace, compressorDefaults } from './settings.js';
import { GENERAL_PROFILE } from './trace.js';
import { isFeedback, PADDING, writeHeader } from './wire.js';

export interface CompressResult {
  status: Status;
  /** Empty unless the status is OK. */
  packet: Uint8Array;
}

export type AssistedResult = CompressResult & AssistedPackets;

export interface CompressorInfo extends Totals {
  contexts: number;
}

export type CompressorContextInfo = ContextSummary<CompressorState> & Totals;

export interface CompressorPacketInfo extends ContextSummary<CompressorState>, PacketSummary {
  /** Whether the packet started its context. */
  isNewContext: boolean;
}

/** After a REJECT, for how many packets no flow gets a new context (RFC 3095 5.7.6.4). */
const PAUSE_AFTER_REJECT = 1000;
const { OK } = Status;

export class Compressor extends Endpoint {
  protected readonly entity = 'compressor';
  private readonly flows: FlowTable;
  private profiles: Profile[] = [];
  private rtpPorts = new Set<number>();
  private isRtpPort = false;
  private readonly outgoing = new OutgoingPacket();
  private readonly segmenter = new Segmenter();
  private lastWasNew = false;
  private pausedFor = 0;
  private baseCid = -1;

  constructor(options: CompressorOptions = {}) {
    super();
    this.flows = new FlowTable(changeCompressor(compressorDefaults(options), options));
    this.adopt(this.settings);
  }

  get settings(): CompressorSettings {
    return this.flows.settings;
  }

  /** The CID of the latest packet, or -1 before the first. */
  get lastCid(): number {
    return this.flows.newest?.cid ?? -1;
  }

  /** The CID whose context the latest packet starts from. Only for an IR-CR is it not `lastCid`. */
  get lastBaseCid(): number {
    return this.baseCid;
  }

  /** Makes all the changes or, if one is refused, none. */
  configure(changes: CompressorChanges): void {
    checkSameCidSpace(this.settings, changes);
    this.adopt(changeCompressor(this.settings, changes));
  }

  /** Compresses into new bytes, and so never into segments. */
  compress(packet: Uint8Array | RohcBuffer, time: number = timeOf(packet)): CompressResult {
    const flow = this.encode(packet, time);
    if (typeof flow === 'string') return { status: flow, packet: NO_BYTES };
    const compressed = new Uint8Array(this.encodedLength(flow));
    this.emit(flow, compressed, 0, time);
    return { status: OK, packet: compressed };
  }

  /**
   * Appends the ROHC packet to `output`, behind any feedback there. If it does not fit, the status is SEGMENT
   * when the MRRU allows segments. With any status but these two, the packet has left no mark on any context.
   */
  compressInto(packet: Uint8Array | RohcBuffer, output: RohcBuffer, time: number = timeOf(packet)): Status {
    if (output.isMalformed) return Status.ERROR;
    const flow = this.encode(packet, time);
    if (typeof flow === 'string') return flow;
    const length = this.encodedLength(flow);
    if (length <= roomIn(output)) {
      this.emit(flow, output.storage, output.offset + output.length, time);
      output.length += length;
      output.time = time;
      return OK;
    }
    if (length + UNIT_CRC_LENGTH > this.settings.mrru) return this.fail(Status.OUTPUT_TOO_SMALL);
    const unit = new Uint8Array(length + UNIT_CRC_LENGTH);
    this.emit(flow, unit, 0, time);
    this.segmenter.start(unit);
    return Status.SEGMENT;
  }

  /** Like `compress`, but gives all the forms that an assisting layer may choose from (RFC 4362 4.2.1). */
  compressAssisted(packet: Uint8Array | RohcBuffer, time: number = timeOf(packet)): AssistedResult {
    const result = this.compress(packet, time);
    const context = result.status === OK ? this.flows.newest?.context : undefined;
    if (!(context instanceof AssistedCompressor)) return Object.assign(result, NOT_ASSISTED);
    return Object.assign(result, context.offer(result.packet, this.outgoing, this.settings));
  }

  /** Fills `output` with the next segment. Gives SEGMENT if more follow, OK for the last, ERROR if none waits. */
  nextSegment(output: RohcBuffer): Status {
    return output.isMalformed ? Status.ERROR : this.segmenter.next(output);
  }

  /** Puts padding in the room in front of a ROHC packet until it is `length` bytes long. */
  pad(packet: RohcBuffer, length: number): Status {
    checkInteger('The padded length', length, 0, Number.MAX_SAFE_INTEGER);
    if (packet.isMalformed || packet.isEmpty) return Status.ERROR;
    const missing = Math.max(0, length - packet.length);
    if (missing > packet.offset) return Status.OUTPUT_TOO_SMALL;
    packet.push(missing);
    packet.storage.fill(PADDING, packet.offset, packet.offset + missing);
    return OK;
  }

  /** The first profile that accepts the packet, if any does. Nothing changes. */
  profileFor(packet: Uint8Array | RohcBuffer): ProfileId | undefined {
    if (this.parse(packet) !== OK) return undefined;
    const { headers } = this.outgoing;
    return this.profiles.find((profile) => profile.isFor(headers) && this.flows.accepts(profile, headers))
      ?.id;
  }

  /**
   * Takes any number of feedback elements and gives the status of the last bad one, or OK. Over PPP the frame
   * that carried them tells their `cidType` (RFC 3241 4).
   */
  deliverFeedback(feedback: Uint8Array | RohcBuffer, cidType: CidType = this.cidType): Status {
    if (!ArrayBuffer.isView(feedback) && feedback.isMalformed) return Status.ERROR;
    const input = new ByteReader(bytesOf(feedback));
    const element = new ByteReader();
    let status: Status = OK;
    while (input.remaining > 0) {
      const size = isFeedback(input.peek()) ? readFeedbackSize(input) : -1;
      const at = input.take(size);
      element.reset(input.bytes, at, at + size);
      const outcome = input.overrun ? Status.MALFORMED : this.applyFeedback(element, cidType === 'large');
      if (outcome !== OK) status = this.traceFailure(outcome, `feedback discarded: ${outcome}`);
    }
    return status;
  }

  /** The link has lost several packets in a row. Changes are repeated more for a while, as after a NACK. */
  burstLost(): void {
    this.flows.widen();
  }

  /** Sends every context's IR packets again (RFC 3095 6.3.1). */
  reinitialize(): void {
    for (const flow of this.flows.entries) flow?.context.refresh(Refresh.STATIC);
    this.settings.trace?.('info', 'compressor', GENERAL_PROFILE, 'all contexts start again');
  }

  info(): CompressorInfo {
    return { contexts: this.flows.entries.filter(Boolean).length, ...this.counters };
  }

  contextInfo(cid: number): CompressorContextInfo | undefined {
    const flow: Flow | undefined = this.flows.entries[cid];
    return flow && Object.assign(summarize(flow), flow.counters);
  }

  lastPacket(): CompressorPacketInfo | undefined {
    const flow = this.flows.newest;
    return flow && Object.assign(summarize(flow), this.last, { isNewContext: this.lastWasNew });
  }

  private adopt(settings: CompressorSettings): void {
    this.flows.configure(settings);
    this.profiles = PROFILES.filter(({ id }) => settings.profiles.includes(id));
    this.rtpPorts = new Set(settings.rtpPorts);
    this.outgoing.headers.wasSent = false;
  }

  private parse(packet: Uint8Array | RohcBuffer): Status {
    if (!ArrayBuffer.isView(packet) && packet.isMalformed) return Status.ERROR;
    const bytes = ArrayBuffer.isView(packet) ? packet : packet.data();
    if (bytes.length === 0 || bytes.length > MAX_IP_PACKET) return Status.MALFORMED;
    const { headers } = this.outgoing;
    headers.parse(bytes);
    if (headers.possibleRtpLength === 0) return OK;
    const udpAt = headers.transportAt;
    if (!headers.isLikeLast) this.isRtpPort = this.rtpPorts.has(readU16(bytes, udpAt + 2));
    if (this.isRtpPort || this.settings.isRtp?.(bytes, udpAt)) headers.rtpLength = headers.possibleRtpLength;
    return OK;
  }

  /** Leaves the compressed header in `outgoing`. */
  private encode(packet: Uint8Array | RohcBuffer, time: number): Flow | Status {
    const status = this.parse(packet);
    if (status !== OK) return this.fail(status);
    const { flows, profiles, outgoing } = this;
    const { headers } = outgoing;
    const isPaused = this.pausedFor > 0 && this.pausedFor-- > 0;
    let isRejected = false;
    for (let i = 0; i < profiles.length; i++) {
      const profile = profiles[i];
      if (!profile.isFor(headers) || (isRejected && !profile.isUncompressed)) continue;
      let flow = flows.find(profile, headers);
      if (flow !== undefined) flow.refreshIfDue(flows.settings, time);
      else if ((isPaused && !profile.isUncompressed) || !flows.accepts(profile, headers)) continue;
      else flow = flows.draft(profile, headers);
      if (flow.refusal !== undefined) isRejected = flow.refusal === 'REJECT';
      else if (
        this.encodeFor(flow) &&
        (outgoing.payloadAt <= flows.settings.maxHeader || profile.isUncompressed)
      )
        return flow;
    }
    return this.fail(Status.NO_CONTEXT);
  }

  private encodeFor(flow: Flow): boolean {
    const { outgoing } = this;
    const { out } = outgoing;
    out.clear();
    outgoing.cid = flow.cid;
    outgoing.baseCid = flow.cid;
    outgoing.isSteady = outgoing.headers.isLikeLast && flow === this.flows.newest;
    outgoing.extension = Extension.NONE;
    if (!flow.context.encode(outgoing)) return false;
    return !out.overrun || (out.growIfOverrun() && this.encodeFor(flow));
  }

  private encodedLength(flow: Flow): number {
    const { out, headers, payloadAt } = this.outgoing;
    return flow.cidLength + out.at + headers.copy.at - payloadAt;
  }

  /** Writes the encoded packet, and only now lets it change the context. */
  private emit(flow: Flow, to: Uint8Array, at: number, time: number): void {
    const { outgoing } = this;
    const { out, payloadAt } = outgoing;
    const { bytes, copy } = outgoing.headers;
    const headerLength = flow.cidLength + out.at;
    if (copy.at > payloadAt) copy.copyTo(to, at + headerLength, copy.at - payloadAt, payloadAt);
    writeHeader(out, flow, this.flows.largeCids, to, at);
    this.last.set(outgoing, payloadAt, headerLength, copy.at - payloadAt);
    outgoing.headers.wasSent = true;
    flow.context.commit(outgoing);
    flow.countPacket(time);
    flow.counters.add(this.last);
    this.counters.add(this.last);
    this.lastWasNew = this.flows.use(flow);
    this.baseCid = outgoing.baseCid;
    this.segmenter.discard();
    if (this.flows.settings.trace === undefined) return;
    this.tracePacket(flow.cid, flow.profile.id, this.lastWasNew);
    this.traceBytes('uncompressed', bytes, flow.profile.id);
    this.traceBytes('compressed', to.subarray(at, at + this.last.compressedLength), flow.profile.id);
  }

  private fail(status: Status): Status {
    return this.traceFailure(status, `packet not compressed: ${status}`);
  }

  private applyFeedback(element: ByteReader, largeCids: boolean): Status {
    const cidAt = element.at;
    const cid = readFeedbackCid(element, largeCids);
    if (cid < 0 || element.remaining === 0) return Status.MALFORMED;
    const flow: Flow | undefined = this.flows.entries[cid];
    if (!flow) return Status.NO_CONTEXT;
    const feedback = readFeedback(element, cidAt, flow.profile.feedbackLayout);
    if (!feedback) return Status.MALFORMED;
    // The Uncompressed profile cannot be refused (RFC 3095 5.10.4).
    if ((feedback.reject || feedback.contextMemory) && !flow.profile.isUncompressed) {
      flow.refusal = feedback.reject ? 'REJECT' : 'CONTEXT_MEMORY';
      if (feedback.reject) this.pausedFor = PAUSE_AFTER_REJECT;
      return OK;
    }
    if (feedback.ackType !== AckType.ACK) this.flows.widen();
    flow.context.receiveFeedback(feedback);
    return OK;
  }
}

function summarize({ cid, profile, context }: Flow): ContextSummary<CompressorState> {
  return { cid, profile: profile.id, mode: context.mode, state: context.state };
}
