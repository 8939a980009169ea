// The headers in front of the transport header, as ROHC-TCP and ROHCv2 see them (RFC 6846 6.2, RFC 5225 6.5).
// A context keeps the last uncompressed header as bytes; a Chain says where each part of it lies.

import { readU16, writeU16 } from '../../../base/bytes.js';
import { IPV6_HEADER_LENGTH, IpProtocol, Ipv4, Ipv6 } from '../../../packet/ip.js';
import { IpIdBehavior, ipIdAtOffset, isSequential, offsetOfIpId } from '../../encodings/ip-id.js';
import { decodeLsb } from '../../encodings/lsb.js';
import { extensionLength, ipv4Checksum, isTunnel, type PacketHeaders } from '../../headers.js';
import type { ReorderRatio } from '../../names.js';
import { type IncomingPacket, NO_TRANSPORT, type Profile } from '../../profile.js';

/** Whose chain items. Those of the ROHCv2 IP-only profile also carry the MSN and the reorder ratio. */
export type Dialect = 'tcp' | 'v2' | 'v2-ip-only';

export function dialectOf({ engine, protocol }: Profile): Dialect {
  return engine === 'tcp' ? 'tcp' : protocol === NO_TRANSPORT ? 'v2-ip-only' : 'v2';
}

/** Bounds the memory of a context. */
export const MAX_CHAIN_LENGTH = 8192;

/** librohc reads no more than these, so no more are sent. More are accepted. */
const MAX_IP_HEADERS_SENT = 2;
const MAX_EXTENSIONS_SENT = 3;

const { TOS, TOTAL_LENGTH, ID, FRAGMENT, CHECKSUM } = Ipv4;

export class ChainItem {
  // These are only for IP headers.
  readonly isIpv4: boolean;
  readonly protocolAt: number;
  readonly ttlAt: number;
  readonly addressesAt: number;
  readonly addressesLength: number;

  /** `kind` is the protocol number of the header. `level` is how many IP headers are outside an IP header, else -1. */
  constructor(
    readonly kind: number,
    readonly at: number,
    readonly length: number,
    readonly level: number,
  ) {
    this.isIpv4 = kind === IpProtocol.IPV4;
    this.protocolAt = at + (this.isIpv4 ? Ipv4.PROTOCOL : Ipv6.NEXT_HEADER);
    this.ttlAt = at + (this.isIpv4 ? Ipv4.TTL : Ipv6.HOP_LIMIT);
    this.addressesAt = at + (this.isIpv4 ? Ipv4.SOURCE : Ipv6.SOURCE);
    this.addressesLength = at + length - this.addressesAt;
  }

  /** The type of service or traffic class: DSCP and ECN. */
  readTos(bytes: Uint8Array): number {
    return this.isIpv4 ? bytes[this.at + TOS] : (readU16(bytes, this.at) >> 4) & 0xff;
  }

  writeTos(bytes: Uint8Array, tos: number): void {
    if (this.isIpv4) bytes[this.at + TOS] = tos;
    else writeU16(bytes, this.at, (readU16(bytes, this.at) & 0xf00f) | (tos << 4));
  }

  readDf(bytes: Uint8Array): number {
    return this.isIpv4 ? bytes[this.at + FRAGMENT] >> 6 : 0;
  }

  writeDf(bytes: Uint8Array, df: number): void {
    if (this.isIpv4) bytes[this.at + FRAGMENT] = df << 6;
  }

  readIpId(bytes: Uint8Array): number {
    return this.isIpv4 ? readU16(bytes, this.at + ID) : 0;
  }

  writeIpId(bytes: Uint8Array, id: number): void {
    if (this.isIpv4) writeU16(bytes, this.at + ID, id);
  }

  readFlowLabel(bytes: Uint8Array): number {
    return ((bytes[this.at + 1] & 0x0f) << 16) | readU16(bytes, this.at + 2);
  }
}

const NO_ITEM: Readonly<ChainItem> = new ChainItem(-1, 0, 0, -1);

export class Chain {
  readonly items: ChainItem[] = [];
  innermost = NO_ITEM;
  /** In bytes, and so where the transport header starts. */
  length = 0;
  /** The protocol that follows. */
  protocol = -1;

  constructor(readonly dialect: Dialect) {}

  add(kind: number, length: number): void {
    const isIp = isTunnel(kind);
    const item = new ChainItem(kind, this.length, length, isIp ? this.innermost.level + 1 : -1);
    this.items.push(item);
    if (isIp) this.innermost = item;
    this.length += length;
  }
}

