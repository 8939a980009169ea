import type { Profile } from '../profile.js';
import { TCP } from './tcp/index.js';
import { UNCOMPRESSED } from './uncompressed.js';

/** Every profile that a channel can enable. */
export const PROFILES: readonly Profile[] = [UNCOMPRESSED, TCP];
