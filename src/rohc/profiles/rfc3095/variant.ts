// All that tells the six profiles apart.

import { IpProtocol } from '../../../packet/ip.js';
import { ProfileId } from '../../names.js';

export interface Variant {
  readonly id: ProfileId;
  /** The protocol whose 8-octet header follows the IP headers, or NO_TRANSPORT. */
  readonly transport: number;
  readonly rtp: boolean;
  /** The compressor counts the packets itself, as no header has a sequence number (RFC 3095 5.11). */
  readonly ownSn: boolean;
  readonly snBits: number;
  /** The profile has the static IP-ID and the cancelled mode transition of RFC 3843 3.3 and 3.4. */
  readonly hasRfc3843: boolean;
}

export const NO_TRANSPORT = -1;

function variant(id: ProfileId, transport: number, rtp: boolean): Variant {
  const isEsp = transport === IpProtocol.ESP;
  const hasRfc3843 = transport === NO_TRANSPORT || transport === IpProtocol.UDP_LITE;
  return { id, transport, rtp, ownSn: !rtp && !isEsp, snBits: isEsp ? 32 : 16, hasRfc3843 };
}

export const IP_ONLY = variant(ProfileId.IP, NO_TRANSPORT, false);

export const VARIANTS: readonly Variant[] = [
  variant(ProfileId.RTP, IpProtocol.UDP, true),
  variant(ProfileId.UDP, IpProtocol.UDP, false),
  variant(ProfileId.ESP, IpProtocol.ESP, false),
  IP_ONLY,
  variant(ProfileId.RTP_UDP_LITE, IpProtocol.UDP_LITE, true),
  variant(ProfileId.UDP_LITE, IpProtocol.UDP_LITE, false),
];

/** Compressed headers have fields for this many IP headers (RFC 3843 3.2). */
export const COMPRESSED_IP_HEADERS = 2;

/** Offsets in the UDP and UDP-Lite headers, the ESP header and the RTP header. */
export const Udp = { LENGTH: 4, CHECKSUM: 6 } as const;
export const Esp = { SN: 4 } as const;
export const Rtp = { PAYLOAD_TYPE: 1, SN: 2, TS: 4, SSRC: 8 } as const;

/** The p of an SN sent in `k` bits (RFC 3095 5.7, 5.11 and 5.12). */
export function snShift({ ownSn }: Variant, k: number): number {
  return ownSn ? -1 : k <= 4 ? 1 : (1 << (k - 5)) - 1;
}

/** The p of a TS sent in `k` bits, 2 to 31 (RFC 3095 5.7). */
export function tsShift(k: number): number {
  return (1 << (k - 2)) - 1;
}

/** The signed distance from one SN to another. */
export function snDistance({ snBits }: Variant, from: number, to: number): number {
  return ((to - from) << (32 - snBits)) >> (32 - snBits);
}
