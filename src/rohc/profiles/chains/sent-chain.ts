import { sameBytes } from '../../../base/bytes.js';
import { Ipv4 } from '../../../packet/ip.js';
import { IpIdBehavior, type IpIdCosts, IpIdTracker, offsetOfIpId } from '../../encodings/ip-id.js';
import { Refresh } from '../../encodings/window.js';
import type { PacketHeaders } from '../../headers.js';
import type { OutgoingPacket, Profile } from '../../profile.js';
import { type Chain, type ChainItem, chainOf, dialectOf, IpControl, ipHeadersSent } from './chain.js';
import { staticLength } from './extension-items.js';

/** What a packet can change, as bits of a mask. `Refresh` has the lowest two, and a profile those from bit 9 up. */
export const Change = {
  DSCP: 1 << 2,
  ECN: 1 << 3,
  TTL: 1 << 4,
  DF: 1 << 5,
  BEHAVIOR: 1 << 6,
  OUTER_TOS: 1 << 7,
  OUTER_TTL: 1 << 8,
} as const;

const { RANDOM, CONSTANT } = IpIdBehavior;
const { ID } = Ipv4;
const ECN_MASK = 3;
/** UDP and RTP with 15 CSRCs. TCP with all its options is shorter. */
const MAX_AFTER_CHAIN = 80;
/** The shortest formats have about four bits of IP-ID offset, which several references share. */
const IP_ID_COSTS: Readonly<IpIdCosts> = { smallJump: 4, mediumJump: 64, minConstantSaving: 4 };

/** The last header that a compressor sent, and how the next differs from it. */
export class SentChain {
  readonly chain: Chain;
  readonly last: Uint8Array;
  readonly control = new IpControl();
  /** The control fields of the packet being compressed. */
  readonly next = new IpControl();
  /** Its innermost IP-ID and DF flag. */
  id = 0;
  df = 0;
  private readonly idTracker = new IpIdTracker(IP_ID_COSTS);
  private proposed: number = RANDOM;

  constructor(headers: PacketHeaders, profile: Profile) {
    this.idTracker.constants = 'zero';
    this.chain = chainOf(headers, dialectOf(profile));
    this.control.chain = this.chain;
    this.last = new Uint8Array(this.chain.length + MAX_AFTER_CHAIN);
    headers.copy.copyTo(this.last, 0, Math.min(this.last.length, headers.copy.at));
    for (const item of this.chain.items) if (item.level >= 0) this.control.setBehavior(item, CONSTANT);
  }

  /** Whether the static chain is the same, or else the same but for flow labels. */
  matches(headers: PacketHeaders, withFlowLabels: boolean): boolean {
    const { bytes } = headers;
    const { last, chain } = this;
    const level = ipHeadersSent(headers) - 1;
    if (level !== chain.innermost.level || headers.ip[level].end !== chain.length) return false;
    for (let i = 0; i < chain.items.length; i++) {
      const item = chain.items[i];
      const { at } = item;
      if (item.level < 0) {
        if (!sameBytes(bytes, at, last, at, staticLength(item))) return false;
        continue;
      }
      if ((bytes[at] ^ last[at]) >> 4 !== 0 || bytes[item.protocolAt] !== last[item.protocolAt]) return false;
      if (!sameBytes(bytes, item.addressesAt, last, item.addressesAt, item.addressesLength)) return false;
      if (withFlowLabels && !item.isIpv4 && item.readFlowLabel(bytes) !== item.readFlowLabel(last))
        return false;
    }
    return true;
  }

  /** Sets `next`, and gives the changes. Without `mayInfer` the IP-ID is not tied to the MSN. */
  compare({ headers, isSteady }: OutgoingPacket, msn: number, mayInfer: boolean): number {
    const { control, next } = this;
    const ip = this.chain.innermost;
    const changes = isSteady ? 0 : this.compareItems(headers.bytes);
    next.msn = msn;
    next.behavior = RANDOM;
    if (ip.isIpv4) {
      const word = headers.copy.view.getInt32(ip.at + ID);
      this.id = word >>> 16;
      this.df = (word >> 14) & 1;
      this.proposed = this.idTracker.behaviorFor(this.id, msn, this.df);
      if (mayInfer || this.proposed === CONSTANT) next.behavior = this.proposed;
      next.ipIdOffset = offsetOfIpId(this.id, next.behavior, msn);
    }
    return next.behavior === control.behavior ? changes : changes | Change.BEHAVIOR;
  }

  commit(): void {
    this.control.copyIpControl(this.next);
    if (this.chain.innermost.isIpv4) this.idTracker.record(this.id, this.next.msn, this.proposed);
  }

  private compareItems(bytes: Uint8Array): number {
    this.next.copyIpControl(this.control);
    return this.chain.items.reduce((changes, item) => changes | this.compareItem(bytes, item), 0);
  }

  private compareItem(bytes: Uint8Array, item: ChainItem): number {
    const { last, next } = this;
    if (item.level < 0) return sameBytes(bytes, item.at, last, item.at, item.length) ? 0 : Refresh.DYNAMIC;
    const isOuter = item !== this.chain.innermost;
    const tos = item.readTos(bytes) ^ item.readTos(last);
    let changes = 0;
    if (tos & ~ECN_MASK) changes |= isOuter ? Change.OUTER_TOS : Change.DSCP;
    if (tos & ECN_MASK) changes |= isOuter ? Change.OUTER_TOS : Change.ECN;
    if (bytes[item.ttlAt] !== last[item.ttlAt]) changes |= isOuter ? Change.OUTER_TTL : Change.TTL;
    if (item.readDf(bytes) !== item.readDf(last)) changes |= isOuter ? Refresh.DYNAMIC : Change.DF;
    // An outer IP-ID is zero or random (RFC 6846 6.1.2), and only a dynamic chain says which.
    if (!isOuter || item.readIpId(bytes) === 0 || next.behaviorOf(item) !== CONSTANT) return changes;
    next.setBehavior(item, RANDOM);
    return changes | Refresh.DYNAMIC;
  }
}
