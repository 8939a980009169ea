import { NO_BYTES, readI32 } from '../base/bytes.js';
import { IPV4_HEADER_LENGTH, IPV6_HEADER_LENGTH, IpProtocol, Ipv4, Ipv6 } from '../packet/ip.js';
import { tcpHeaderLength } from '../packet/tcp.js';
import { PacketWriter } from './encodings/cursor.js';
import type { Profile } from './profile.js';

export const UDP_HEADER_LENGTH = 8;
const ESP_HEADER_LENGTH = 8;
export const RTP_HEADER_LENGTH = 12;
export const MAX_IP_HEADERS = 16;

/** Offsets from the start of the UDP, UDP-Lite or ESP header. RTP follows the first two. */
export const At = {
  /** Or the checksum coverage. */
  LENGTH: 4,
  CHECKSUM: 6,
  ESP_SN: 4,
  RTP_FLAGS: 8,
  RTP_TYPE: 9,
  RTP_SN: 10,
  RTP_TS: 12,
  SSRC: 16,
  CSRCS: 20,
} as const;

const IPV4_WITHOUT_OPTIONS = 0x45;
const NOT_DONT_FRAGMENT = 0xbfff;
/** The copy of a packet grows if it needs more. */
const USUAL_PACKET_ROOM = 2048;
const RTP_VERSION = 2;
const RTP_MARKER = 0x80;
/** In `lastWords`, behind those of the IP header. */
const Word = { LAYOUT: 10, PORTS: 11, RTP_FLAGS: 12, SSRC: 13 } as const;
// V8 folds a constant of the module's own, but looks an import up at every use.
const { TCP, UDP, UDP_LITE, ESP, IPV4, IPV6, HOP_BY_HOP, ROUTING, DESTINATION_OPTIONS } = IpProtocol;
const { FRAGMENT, TTL, SOURCE, DESTINATION } = Ipv4;

/** One IP header and its extension headers. */
export class IpHeader {
  version = 0;
  at = 0;
  /** Where the fixed header ends and any hop-by-hop, routing and destination options headers start. */
  extensionsAt = 0;
  extensionCount = 0;
  /** Where the extension headers end. */
  end = 0;
  /** The protocol at `end`. */
  protocol = 0;
}

/** The length of the hop-by-hop, routing or destination options header at `at`. */
export function extensionLength(bytes: Uint8Array, at: number): number {
  return (bytes[at + 1] + 1) * 8;
}

export function isTunnel(protocol: number): boolean {
  return protocol === IPV4 || protocol === IPV6;
}

export function isIpv6Extension(protocol: number): boolean {
  return protocol === HOP_BY_HOP || protocol === ROUTING || protocol === DESTINATION_OPTIONS;
}

/**
 * The chain of headers in a packet. It lists only IP headers whose inferred fields are what a decompressor
 * would infer: the length, and for IPv4 the checksum, no options and no flag but DF. The first header that
 * is not so counts as payload.
 */
export class PacketHeaders {
  /** The whole packet and no more. */
  bytes: Uint8Array = NO_BYTES;
  /** The same, to read in words. A copy costs less than a view of the caller's bytes. */
  readonly copy = new PacketWriter(new Uint8Array(USUAL_PACKET_ROOM));
  /** Outermost first; the first `ipCount` are valid. */
  readonly ip: readonly IpHeader[] = Array.from({ length: MAX_IP_HEADERS }, () => new IpHeader());
  ipCount = 0;
  /** The protocol at `transportAt`, after the last IP header; -1 if there is no IP header. */
  protocol = -1;
  transportAt = 0;
  /** The length of a whole TCP, ESP, UDP-Lite or UDP header (whose length field is right), else 0. */
  transportLength = 0;
  /** The length of the RTP header with its CSRCs, if the compressor takes the UDP payload for RTP, else 0. */
  rtpLength = 0;
  /** What `rtpLength` would be: 0 unless the UDP or UDP-Lite payload starts with a whole RTP version 2 header. */
  possibleRtpLength = 0;
  /** Whether the packet parsed before was sent. */
  wasSent = false;
  /**
   * Whether it was, and both have one IP header, no extension header and no CSRC, and agree in all that seldom
   * changes in the IP and RTP headers, and in the ports. Then most comparisons with the context can be skipped.
   */
  isLikeLast = false;
  /** Those fields, in words of the packet before. */
  private readonly lastWords = new Int32Array(16);

  parse(bytes: Uint8Array): void {
    const { copy } = this;
    if (!copy.startWith(bytes) && copy.growIfOverrun()) copy.startWith(bytes);
    this.bytes = bytes;
    this.rtpLength = 0;
    this.possibleRtpLength = 0;
    this.isLikeLast = this.wasSent;
    this.wasSent = false;
    this.protocol = -1;
    this.transportAt = 0;
    this.ipCount = 0;
    const outer = this.ip[0];
    const isSimple = this.parseIp(outer) && !isTunnel(outer.protocol) && outer.extensionCount === 0;
    while (isTunnel(this.protocol) && this.ipCount < MAX_IP_HEADERS && this.parseIp(this.ip[this.ipCount]));
    this.transportLength = this.parseTransport(this.transportAt);
    this.compare(Word.LAYOUT, isSimple ? this.possibleRtpLength : -1);
    if (!isSimple || this.possibleRtpLength > RTP_HEADER_LENGTH) this.isLikeLast = false;
  }

