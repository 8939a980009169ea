// The part of a context that names its flow (RFC 3095 5.7.7).

import { readI32, sameBytes } from '../../../base/bytes.js';
import { ByteReader, ByteWriter } from '../../encodings/cursor.js';
import type { IpHeader, PacketHeaders } from '../../headers.js';
import { At, extensionLength, isTunnel, MAX_IP_HEADERS } from '../../headers.js';
import { NO_TRANSPORT, type Profile } from '../../profile.js';

export interface StaticIp {
  readonly version: number;
  readonly flowLabel: number;
  /** What follows the header and its extension headers. */
  readonly protocol: number;
  /** Where the source and destination addresses are in the chain. */
  readonly addressesAt: number;
}

export interface StaticChain {
  readonly profile: Profile;
  readonly bytes: Uint8Array;
  /** Outermost first. */
  readonly ip: readonly StaticIp[];
  /** Where the ports or the SPI are in the chain. The SSRC follows. */
  readonly transportAt: number;
}

/** The ports, the SPI and the SSRC are each this long. */
export const IDENTIFIER_LENGTH = 4;
/** In the version octet: the chain ends here although an IP header follows (RFC 3843 3.1). */
const LAST_IN_CHAIN = 0x80;
const FLOW_LABEL = 0xfffff;
/** Compressed headers have fields for this many IP headers (RFC 3843 3.2). */
export const COMPRESSED_IP_HEADERS = 2;
// The RFC allows 15 extension headers of any length, but librohc's decompressor has room for no more than this.
const MAX_EXTENSIONS = 3;
const MAX_EXTENSION_LENGTH = 40;

export function addressesLength(version: number): number {
  return version === 4 ? 8 : 32;
}

/** Gives undefined unless a whole chain for the profile is next. */
export function readStaticChain(input: ByteReader, profile: Profile): StaticChain | undefined {
  const start = input.at;
  const ip: StaticIp[] = [];
  for (let more = true; more; ) {
    const first = input.u8();
    const version = (first & ~LAST_IN_CHAIN) >> 4;
    if ((version !== 4 && version !== 6) || ip.length === MAX_IP_HEADERS) return undefined;
    const flowLabel = version === 6 ? ((first << 16) | input.u16()) & FLOW_LABEL : 0;
    const protocol = input.u8();
    ip.push({ version, flowLabel, protocol, addressesAt: input.take(addressesLength(version)) - start });
    more = isTunnel(protocol) && (first & LAST_IN_CHAIN) === 0;
  }
  const transportAt = input.at - start;
  if (profile.protocol !== NO_TRANSPORT) {
    if (ip[ip.length - 1].protocol !== profile.protocol) return undefined;
    input.take(profile.hasRtp ? 2 * IDENTIFIER_LENGTH : IDENTIFIER_LENGTH);
  }
  if (input.overrun) return undefined;
  const bytes = new Uint8Array(input.at - start);
  input.at = start;
  input.copyTo(bytes, 0, bytes.length);
  return { profile, bytes, ip, transportAt };
}

export function isCompressible({ protocol }: Profile, { bytes, ip, ipCount }: PacketHeaders): boolean {
  if (ipCount > COMPRESSED_IP_HEADERS && protocol !== NO_TRANSPORT) return false;
  return hasModestExtensions(bytes, ip[0]) && (ipCount === 1 || hasModestExtensions(bytes, ip[1]));
}

function hasModestExtensions(bytes: Uint8Array, { extensionsAt, extensionCount, end }: IpHeader): boolean {
  for (let at = extensionsAt; at < end; at += extensionLength(bytes, at))
    if (extensionLength(bytes, at) > MAX_EXTENSION_LENGTH) return false;
  return extensionCount <= MAX_EXTENSIONS;
}

/** The chain of a packet that the profile accepts. Any third IP header is left to the payload. */
export function staticChainOf(headers: PacketHeaders, profile: Profile): StaticChain {
  const { bytes, transportAt } = headers;
  const count = Math.min(headers.ipCount, COMPRESSED_IP_HEADERS);
  // Enough for one IP header, and for two. V8 makes arrays of up to 64 bytes much faster.
  const scratch = new ByteWriter(new Uint8Array(count === 1 ? 44 : 80));
  for (let index = 0; index < count; index++) {
    const { version, at, extensionsAt, protocol } = headers.ip[index];
    const first = (version << 4) | (index === count - 1 && isTunnel(protocol) ? LAST_IN_CHAIN : 0);
    if (version === 4) scratch.u16((first << 8) | protocol);
    else scratch.u32((first << 24) | ((readI32(bytes, at) & FLOW_LABEL) << 8) | protocol);
    scratch.copy(bytes, extensionsAt - addressesLength(version), addressesLength(version));
  }
  if (profile.protocol !== NO_TRANSPORT) scratch.copy(bytes, transportAt, IDENTIFIER_LENGTH);
  if (profile.hasRtp) scratch.copy(bytes, transportAt + At.SSRC, IDENTIFIER_LENGTH);
  const chain = readStaticChain(new ByteReader(scratch.bytes), profile);
  if (!chain) throw new Error('The profile does not accept these headers');
  return chain;
}

export function belongsTo(headers: PacketHeaders, chain: StaticChain): boolean {
  const { bytes, transportAt } = headers;
  if (Math.min(headers.ipCount, COMPRESSED_IP_HEADERS) !== chain.ip.length) return false;
  for (let index = 0; index < chain.ip.length; index++) {
    const { version, flowLabel, protocol, addressesAt } = chain.ip[index];
    const header = headers.ip[index];
    if (header.version !== version || header.protocol !== protocol) return false;
    if (version === 6 && (readI32(bytes, header.at) & FLOW_LABEL) !== flowLabel) return false;
    const sourceAt = header.extensionsAt - addressesLength(version);
    if (!sameBytes(bytes, sourceAt, chain.bytes, addressesAt, addressesLength(version))) return false;
  }
  if (chain.profile.protocol === NO_TRANSPORT) return true;
  if (readI32(bytes, transportAt) !== readI32(chain.bytes, chain.transportAt)) return false;
  if (!chain.profile.hasRtp) return true;
  const ssrc = readI32(bytes, transportAt + At.SSRC);
  return ssrc === readI32(chain.bytes, chain.transportAt + IDENTIFIER_LENGTH);
}

/** Whether the profile has the static IP-ID and the cancelled mode transition of RFC 3843 3.3 and 3.4. */
export function hasRfc3843({ protocol, isUdpLite }: Profile): boolean {
  return protocol === NO_TRANSPORT || isUdpLite;
}
