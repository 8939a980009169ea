// The compressor's contexts: found by flow, refreshed in time, and replaced when the CIDs run out.

import { Refresh } from './encodings/window.js';
import { Counters } from './endpoint.js';
import { flowKey, type PacketHeaders } from './headers.js';
import { Mode, ProfileId, type ReorderRatio } from './names.js';
import type { CompressorChannel, CompressorContext, CompressorEntry, Profile } from './profile.js';
import { NO_TRANSPORT, Workspace } from './profile.js';
import { ENGINES } from './profiles/index.js';
import type { CompressorSettings } from './settings.js';
import { cidLength } from './wire.js';

/** How many of the least recently used contexts are looked at for one that is safe to replace. */
const MAX_PASSED_OVER = 16;

/** After so many packets with no sign of loss, a widened window is halved. */
const PACKETS_TO_NARROW = 1000;

export class Flow implements CompressorEntry {
  readonly counters = new Counters();
  /** The decompressor's word that it cannot take the flow at all, or not under this profile. */
  refusal: 'REJECT' | 'CONTEXT_MEMORY' | undefined = undefined;
  private packetsSinceIr = 0;
  private packetsSinceFo = 0;
  private irTime = 0;
  private foTime = 0;

  constructor(
    readonly cid: number,
    readonly profile: Profile,
    readonly context: CompressorContext,
    readonly key: number,
    readonly cidLength: number,
  ) {}

  /** RFC 3095 5.3.1.1.2. */
  refreshIfDue({ refreshPackets, refreshMilliseconds }: CompressorSettings, time: number): void {
    const hasTimes = time !== 0 && this.irTime !== 0;
    const isIrDue =
      isDue(this.packetsSinceIr, refreshPackets.ir) ||
      (hasTimes && isDue(time - this.irTime, refreshMilliseconds.ir));
    const isFoDue =
      isDue(this.packetsSinceFo, refreshPackets.fo) ||
      (hasTimes && isDue(time - this.foTime, refreshMilliseconds.fo));
    if ((!isIrDue && !isFoDue) || this.context.mode !== Mode.U) return;
    this.context.refresh(isIrDue ? Refresh.STATIC : Refresh.DYNAMIC);
    this.packetsSinceFo = 0;
    this.foTime = time;
    if (!isIrDue) return;
    this.packetsSinceIr = 0;
    this.irTime = time;
  }

  countPacket(time: number): void {
    this.packetsSinceIr++;
    this.packetsSinceFo++;
    this.irTime ||= time;
    this.foTime ||= time;
  }
}

const isDue = (passed: number, period: number): boolean => period > 0 && passed >= period;

export class FlowTable implements CompressorChannel {
  readonly workspace = new Workspace();
  readonly largeCids: boolean;
  /** By CID. Only CID 0 can be a gap. */
  readonly entries: (Flow | undefined)[] = [undefined];
  newest: Flow | undefined = undefined;
  /** Every packet reads it, so `configure` works it out in advance. */
  repetitions = 0;
  /** The least recently used first. */
  private readonly byAge = new Set<Flow>();
  private readonly byKey = new Map<number, Flow[]>();
  private series = 0;
  /** The width that loss has called for, or 0. All contexts share it, as they share the link. */
  private widened = 0;
  private packetsSinceLoss = 0;

  constructor(public settings: CompressorSettings) {
    this.largeCids = settings.cidType === 'large';
  }

  configure(settings: CompressorSettings, widened: number = this.widened): void {
    this.settings = settings;
    this.widened = widened;
    this.repetitions = Math.max(settings.repetitions, Math.min(widened, settings.maxRepetitions));
  }

  /** Doubles the repetitions, as the optimistic approach has failed (RFC 3095 5.3.1.1.1). */
  widen(): void {
    this.configure(this.settings, 2 * this.repetitions);
    this.packetsSinceLoss = 0;
  }

  get reorderRatio(): ReorderRatio {
    return this.settings.reorderRatio;
  }

  randomSn(): number {
    const { random } = this.settings;
    if (random) return (random() * 0x10000) & 0xffff;
    // Steps of the golden ratio keep successive contexts on one CID far apart.
    this.series = (this.series + 0x9e37) & 0xffff;
    return this.series;
  }

  find(profile: Profile, headers: PacketHeaders): Flow | undefined {
    const { newest } = this;
    if (newest?.profile === profile && (headers.isLikeLast || newest.context.matches(headers))) return newest;
    return this.lookUp(profile, headers);
  }

  private lookUp(profile: Profile, headers: PacketHeaders): Flow | undefined {
    const flows = this.byKey.get(flowKey(headers, profile));
    return flows?.find((flow) => flow.profile === profile && flow.context.matches(headers));
  }

  accepts(profile: Profile, headers: PacketHeaders): boolean {
    return ENGINES[profile.engine].accepts(profile, headers, this.workspace);
  }

  /** The flow is not in the table, and replaces none, until `use`. */
  draft(profile: Profile, headers: PacketHeaders): Flow {
    const free = this.freeCid(profile);
    const previous = free > this.settings.maxCid ? this.replaceable(profile) : undefined;
    const context = new ENGINES[profile.engine].Compressor(this, profile, headers, previous);
    const cid = previous?.cid ?? free;
    return new Flow(cid, profile, context, flowKey(headers, profile), cidLength(cid, this.largeCids));
  }

  /** Counts a packet of the flow. True if the flow is new. */
  use(flow: Flow): boolean {
    if (this.widened > 0 && ++this.packetsSinceLoss % PACKETS_TO_NARROW === 0)
      this.configure(this.settings, this.repetitions >> 1);
    return flow !== this.newest && this.makeNewest(flow);
  }

  private makeNewest(flow: Flow): boolean {
    const present: Flow | undefined = this.entries[flow.cid];
    if (present) this.byAge.delete(present);
    this.byAge.add(flow);
    this.newest = flow;
    if (present === flow) return false;
    if (present) this.forgetKey(present);
    this.entries[flow.cid] = flow;
    this.byKey.set(flow.key, [flow, ...(this.byKey.get(flow.key) ?? [])]);
    return true;
  }

  /** Past the largest CID if none is free. */
  private freeCid({ id, protocol, isUncompressed }: Profile): number {
    const { entries, settings } = this;
    const isIpOnly = protocol === NO_TRANSPORT && !isUncompressed;
    // RFC 4362 4.7: only CID 0 can go without a header.
    const isReserved = id !== ProfileId.RTP_LLA && settings.profiles.includes(ProfileId.RTP_LLA);
    const sparesZero = isReserved || (settings.spareCidZero && isIpOnly);
    return entries[0] || (sparesZero && entries.length <= settings.maxCid) ? entries.length : 0;
  }

  /**
   * If the IRs of a new profile were lost, a context whose packets have no CRC would deliver nonsense. So
   * Uncompressed and R-mode contexts go last (RFC 4815 7.2.2).
   */
  private replaceable(profile: Profile): Flow | undefined {
    let tried = 0;
    for (const flow of this.byAge) {
      const lacksCrc = flow.profile.isUncompressed || flow.context.mode === Mode.R;
      if (!lacksCrc || flow.profile === profile) return flow;
      if (++tried === MAX_PASSED_OVER) break;
    }
    return this.byAge.values().next().value;
  }

  private forgetKey(flow: Flow): void {
    const others = this.byKey.get(flow.key)?.filter((other) => other !== flow) ?? [];
    if (others.length > 0) this.byKey.set(flow.key, others);
    else this.byKey.delete(flow.key);
  }
}
