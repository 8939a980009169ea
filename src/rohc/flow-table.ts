// The compressor's contexts: found by flow, refreshed in time, and replaced when the CIDs run out.

import type { PacketHeaders } from './headers.js';
import { Mode, ProfileId, type ReorderRatio } from './names.js';
import type { CompressorChannel, CompressorContext, CompressorEntry, Profile } from './profile.js';
import type { Candidate } from './profile-choice.js';
import type { CompressorSettings } from './settings.js';
import { Tally } from './tally.js';

/** How many of the least recently used contexts are looked at for one that is safe to replace. */
const MOST_PASSED_OVER = 16;

export class Flow implements CompressorEntry {
  readonly cid: number;
  readonly profile: Profile;
  readonly context: CompressorContext;
  readonly key: number;
  readonly tally = new Tally();
  /** The decompressor's word that it cannot take the flow at all, or not under this profile. */
  refusal: 'REJECT' | 'CONTEXT_MEMORY' | undefined = undefined;
  sameKey: Flow | undefined = undefined;
  older: Flow | undefined = undefined;
  newer: Flow | undefined = undefined;
  private packetsSinceIr = 0;
  private packetsSinceFo = 0;
  private irTime = 0;
  private foTime = 0;

  constructor(cid: number, profile: Profile, context: CompressorContext, key: number) {
    this.cid = cid;
    this.profile = profile;
    this.context = context;
    this.key = key;
  }

  /** RFC 3095 5.3.1.1.2. */
  refreshIfDue({ refreshPackets, refreshMilliseconds }: CompressorSettings, time: number): void {
    if (this.context.mode !== Mode.U) return;
    if (
      isDue(this.packetsSinceIr, refreshPackets.ir) ||
      isDue(elapsed(this.irTime, time), refreshMilliseconds.ir)
    ) {
      this.restartTimers(true, time);
      this.context.refresh('IR');
    } else if (
      isDue(this.packetsSinceFo, refreshPackets.fo) ||
      isDue(elapsed(this.foTime, time), refreshMilliseconds.fo)
    ) {
      this.restartTimers(false, time);
      this.context.refresh('FO');
    }
  }

  countPacket(time: number): void {
    this.packetsSinceIr++;
    this.packetsSinceFo++;
    this.irTime ||= time;
    this.foTime ||= time;
  }

  private restartTimers(both: boolean, time: number): void {
    this.packetsSinceFo = 0;
    this.foTime = time;
    if (!both) return;
    this.packetsSinceIr = 0;
    this.irTime = time;
  }
}

function elapsed(since: number, time: number): number {
  return since === 0 || time === 0 ? 0 : time - since;
}

function isDue(passed: number, period: number): boolean {
  return period > 0 && passed >= period;
}

export class FlowTable implements CompressorChannel {
  settings: CompressorSettings;
  readonly largeCids: boolean;
  /** By CID. Only CID 0 can be a gap. */
  readonly entries: (Flow | undefined)[] = [undefined];
  newest: Flow | undefined = undefined;
  private oldest: Flow | undefined = undefined;
  private readonly byKey = new Map<number, Flow>();
  private series = 0;

  constructor(settings: CompressorSettings) {
    this.settings = settings;
    this.largeCids = settings.cidType === 'large';
  }

  get repetitions(): number {
    return this.settings.repetitions;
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

  find(candidate: Candidate, headers: PacketHeaders): Flow | undefined {
    const { profile } = candidate;
    const { newest } = this;
    if (newest?.profile === profile && newest.context.matches(headers)) return newest;
    let flow = this.byKey.get(candidate.flowKey(headers));
    while (flow && !(flow.profile === profile && flow.context.matches(headers))) flow = flow.sameKey;
    return flow;
  }

  /** The flow is not in the table, and replaces none, until `use`. */
  draft(candidate: Candidate, headers: PacketHeaders): Flow {
    const { profile } = candidate;
    const cid = this.freeCid(profile);
    const previous = cid > this.settings.maxCid ? this.replaceable(profile) : undefined;
    const context = profile.createCompressor(this, headers, previous);
    return new Flow(previous?.cid ?? cid, profile, context, candidate.flowKey(headers));
  }

  /** Makes the flow the most recently used. True if it is new. */
  use(flow: Flow): boolean {
    if (flow === this.newest) return false;
    const present: Flow | undefined = this.entries[flow.cid];
    if (present) this.unlink(present);
    if (present !== flow) {
      if (present) this.forgetKey(present);
      this.entries[flow.cid] = flow;
      flow.sameKey = this.byKey.get(flow.key);
      this.byKey.set(flow.key, flow);
    }
    flow.older = this.newest;
    flow.newer = undefined;
    if (this.newest) this.newest.newer = flow;
    else this.oldest = flow;
    this.newest = flow;
    return present !== flow;
  }

  /** Past the largest CID if none is free. */
  private freeCid({ id }: Profile): number {
    const { entries, settings } = this;
    const isIpOnly = (id & 0xff) === ProfileId.IP;
    const sparesZero = settings.spareCidZero && isIpOnly && entries.length <= settings.maxCid;
    return entries[0] || sparesZero ? entries.length : 0;
  }

  /**
   * If the IRs of a new profile were lost, a context whose packets have no CRC would deliver nonsense. So
   * Uncompressed and R-mode contexts go last (RFC 4815 7.2.2).
   */
  private replaceable(profile: Profile): Flow | undefined {
    let flow = this.oldest;
    for (let tried = 0; flow && tried < MOST_PASSED_OVER; tried++, flow = flow.newer) {
      const lacksCrc = flow.profile.id === ProfileId.UNCOMPRESSED || flow.context.mode === Mode.R;
      if (!lacksCrc || flow.profile === profile) return flow;
    }
    return this.oldest;
  }

  private unlink({ older, newer }: Flow): void {
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
  }

  private forgetKey(flow: Flow): void {
    let before = this.byKey.get(flow.key);
    if (before === flow) {
      if (flow.sameKey) this.byKey.set(flow.key, flow.sameKey);
      else this.byKey.delete(flow.key);
      return;
    }
    while (before && before.sameKey !== flow) before = before.sameKey;
    if (before) before.sameKey = flow.sameKey;
  }
}
