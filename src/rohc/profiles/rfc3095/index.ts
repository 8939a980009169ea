// The profiles built on RFC 3095, as corrected by RFC 4815: RTP, UDP and ESP, IP-only (RFC 3843) and the two
// for UDP-Lite (RFC 4019).

import type { PacketHeaders } from '../../headers.js';
import type { Profile } from '../../profile.js';
import { Rfc3095Compressor } from './compressor.js';
import { Rfc3095Decompressor } from './decompressor.js';
import { MOST_ITEMS } from './lists.js';
import { COMPRESSED_IP_HEADERS, NO_TRANSPORT, VARIANTS, type Variant } from './variant.js';

function accepts({ transport }: Variant, { ip, ipCount }: PacketHeaders): boolean {
  if (ipCount > COMPRESSED_IP_HEADERS && transport !== NO_TRANSPORT) return false;
  return ip[0].extensionCount <= MOST_ITEMS && (ipCount === 1 || ip[1].extensionCount <= MOST_ITEMS);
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
