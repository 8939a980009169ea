// Finds what a captured frame carries, and frames what we write.

import { readU16, writeU16 } from '../base/bytes.js';
import { claimedLength, ipVersion, MAX_IP_PACKET } from '../packet/ip.js';
import { ALL_STATIONS, Protocol, protocolOffset, UNNUMBERED_INFORMATION } from '../ppp/protocols.js';
import { ROHC_ETHERTYPE } from '../rohc/names.js';
import { type CaptureRecord, type Direction, LinkType } from './record.js';

export type Content = 'ip' | 'rohc' | 'rohcSmallCids' | 'rohcLargeCids' | 'vjCompressed' | 'vjUncompressed';

export interface Payload {
  content: Content;
  bytes: Uint8Array;
  direction: Direction | undefined;
  /** PPP alone mixes plain IP with compressed packets. */
  overPpp?: true;
}

const ETHERTYPE_IPV4 = 0x0800;
const ETHERTYPE_IPV6 = 0x86dd;
const ETHERTYPES: Readonly<Partial<Record<number, Content>>> = {
  [ETHERTYPE_IPV4]: 'ip',
  [ETHERTYPE_IPV6]: 'ip',
  [ROHC_ETHERTYPE]: 'rohc',
};
const VLAN_TAGS = [0x8100, 0x88a8, 0x9100];
const VLAN_TAG_LENGTH = 4;

/** Where a link header has its Ethertype, and how long it is. */
interface HeaderLayout {
  readonly typeAt: number;
  readonly length: number;
}
const ETHERNET_HEADER: HeaderLayout = { typeAt: 12, length: 14 };
const SLL_HEADER: HeaderLayout = { typeAt: 14, length: 16 };
const SLL2_HEADER: HeaderLayout = { typeAt: 0, length: 20 };
const LOOPBACK_HEADER_LENGTH = 4;

const PPP_VJ = { vjCompressed: Protocol.COMPRESSED_TCP, vjUncompressed: Protocol.UNCOMPRESSED_TCP } as const;
const PPP_PROTOCOLS: Readonly<Partial<Record<number, Content>>> = {
  [Protocol.ROHC_SMALL_CIDS]: 'rohcSmallCids',
  [Protocol.ROHC_LARGE_CIDS]: 'rohcLargeCids',
  [Protocol.IP]: 'ip',
  [Protocol.IPV6]: 'ip',
  [Protocol.COMPRESSED_TCP]: 'vjCompressed',
  [Protocol.UNCOMPRESSED_TCP]: 'vjUncompressed',
};

/** AF_INET, and AF_INET6 on Linux, Windows, the BSDs and macOS. */
const IP_FAMILIES = [2, 10, 23, 24, 28, 30];
/** What some systems write in place of `LinkType.RAW`. */
const OLD_RAW = [12, 14];
/** The longest frame check sequence that may follow a packet. */
const MAX_TRAILER = 4;

/** Undefined for a frame of another link type or protocol. */
export function unwrap({ linkType, bytes, direction }: CaptureRecord): Payload | undefined {
  switch (OLD_RAW.includes(linkType) ? LinkType.RAW : linkType) {
    case LinkType.RAW:
    case LinkType.IPV4:
    case LinkType.IPV6:
      return isIp(bytes) ? { content: 'ip', bytes, direction } : undefined;
    case LinkType.NULL:
    case LinkType.LOOP:
      return byAddressFamily(bytes, direction);
    case LinkType.ETHERNET:
      return byEthertype(bytes, ETHERNET_HEADER, direction);
    case LinkType.LINUX_SLL:
      return byEthertype(bytes, SLL_HEADER, direction);
    case LinkType.LINUX_SLL2:
      return byEthertype(bytes, SLL2_HEADER, direction);
    case LinkType.PPP:
    case LinkType.PPP_HDLC:
      return byPppProtocol(bytes, direction);
    case LinkType.PPP_WITH_DIR:
      return byPppProtocol(bytes.subarray(1), bytes[0] === 0 ? 'in' : 'out');
    default:
      return undefined;
  }
}

function isIp(bytes: Uint8Array): boolean {
  return ipVersion(bytes) === 4 || ipVersion(bytes) === 6;
}

function byAddressFamily(frame: Uint8Array, direction?: Direction): Payload | undefined {
  // The family is a 32-bit number in the byte order of whichever host wrote it.
  const family = frame[0] | frame[3];
  if (!IP_FAMILIES.includes(family)) return undefined;
  return payloadOf('ip', frame.subarray(LOOPBACK_HEADER_LENGTH), direction);
}

function byEthertype(frame: Uint8Array, header: HeaderLayout, direction?: Direction): Payload | undefined {
  let type = readU16(frame, header.typeAt);
  let at = header.length;
  while (VLAN_TAGS.includes(type) && at + VLAN_TAG_LENGTH <= frame.length) {
    type = readU16(frame, at + 2);
    at += VLAN_TAG_LENGTH;
  }
  return payloadOf(ETHERTYPES[type], frame.subarray(at), direction);
}

export function byPppProtocol(frame: Uint8Array, direction?: Direction): Payload | undefined {
  let at = protocolOffset(frame);
  if (frame[at] === 0) at++;
  const payload = payloadOf(PPP_PROTOCOLS[frame[at]], frame.subarray(at + 1), direction);
  return payload && Object.assign(payload, { overPpp: true });
}

/** Cuts the link's padding and trailer off an IP packet. */
function payloadOf(
  content: Content | undefined,
  bytes: Uint8Array,
  direction?: Direction,
): Payload | undefined {
  if (content === undefined || bytes.length === 0) return undefined;
  if (content !== 'ip') return { content, bytes, direction };
  if (!isIp(bytes)) return undefined;
  // A packet too long for its length field is left whole, to be reported as such.
  const fitsLengthField = bytes.length <= MAX_IP_PACKET + MAX_TRAILER;
  const length = fitsLengthField ? claimedLength(bytes) : 0;
  return { content, bytes: length > 0 ? bytes.subarray(0, length) : bytes, direction };
}

/** What goes in front of a ROHC packet under `LinkType.ETHERNET`. */
export function rohcFrameHeader(): Uint8Array {
  const header = new Uint8Array(ETHERNET_HEADER.length);
  writeU16(header, ETHERNET_HEADER.typeAt, ROHC_ETHERTYPE);
  return header;
}

/** What goes in front of a sent packet under `LinkType.PPP_WITH_DIR`. */
export function pppFrameHeader(content: 'ip' | keyof typeof PPP_VJ, packet: Uint8Array): Uint8Array {
  const ipProtocol = ipVersion(packet) === 4 ? Protocol.IP : Protocol.IPV6;
  const protocol = content === 'ip' ? ipProtocol : PPP_VJ[content];
  return Uint8Array.of(1, ALL_STATIONS, UNNUMBERED_INFORMATION, 0, protocol);
}
