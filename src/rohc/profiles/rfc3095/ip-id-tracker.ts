// The compressor's guess at how a sender fills in the IP-ID (RFC 3095 4.5.5, RFC 3843 3.3).

import { swapped } from './reference.js';

export interface IdBehaviour {
  readonly nbo: number;
  readonly rnd: number;
  readonly sid: number;
}

const SEQUENTIAL: IdBehaviour = { nbo: 1, rnd: 0, sid: 0 };
const SWAPPED: IdBehaviour = { nbo: 0, rnd: 0, sid: 0 };
const RANDOM: IdBehaviour = { nbo: 1, rnd: 1, sid: 0 };
const STATIC: IdBehaviour = { nbo: 1, rnd: 0, sid: 1 };
/** For IPv6. */
export const NO_ID: IdBehaviour = { nbo: 0, rnd: 0, sid: 0 };

const BEHAVIOURS = [SEQUENTIAL, SWAPPED, RANDOM, STATIC];

/** A window of jumps up to the first size usually fits a packet of type 1, and up to the second an Extension 1. */
const SMALL_JUMP = 16;
const MEDIUM_JUMP = 512;
const RANDOM_COST = 2;
const GREATEST_COST = 4;
/** The octets that another behaviour must have been able to save. STATIC has to be set up with IR-DYN packets. */
const WORTH_A_CHANGE = 8;
const WORTH_A_CHAIN = 16;

export class IpIdTracker {
  /** Cleared for a decompressor that does not know the SID flag. */
  mayBeStatic = true;
  private behaviour = SEQUENTIAL;
  private packets = 0;
  private id = 0;
  private sn = 0;
  /** By behaviour: the octets that it would have saved of late. */
  private readonly savings = [0, 0, 0, 0];
  private hasSavings = false;

  behaviourFor(id: number, sn: number, df: number): IdBehaviour {
    // Linux sends zero from an unconnected socket that forbids fragments.
    if (this.packets === 0) return id === 0 && df ? STATIC : SEQUENTIAL;
    const isBroken = this.behaviour === STATIC && (id !== this.id || !this.mayBeStatic);
    if (this.packets > 1 && !isBroken) return this.behaviour;
    let best = SEQUENTIAL;
    for (const other of BEHAVIOURS) if (this.cost(other, id, sn) < this.cost(best, id, sn)) best = other;
    return best;
  }

  record(id: number, sn: number, df: number): void {
    const used = this.behaviourFor(id, sn, df);
    if (used !== this.behaviour) this.adopt(used);
    else if (this.packets > 1) this.compare(id, sn);
    if (this.packets < 2) this.packets++;
    this.id = id;
    this.sn = sn;
  }

  private adopt(behaviour: IdBehaviour): void {
    this.behaviour = behaviour;
    this.savings.fill(0);
    this.hasSavings = false;
  }

  private compare(id: number, sn: number): void {
    const spent = this.cost(this.behaviour, id, sn);
    if (spent === 0 && !this.hasSavings) return;
    const { savings } = this;
    let best = 0;
    for (let i = 0; i < savings.length; i++) {
      savings[i] = Math.max(0, savings[i] + spent - this.cost(BEHAVIOURS[i], id, sn));
      if (savings[i] > savings[best]) best = i;
    }
    this.hasSavings = savings[best] > 0;
    if (savings[best] >= (BEHAVIOURS[best] === STATIC ? WORTH_A_CHAIN : WORTH_A_CHANGE))
      this.adopt(BEHAVIOURS[best]);
  }

  /** Roughly the octets that each packet would spend on its IP-ID if the flow went on like this. */
  private cost(behaviour: IdBehaviour, id: number, sn: number): number {
    if (behaviour === RANDOM) return RANDOM_COST;
    if (behaviour === STATIC) return id === this.id && this.mayBeStatic ? 0 : WORTH_A_CHAIN;
    const step = behaviour === SEQUENTIAL ? id - this.id : swapped(id) - swapped(this.id);
    const jump = (step - (sn - this.sn)) & 0xffff;
    return jump === 0 ? 0 : jump <= SMALL_JUMP ? 1 : jump <= MEDIUM_JUMP ? GREATEST_COST - 1 : GREATEST_COST;
  }
}
