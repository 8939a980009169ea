import type { Shape } from './shape.js';

/** The seldom-changing fields that a packet has to carry, as bits. */
export const Change = {
  // For the first IP header. Those of the second are IP_CHANGE_BITS higher.
  TOS: 1 << 0,
  TTL: 1 << 1,
  IP_FLAGS: 1 << 2,
  PAYLOAD_TYPE: 1 << 6,
  RTP_FLAGS: 1 << 7,
  CSRCS: 1 << 8,
  TS_STRIDE: 1 << 9,
  MODE: 1 << 10,
  /** Extension 3 could carry these lists, but librohc does not read them there. */
  EXTENSIONS: 1 << 11,
  /** The SID flag, a static IP-ID or the presence of the UDP checksum. */
  CHAIN_ONLY: 1 << 12,
  EVERYTHING: -1,
} as const;

const IP_CHANGE_BITS = 3;

export const RTP_CHANGES =
  Change.PAYLOAD_TYPE | Change.RTP_FLAGS | Change.CSRCS | Change.TS_STRIDE | Change.MODE;

export function ipChanges(changes: number, index: number): number {
  return (changes >> (index * IP_CHANGE_BITS)) & (Change.TOS | Change.TTL | Change.IP_FLAGS);
}

export function changesBetween(old: Shape, shape: Shape): number {
  let changes = old.hasChecksum === shape.hasChecksum ? 0 : Change.CHAIN_ONLY;
  shape.ip.forEach(({ tos, ttl, df, nbo, rnd, sid, extensions }, index) => {
    const was = old.ip[index];
    const shift = index * IP_CHANGE_BITS;
    if (was.tos !== tos) changes |= Change.TOS << shift;
    if (was.ttl !== ttl) changes |= Change.TTL << shift;
    if (was.df !== df || was.nbo !== nbo || was.rnd !== rnd) changes |= Change.IP_FLAGS << shift;
    if (was.sid !== sid) changes |= Change.CHAIN_ONLY;
    if (was.extensions !== extensions) changes |= Change.EXTENSIONS;
  });
  const { padding, extension, payloadType, csrcs } = shape.rtp;
  if (old.rtp.payloadType !== payloadType || old.rtp.padding !== padding) changes |= Change.PAYLOAD_TYPE;
  if (old.rtp.extension !== extension) changes |= Change.RTP_FLAGS;
  if (old.rtp.csrcs !== csrcs) changes |= Change.CSRCS;
  return changes;
}
