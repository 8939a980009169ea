// IP-ID behaviours (RFC 6846 6.1.2, RFC 5225 6.3.3).

export const IpIdBehavior = { SEQUENTIAL: 0, SWAPPED: 1, RANDOM: 2, ZERO: 3 } as const;

export function isSequential(behavior: number): boolean {
  return behavior <= IpIdBehavior.SWAPPED;
}

function inCountingOrder(id: number, behavior: number): number {
  return behavior === IpIdBehavior.SWAPPED ? (id >> 8) | ((id & 0xff) << 8) : id;
}

export function offsetOfIpId(id: number, behavior: number, msn: number): number {
  return (inCountingOrder(id, behavior) - msn) & 0xffff;
}

export function ipIdAtOffset(offset: number, behavior: number, msn: number): number {
  return inCountingOrder((offset + msn) & 0xffff, behavior);
}

/** An offset that grows faster than this each packet costs more than the whole IP-ID. */
const LARGEST_DRIFT = 4;
/** Changing behaviour takes several long headers, so one stray IP-ID does not do it. */
const Doubt = { PER_STRAY: 2, RANDOM: 6, MOST: 8 } as const;
/** These packets are usually IRs, which change the behaviour for nothing. */
const FIRST_PACKETS = 3;

/** Picks the behaviour of the innermost IP-ID. */
export class IpIdTrend {
  private packets = 0;
  private doubt = 0;
  private nextDoubt = 0;

  /** `steps` is how far the MSN has moved since `lastId`. */
  propose(id: number, lastId: number, steps: number, current: number): number {
    if (id === 0 && lastId === 0) return IpIdBehavior.ZERO;
    if (this.packets === 0) return IpIdBehavior.SEQUENTIAL;
    if (id - lastId === steps && current === IpIdBehavior.SEQUENTIAL && this.doubt === 0) {
      this.nextDoubt = 0;
      return current;
    }
    const seen = behaviorSeen(id, lastId, steps);
    const stray = seen === IpIdBehavior.RANDOM;
    this.nextDoubt = stray ? Math.min(this.doubt + Doubt.PER_STRAY, Doubt.MOST) : Math.max(this.doubt - 1, 0);
    // Linux sends a SYN-ACK with IP-ID zero, and then counts from a random start.
    if (current === IpIdBehavior.ZERO) return stray ? IpIdBehavior.SEQUENTIAL : seen;
    if (this.packets < FIRST_PACKETS) return seen;
    if (current === IpIdBehavior.RANDOM) return this.nextDoubt === 0 ? seen : current;
    return stray && this.nextDoubt < Doubt.RANDOM ? current : seen;
  }

  commit(): void {
    this.doubt = this.nextDoubt;
    if (this.packets < FIRST_PACKETS) this.packets++;
  }
}

function behaviorSeen(id: number, lastId: number, steps: number): number {
  for (let behavior: number = IpIdBehavior.SEQUENTIAL; isSequential(behavior); behavior++) {
    const drift = offsetOfIpId(id, behavior, steps) - inCountingOrder(lastId, behavior);
    if ((drift & 0xffff) <= LARGEST_DRIFT) return behavior;
  }
  return IpIdBehavior.RANDOM;
}