  /** Adds the header at `transportAt`, if it is one that may be listed. */
  private parseIp(header: IpHeader): boolean {
    header.at = this.transportAt;
    // Chains carry the version apart from the protocol that announces it, so the two need not agree.
    header.version = header.at < this.copy.at ? this.copy.bytes[header.at] >> 4 : 0;
    if (!(header.version === 4 ? this.parseIpv4(header) : header.version === 6 && this.parseIpv6(header)))
      return false;
    this.ipCount++;
    this.protocol = header.protocol;
    this.transportAt = header.end;
    return true;
  }

  private compare(index: number, word: number): void {
    if (this.lastWords[index] === word) return;
    this.lastWords[index] = word;
    this.isLikeLast = false;
  }

  private parseIpv4(header: IpHeader): boolean {
    const { view, at: length } = this.copy;
    const { at } = header;
    header.end = header.extensionsAt = at + IPV4_HEADER_LENGTH;
    header.extensionCount = 0;
    if (header.end > length) return false;
    const first = view.getInt32(at);
    const flags = view.getUint16(at + FRAGMENT);
    const third = view.getInt32(at + TTL);
    header.protocol = (third >> 16) & 0xff;
    this.compare(0, (first & ~0xffff) | flags);
    this.compare(1, third >> 16);
    this.compare(2, view.getInt32(at + SOURCE));
    this.compare(3, view.getInt32(at + DESTINATION));
    const isPlain = first >> 24 === IPV4_WITHOUT_OPTIONS && (flags & NOT_DONT_FRAGMENT) === 0;
    return isPlain && (first & 0xffff) === length - at && (third & 0xffff) === ipv4Checksum(view, at);
  }

  private parseIpv6(header: IpHeader): boolean {
    const { bytes, view, at: length } = this.copy;
    const { at } = header;
    let end = at + IPV6_HEADER_LENGTH;
    if (end > length || view.getUint16(at + Ipv6.PAYLOAD_LENGTH) !== length - end) return false;
    for (let word = 0; word < IPV6_HEADER_LENGTH / 4; word++)
      this.compare(word, word === 1 ? view.getUint16(at + Ipv6.NEXT_HEADER) : view.getInt32(at + 4 * word));
    header.extensionsAt = end;
    header.extensionCount = 0;
    header.protocol = bytes[at + Ipv6.NEXT_HEADER];
    while (isIpv6Extension(header.protocol)) {
      if (end + 2 > length || end + extensionLength(bytes, end) > length) return false;
      header.protocol = bytes[end];
      header.extensionCount++;
      end += extensionLength(bytes, end);
    }
    header.end = end;
    return true;
  }

  /** Gives `transportLength`. */
  private parseTransport(at: number): number {
    const { protocol } = this;
    const { view } = this.copy;
    const rest = this.copy.at - at;
    if (rest < UDP_HEADER_LENGTH) return 0;
    this.compare(Word.PORTS, view.getInt32(at));
    if (protocol === TCP) return tcpHeaderLength(this.bytes, at);
    if (protocol === UDP || protocol === UDP_LITE) return this.parseUdp(view, at, rest);
    return protocol === ESP ? ESP_HEADER_LENGTH : 0;
  }

  private parseUdp(view: DataView, at: number, rest: number): number {
    if (this.protocol === UDP && view.getUint16(at + At.LENGTH) !== rest) return 0;
    const first = rest < UDP_HEADER_LENGTH + RTP_HEADER_LENGTH ? 0 : view.getUint16(at + At.RTP_FLAGS);
    const rtpLength = RTP_HEADER_LENGTH + 4 * ((first >> 8) & 0x0f);
    if (first >> 14 === RTP_VERSION && UDP_HEADER_LENGTH + rtpLength <= rest) {
      this.possibleRtpLength = rtpLength;
      this.compare(Word.RTP_FLAGS, first & ~RTP_MARKER);
      this.compare(Word.SSRC, view.getInt32(at + At.SSRC));
    }
    return UDP_HEADER_LENGTH;
  }
}

/** Equal for all packets of a flow under this profile, and small enough to be a fast key. */
export function flowKey({ bytes, ip, ipCount, transportAt }: PacketHeaders, profile: Profile): number {
  if (profile.isUncompressed) return 0;
  let key: number = profile.id;
  for (let level = 0; level < Math.min(ipCount, 2); level++) {
    const { at, version, extensionsAt } = ip[level];
    for (let word = at + (version === 4 ? Ipv4.SOURCE : Ipv6.SOURCE); word < extensionsAt; word += 4)
      key = mix(key, bytes, word);
  }
  if (profile.protocol >= 0) key = mix(key, bytes, transportAt);
  if (profile.hasRtp) key = mix(key, bytes, transportAt + At.SSRC);
  return key >>> 2;
}

function mix(key: number, bytes: Uint8Array, at: number): number {
  return Math.imul(key ^ (key >>> 15) ^ readI32(bytes, at), 0x9e3779b1);
}

const halves = (word: number): number => (word >>> 16) + (word & 0xffff);

/** The checksum for an IPv4 header without options. */
export function ipv4Checksum(view: DataView, at: number): number {
  const addresses = halves(view.getInt32(at + SOURCE)) + halves(view.getInt32(at + DESTINATION));
  const sum =
    halves(view.getInt32(at)) + halves(view.getInt32(at + 4)) + view.getUint16(at + TTL) + addresses;
  return ~halves(halves(sum)) & 0xffff;
}
