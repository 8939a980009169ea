// The numbers of pcapng (draft-ietf-opsawg-pcapng).

import type { Direction } from './record.js';

export const Block = {
  SECTION: 0x0a0d0d0a,
  INTERFACE: 1,
  OBSOLETE_PACKET: 2,
  SIMPLE_PACKET: 3,
  ENHANCED_PACKET: 6,
} as const;

export const Option = {
  END: 0,
  COMMENT: 1,
  INTERFACE_NAME: 2,
  PACKET_FLAGS: 2,
  TIME_RESOLUTION: 9,
  TIME_OFFSET: 14,
} as const;

export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;

/** By the two lowest bits of a packet's flags. */
export const DIRECTIONS: readonly (Direction | undefined)[] = [undefined, 'in', 'out'];

export function padded(length: number): number {
  return Math.ceil(length / 4) * 4;
}