/** A chain, and the control fields that the items of its IP headers carry. */
export class IpControl {
  chain = new Chain('tcp');
  msn = 0;
  behavior: number = IpIdBehavior.RANDOM;
  /** Two bits for each outer header, by level. */
  outerBehaviors = 0;
  /** The innermost IP-ID less the MSN. */
  ipIdOffset = 0;
  reorderRatio: ReorderRatio = 0;

  /** False if the irregular chain is sure to have nothing for the IP headers. */
  get hasIrregularIp(): boolean {
    return this.chain.items.length > 1 || !isSequential(this.behavior);
  }

  copyIpControl(from: IpControl): void {
    this.chain = from.chain;
    this.msn = from.msn;
    this.behavior = from.behavior;
    this.outerBehaviors = from.outerBehaviors;
    this.ipIdOffset = from.ipIdOffset;
    this.reorderRatio = from.reorderRatio;
  }

  /** `k` bits came of a sequential IP-ID's offset, or 16 of the IP-ID itself. With none the offset stays. */
  restoreIpId(bytes: Uint8Array, bits: number, k: number, p: number): void {
    const offset = decodeLsb(bits, k, this.ipIdOffset, p, 16);
    this.chain.innermost.writeIpId(bytes, k === 16 ? bits : ipIdAtOffset(offset, this.behavior, this.msn));
  }

  behaviorOf(ip: ChainItem): number {
    return ip === this.chain.innermost ? this.behavior : (this.outerBehaviors >>> (2 * ip.level)) & 3;
  }

  setBehavior(ip: ChainItem, behavior: number): void {
    const shift = 2 * ip.level;
    if (ip === this.chain.innermost) this.behavior = behavior;
    else this.outerBehaviors = (this.outerBehaviors & ~(3 << shift)) | (behavior << shift);
  }
}

export function isSendableChain(headers: PacketHeaders): boolean {
  if (headers.ipCount > MAX_IP_HEADERS_SENT || headers.transportAt > MAX_CHAIN_LENGTH) return false;
  return maxExtensions(headers) <= MAX_EXTENSIONS_SENT;
}

/** The most extension headers on any IP header that a compressor takes. */
export function maxExtensions(headers: PacketHeaders): number {
  return Math.max(headers.ip[0].extensionCount, headers.ip[ipHeadersSent(headers) - 1].extensionCount);
}

/** How many of the packet's IP headers a compressor takes; any others are payload. */
export function ipHeadersSent(headers: PacketHeaders): number {
  return Math.min(headers.ipCount, MAX_IP_HEADERS_SENT);
}

export function chainOf(headers: PacketHeaders, dialect: Dialect): Chain {
  const { bytes } = headers;
  const chain = new Chain(dialect);
  for (let level = 0; level < ipHeadersSent(headers); level++) {
    const ip = headers.ip[level];
    chain.add(ip.version === 4 ? IpProtocol.IPV4 : IpProtocol.IPV6, ip.extensionsAt - ip.at);
    chain.protocol = bytes[chain.innermost.protocolAt];
    while (chain.length < ip.end) {
      const at = chain.length;
      chain.add(chain.protocol, extensionLength(bytes, at));
      chain.protocol = bytes[at];
    }
  }
  return chain;
}

/** Fills in the lengths, the IPv4 checksums and the IP-ID offset. False if the packet is too long for IP. */
export function inferIpFields(packet: IncomingPacket, control: IpControl): boolean {
  const { view } = packet.out;
  const { items, innermost } = control.chain;
  const total = packet.out.at + packet.payloadLength;
  packet.sn = control.msn;
  const id = innermost.isIpv4 ? view.getUint16(innermost.at + ID) : 0;
  control.ipIdOffset = offsetOfIpId(id, control.behavior, control.msn);
  for (let i = 0; i < items.length; i++) {
    const item = items[i];
    if (item.level < 0) continue;
    const length = total - item.at - (item.isIpv4 ? 0 : IPV6_HEADER_LENGTH);
    if (length > 0xffff) return false;
    view.setUint16(item.at + (item.isIpv4 ? TOTAL_LENGTH : Ipv6.PAYLOAD_LENGTH), length);
    if (item.isIpv4) view.setUint16(item.at + CHECKSUM, ipv4Checksum(view, item.at));
  }
  return true;
}
