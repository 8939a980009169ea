// Steady flows, for tests of the channel.

import { ipPacket, tcpPacket, udpPacket } from '../../support/packets.js';

export const RTP_PORT = 5004;

export const series = (count, make, from = 0) => Array.from({ length: count }, (_, i) => make(from + i));

export const udp = (i, fields) => udpPacket({ id: i, destinationPort: 9, data: [i & 0xff, 1], ...fields });

export const tcp = (i, fields) => tcpPacket({ id: i, seq: 1000 + 2 * i, data: [i & 0xff, 1], ...fields });

export const icmp = (i, fields) => ipPacket({ id: i, ...fields }, 1, [8, 0, i & 0xff, 1]);

export function rtp(i, fields) {
  const data = Buffer.alloc(16, 1);
  data.set([0x80, 0]);
  data.writeUInt16BE(i & 0xffff, 2);
  data.writeUInt32BE(160 * i, 4);
  return udpPacket({ id: i, destinationPort: RTP_PORT, data, ...fields });
}

/** No profile but Uncompressed takes a fragment. */
export const fragment = (i) => udp(i, { fragment: 0x2000 });
