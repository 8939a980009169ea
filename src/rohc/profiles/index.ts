import type { Profile } from '../profile.js';
import { RFC3095_PROFILES } from './rfc3095/index.js';
import { TCP } from './tcp/index.js';
import { UNCOMPRESSED } from './uncompressed.js';
import { V2_PROFILES } from './v2/index.js';

/** Every profile that a channel can enable. */
export const PROFILES: readonly Profile[] = [UNCOMPRESSED, ...RFC3095_PROFILES, TCP, ...V2_PROFILES];
