// IP-ID behaviours (RFC 3095 4.5.5, RFC 3843 3.3, RFC 6846 6.1.2, RFC 5225 6.3.3), and the compressor's choice.

/** With the values that ROHC-TCP and ROHCv2 send. There CONSTANT means zero; in RFC 3843 it is any value. */
export const IpIdBehavior = { SEQUENTIAL: 0, SWAPPED: 1, RANDOM: 2, CONSTANT: 3 } as const;
const { SEQUENTIAL, SWAPPED, RANDOM, CONSTANT } = IpIdBehavior;

export function isSequential(behavior: number): boolean {
  return behavior <= SWAPPED;
}

const inCountingOrder = (id: number, behavior: number): number =>
  behavior === SWAPPED ? (id >> 8) | ((id & 0xff) << 8) : id;

export function offsetOfIpId(id: number, behavior: number, sn: number): number {
  return (inCountingOrder(id, behavior) - sn) & 0xffff;
}

export function ipIdAtOffset(offset: number, behavior: number, sn: number): number {
  return inCountingOrder((offset + sn) & 0xffff, behavior);
}

/** What a family of formats spends on a sequential IP-ID. */
export interface IpIdCosts {
  /** The largest jumps of the offset that cost one octet a packet, and three. */
  readonly smallJump: number;
  readonly mediumJump: number;
  /** The octets that CONSTANT must have been able to save before it is adopted. */
  readonly minConstantSaving: number;
}

const RANDOM_COST = 2;
const MAX_COST = 4;
const IMPOSSIBLE_COST = 16;
/** A change takes several long headers, so another behaviour must have been able to save this many octets. */
const MIN_SAVING = 8;
/** These are usually IRs, which change the behaviour for nothing. */
const FIRST_PACKETS = 3;

/** Picks the behaviour that would have cost the fewest octets of late. */
export class IpIdTracker {
  /** Which IP-IDs may be CONSTANT. */
  constants: 'any' | 'zero' | 'none' = 'any';
  private behavior: number = SEQUENTIAL;
  /** Counts to FIRST_PACKETS. */
  private packets = 0;
  private id = 0;
  private sn = 0;
  /** By behaviour. */
  private readonly savings = [0, 0, 0, 0];
  private hasSavings = false;

  constructor(private readonly costs: IpIdCosts) {}

  /** Changes nothing. */
  behaviorFor(id: number, sn: number, df: number): number {
    const isSettled = this.packets === FIRST_PACKETS && (this.behavior !== CONSTANT || this.isConstant(id));
    return isSettled ? this.behavior : this.choose(id, sn, df);
  }

  private choose(id: number, sn: number, df: number): number {
    // Linux sends zero in a SYN-ACK, and from an unconnected socket that forbids fragments.
    if (this.packets === 0) return id === 0 && df ? CONSTANT : SEQUENTIAL;
    // After the SYN-ACK it counts from a random start.
    if (this.packets === 1 && this.behavior === CONSTANT && !this.isConstant(id)) return SEQUENTIAL;
    let best: number = SEQUENTIAL;
    for (let other = 1; other < this.savings.length; other++)
      if (this.cost(other, id, sn) < this.cost(best, id, sn)) best = other;
    return best;
  }

  /** The packet was sent, and `behavior` is what `behaviorFor` gave for it. */
  record(id: number, sn: number, behavior: number): void {
    if (behavior !== this.behavior) this.adopt(behavior);
    else if (this.packets === FIRST_PACKETS) this.compare(id, sn);
    if (this.packets < FIRST_PACKETS) this.packets++;
    this.id = id;
    this.sn = sn;
  }

  private adopt(behavior: number): void {
    this.behavior = behavior;
    this.savings.fill(0);
    this.hasSavings = false;
  }

  private compare(id: number, sn: number): void {
    const spent = this.cost(this.behavior, id, sn);
    if (spent === 0 && !this.hasSavings) return;
    const { savings } = this;
    let best = 0;
    for (let other = 0; other < savings.length; other++) {
      if (other !== this.behavior)
        savings[other] = Math.max(0, savings[other] + spent - this.cost(other, id, sn));
      if (savings[other] > savings[best]) best = other;
    }
    this.hasSavings = savings[best] > 0;
    const minSaving = best === CONSTANT ? this.costs.minConstantSaving : MIN_SAVING;
    if (savings[best] >= minSaving) this.adopt(best);
  }

  private isConstant(id: number): boolean {
    return id === this.id && (this.constants === 'any' || (this.constants === 'zero' && id === 0));
  }

  /** Roughly the octets that each packet would spend on its IP-ID if the flow went on like this. */
  private cost(behavior: number, id: number, sn: number): number {
    if (behavior === RANDOM) return RANDOM_COST;
    if (behavior === CONSTANT) return this.isConstant(id) ? 0 : IMPOSSIBLE_COST;
    const jump =
      (inCountingOrder(id, behavior) - inCountingOrder(this.id, behavior) - (sn - this.sn)) & 0xffff;
    if (jump <= this.costs.smallJump) return jump === 0 ? 0 : 1;
    return jump <= this.costs.mediumJump ? MAX_COST - 1 : MAX_COST;
  }
}
