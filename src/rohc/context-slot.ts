// What the decompressor keeps for one CID besides the profile's context: its state (RFC 3095 5.3.2.2.3), the
// pace of its feedback and of its packets, and counts.

import type { ChecksumGuard } from './checksum-guard.js';
import { carriesDynamicPart } from './describe.js';
import { Counters } from './endpoint.js';
import { AckType } from './feedback.js';
import { DecompressorState } from './names.js';
import type { DecompressorContext, IncomingPacket, Profile } from './profile.js';
import { DEFAULT_PACKETS_PER_ROUND_TRIP, type DecompressorSettings, type RateLimit } from './settings.js';

export interface Repairs {
  /** All repairs that three good packets confirmed: the sum of the other two. */
  repairedCrcFailures: number;
  repairedSnWraparounds: number;
  repairedSnUpdates: number;
}

export function noRepairs(): Repairs {
  return { repairedCrcFailures: 0, repairedSnWraparounds: 0, repairedSnUpdates: 0 };
}

/** RFC 3095 5.3.2.2.4: two packets are withheld and the third confirms the repair. */
const PACKETS_TO_CONFIRM = 3;
/** Half the reach of the fewest SN bits that a packet has. */
const MIN_WRAPAROUND = 8;
/** Keeps a wild clock within integer arithmetic. */
const MAX_ELAPSED = 2 ** 30;
/** The weight of the newest packet interval in the moving average. */
const INTERVAL_WEIGHT = 1 / 8;
/** After this many round trips of NACKs in vain, the compressor may be using another profile by now. */
const ROUND_TRIPS_OF_NACKS = 2;
const { NC, SC, FC } = DecompressorState;

export class ContextSlot {
  state: DecompressorState = NC;
  readonly counters = new Counters();
  readonly repairs = noRepairs();
  /** From the previous SN to the latest; 1 if there is no telling. */
  snStep = 1;
  /** How many more packets must pass before a repair counts. */
  unconfirmed = 0;
  private repairKind: keyof Repairs = 'repairedSnUpdates';
  private arrivals = 0;
  private stateSince = 0;
  /** The arrivals that count in the present state, and which of the latest of them failed. */
  private attempts = 0;
  private failures: number[] = [];
  /** By ack type: the arrival that it was last sent for, or 0. */
  private sentAt = [0, 0, 0];
  private lastTime = 0;
  private interval = 0;

  /** There is no profile or context while the CID has had only packets that could not be decompressed. */
  constructor(
    readonly cid: number,
    readonly guard: ChecksumGuard,
    readonly profile?: Profile,
    readonly context?: DecompressorContext,
  ) {}

  /** `snStep` is 1 for a packet that says nothing of loss. */
  succeed(packet: IncomingPacket, snStep: number): void {
    const { staticOnly, time } = packet;
    const { guard } = this;
    this.arrivals++;
    this.attempts++;
    if (this.state !== FC || staticOnly || guard.hasGap || guard.mayBeDamaged) this.recover(packet);
    this.snStep = snStep;
    if (time !== 0 && this.lastTime !== 0 && snStep > 0) {
      const interval = (time - this.lastTime) / snStep;
      this.interval += (interval - this.interval) * (this.interval === 0 ? 1 : INTERVAL_WEIGHT);
    }
    this.lastTime = time;
  }

  /** `isUpdate` is for a packet with a 7- or 8-bit CRC. Gives the negative feedback that is called for. */
  fail(isUpdate: boolean, settings: DecompressorSettings): AckType | undefined {
    this.arrivals++;
    this.unconfirmed = 0;
    if (this.state === FC) {
      // After loss a failure is no stray bit error, so the NACK does not wait for the state to change.
      if (!this.failsTooOften(settings.nackLimit)) return this.guard.followsLoss ? AckType.NACK : undefined;
      this.enter(SC);
    } else if (this.state === SC && isUpdate) {
      if (this.failsTooOften(settings.staticNackLimit)) this.enter(NC);
    }
    const patience = ROUND_TRIPS_OF_NACKS * (settings.packetsPerRoundTrip || DEFAULT_PACKETS_PER_ROUND_TRIP);
    const mayRecover = this.state === SC && this.arrivals - this.stateSince < patience;
    return mayRecover ? AckType.NACK : AckType.STATIC_NACK;
  }

  /** From now on only a packet with a strong CRC is trusted. */
  invalidate(): void {
    if (this.state === FC) this.enter(SC);
  }

  /** Whether the rate limit lets this feedback go now; if so, it counts as sent. */
  maySend(ackType: AckType, { k, n }: RateLimit): boolean {
    const sentAt = this.sentAt[ackType];
    if (k === 0 || (sentAt !== 0 && (this.arrivals - sentAt) * k < n)) return false;
    this.sentAt[ackType] = this.arrivals;
    return true;
  }

  /** The time since the last good packet, in packet intervals; 0 if unknown. */
  elapsedPackets(time: number): number {
    if (time === 0 || this.lastTime === 0 || this.interval <= 0) return 0;
    return Math.min(Math.max(0, (time - this.lastTime) / this.interval), MAX_ELAPSED);
  }

  /** After `succeed` for the repaired packet. It was a wraparound if the SN leapt, and the clock with it. */
  startRepair(elapsedPackets: number): void {
    this.unconfirmed = PACKETS_TO_CONFIRM;
    const leapt = Math.min(this.snStep, elapsedPackets) >= MIN_WRAPAROUND;
    this.repairKind = leapt ? 'repairedSnWraparounds' : 'repairedSnUpdates';
  }

  /** Counts a good packet towards a repair. True if it may be delivered. */
  confirmRepair(totals: Repairs): boolean {
    if (--this.unconfirmed > 0) return false;
    for (const repairs of [this.repairs, totals]) {
      repairs.repairedCrcFailures++;
      repairs[this.repairKind]++;
    }
    return true;
  }

  private recover({ staticOnly, type }: IncomingPacket): void {
    const { guard } = this;
    if (!staticOnly && carriesDynamicPart(type)) {
      // The compressor should hear of a repair at once, and damage from now on is news.
      if (guard.mayBeDamaged) this.sentAt.fill(0);
      guard.hasGap = false;
      guard.mayBeDamaged = false;
    }
    const state = staticOnly ? SC : FC;
    if (this.state === state) return;
    this.enter(state);
    this.sentAt = [this.sentAt[AckType.ACK], 0, 0];
  }

  private enter(state: DecompressorState): void {
    this.state = state;
    this.stateSince = this.arrivals;
    this.failures = [];
  }

  private failsTooOften({ k, n }: RateLimit): boolean {
    const { failures } = this;
    failures.push(++this.attempts);
    while (failures[0] <= this.attempts - n) failures.shift();
    return failures.length >= k;
  }
}
