// The profiles built on RFC 3095, as corrected by RFC 4815: RTP, UDP and ESP, IP-only (RFC 3843) and the two
// for UDP-Lite (RFC 4019).

import { extensionLength, type IpHeader, type PacketHeaders } from '../../headers.js';
import type { Profile } from '../../profile.js';
import { Rfc3095Compressor } from './compressor.js';
import { Rfc3095Decompressor } from './decompressor.js';
import { COMPRESSED_IP_HEADERS, NO_TRANSPORT, VARIANTS, type Variant } from './variant.js';

// The RFC allows 15 extension headers of any length, but librohc's decompressor has room for no more than this.
const MOST_EXTENSIONS = 3;
const LONGEST_EXTENSION = 40;

function hasModestExtensions(bytes: Uint8Array, { extensionsAt, extensionCount, end }: IpHeader): boolean {
  for (let at = extensionsAt; at < end; at += extensionLength(bytes, at)) {
    if (extensionLength(bytes, at) > LONGEST_EXTENSION) return false;
  }
  return extensionCount <= MOST_EXTENSIONS;
}

function accepts({ transport }: Variant, { bytes, ip, ipCount }: PacketHeaders): boolean {
  if (ipCount > COMPRESSED_IP_HEADERS && transport !== NO_TRANSPORT) return false;
  return hasModestExtensions(bytes, ip[0]) && (ipCount === 1 || hasModestExtensions(bytes, ip[1]));
}

export const RFC3095_PROFILES: readonly Profile[] = VARIANTS.map((variant) => ({
  id: variant.id,
  feedbackLayout: 'rfc3095',
  snBits: variant.snBits,
  accepts: (headers) => accepts(variant, headers),
  createCompressor: (channel, headers, previous) =>
    new Rfc3095Compressor(variant, channel, headers, previous),
  createDecompressor: (channel, previous) => new Rfc3095Decompressor(variant, channel, previous),
}));
