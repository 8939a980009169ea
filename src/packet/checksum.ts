import { readU16, writeU16 } from '../base/bytes.js';
import { hasPorts, IpProtocol, ipVersion, payloadOffset, payloadProtocol } from './ip.js';

const UDP_CHECKSUM = 6;

/** The one's-complement sum of RFC 1071 over `bytes[start, end)`, folded to 16 bits. */
export function onesComplementSum(bytes: Uint8Array, start: number, end: number, initial = 0): number {
  let sum = initial;
  let at = start;
  for (; at + 7 < end; at += 8) {
    sum += (bytes[at] + bytes[at + 2] + bytes[at + 4] + bytes[at + 6]) << 8;
    sum += bytes[at + 1] + bytes[at + 3] + bytes[at + 5] + bytes[at + 7];
  }
  for (; at + 1 < end; at += 2) sum += (bytes[at] << 8) | bytes[at + 1];
  if (at < end) sum += bytes[at] << 8;
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum;
}

/** The checksum that the IPv4 header at `at` should carry, whatever it carries now. */
export function ipv4Checksum(bytes: Uint8Array, at = 0): number {
  const end = at + (bytes[at] & 0x0f) * 4;
  return ~onesComplementSum(bytes, at + 12, end, onesComplementSum(bytes, at, at + 10)) & 0xffff;
}

export function setIpv4Checksum(bytes: Uint8Array, at = 0): void {
  writeU16(bytes, at + 10, ipv4Checksum(bytes, at));
}

/** True if recomputing the checksum gives the very same bits, which a decompressor relies on. */
export function hasExactIpv4Checksum(bytes: Uint8Array, at = 0): boolean {
  return readU16(bytes, at + 10) === ipv4Checksum(bytes, at);
}

/** The sum of a TCP, UDP or ICMPv6 segment and its pseudo-header: 0xffff if its checksum is right. */
export function transportSum(packet: Uint8Array, segmentAt: number, protocol: number): number {
  const addresses =
    packet[0] >> 4 === 4 ? onesComplementSum(packet, 12, 20) : onesComplementSum(packet, 8, 40);
  return onesComplementSum(
    packet,
    segmentAt,
    packet.length,
    addresses + protocol + packet.length - segmentAt,
  );
}

/** Whether the host would drop this well-formed packet for its IPv4, TCP or UDP checksum. */
export function hasWrongChecksum(packet: Uint8Array): boolean {
  const [protocol, segmentAt] = [payloadProtocol(packet), payloadOffset(packet)];
  if (ipVersion(packet) === 4 && onesComplementSum(packet, 0, segmentAt) !== 0xffff) return true;
  if (!hasPorts(packet) || protocol === IpProtocol.UDP_LITE) return false;
  const isOmitted = protocol === IpProtocol.UDP && readU16(packet, segmentAt + UDP_CHECKSUM) === 0;
  return !isOmitted && transportSum(packet, segmentAt, protocol) !== 0xffff;
}
