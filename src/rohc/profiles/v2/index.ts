// The six ROHCv2 profiles (RFC 5225).

import type { Profile } from '../../profile.js';
import { acceptsV2, V2Compressor } from './compressor.js';
import { V2Decompressor } from './decompressor.js';
import { VARIANTS } from './formats.js';

export const V2_PROFILES: readonly Profile[] = VARIANTS.map((variant) => ({
  id: variant.id,
  feedbackLayout: 'v2',
  snBits: variant.msnBits,
  accepts: (headers) => acceptsV2(variant, headers),
  createCompressor: (channel, headers, previous) => new V2Compressor(variant, channel, headers, previous),
  createDecompressor: (channel) => new V2Decompressor(variant, channel),
}));
