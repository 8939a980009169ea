// ROHC-TCP, profile 0x0006 (RFC 6846).

import { ProfileId } from '../../names.js';
import type { Profile } from '../../profile.js';
import { acceptsTcp, TcpCompressor } from './compressor.js';
import { TcpDecompressor } from './decompressor.js';

export const TCP: Profile = {
  id: ProfileId.TCP,
  feedbackLayout: 'tcp',
  snBits: 16,
  accepts: acceptsTcp,
  createCompressor: (channel, headers, previous) => new TcpCompressor(channel, headers, previous),
  createDecompressor: (channel) => new TcpDecompressor(channel),
};
