// IP packets of every kind that the compressors know, sound and damaged.

import { tcpFlow, V2_NAMES, RTP_PORT as V2_RTP_PORT, v2Flow } from '../rohc/chains/flows.js';
import { RTP_PORT, traffic } from '../rohc/rfc3095/flows.js';
import { ipPacket, tcpPacket } from '../support/packets.js';
import { mutate } from './mutate.js';

export const RTP_PORTS = [RTP_PORT, V2_RTP_PORT];

/** Plain TCP over IPv4, which is all that VJ compresses. */
export function plainTcp(random, count) {
  const flows = Array.from({ length: 1 + random.size(20) }, (_, index) => {
    return { sourcePort: 1024 + index, seq: random.seed(), ack: 1, id: 1, window: 500, data: [] };
  });
  return Array.from({ length: count }, () => {
    const flow = flows[random.size(flows.length)];
    const step = flow.data.length;
    flow.seq += random.chance(0.9) ? step : random.size(2 ** 17);
    flow.ack += random.pick([0, step, random.size(2 ** 17)]);
    flow.id += random.chance(0.8) ? 1 : random.size(2 ** 16);
    if (random.chance(0.1)) flow.window = random.size(2 ** 16);
    flow.flags = random.pick([0x10, 0x10, 0x10, 0x18, 0x18, 0x30, 0x12]);
    flow.options = flow.flags === 0x12 ? [2, 4, 5, 180, 4, 2, 8, 10, ...random.bytes(8)] : [];
    flow.data = random.bytes(random.size(60));
    return tcpPacket(flow);
  });
}

/** GRE, AH, minimal encapsulation and IPv6 options, each as the header before `next`. */
const SHIMS = [
  [47, (next, sn) => [0x30, 0, ...(next === 4 ? [8, 0] : [0x86, 0xdd]), 0, 0, 0, 9, 0, 0, 0, sn]],
  [47, (next) => [0x80, 0, ...(next === 4 ? [8, 0] : [0x86, 0xdd]), 1, 2, 0, 0]],
  [51, (next, sn) => [next, 2, 0, 0, 0, 0, 1, 0, 0, 0, 0, sn, 1, 2, 3, sn]],
  [55, (next) => [next, 0, 0, 0, 192, 0, 2, 9]],
  [60, (next) => [next, 0, 1, 4, 0, 0, 0, 0]],
];

function tunnelled(random, packets) {
  const [protocol, shim] = random.pick(SHIMS);
  const version = random.pick([4, 6]);
  return packets.map((packet, id) =>
    ipPacket({ version, id }, protocol, [...shim(packet[0] >> 4 === 4 ? 4 : 41, id), ...packet]),
  );
}

/** A few flows, interleaved. */
export function mixedTraffic(random, count) {
  const unrest = random.pick([0, 0.02, 0.2]);
  const makers = [
    (length) => plainTcp(random, length),
    (length) => tcpFlow(random.seed(), length, unrest),
    (length) => v2Flow(random.pick(V2_NAMES)[1], random.seed(), length, unrest),
    (length) => traffic(random.seed(), length, 1, { churn: 2 * unrest }),
  ];
  const number = 1 + random.size(5);
  const flows = Array.from({ length: number }, () => {
    const packets = random.pick(makers)(Math.ceil(count / number));
    return random.chance(0.1) ? tunnelled(random, packets) : packets;
  });
  return flows[0].flatMap((_, index) => flows.map((flow) => flow[index]));
}

/** Damages a packet, and mostly mends its outer length and checksum so that the damage is reached. */
export function mutatePacket(random, original) {
  const packet = Buffer.from(mutate(random, original, 65535));
  const headerLength = (packet[0] & 15) * 4;
  if (random.chance(0.1) || packet.length < Math.max(40, headerLength)) return new Uint8Array(packet);
  if (packet[0] >> 4 === 6) packet.writeUInt16BE(packet.length - 40, 4);
  else {
    packet.writeUInt16BE(packet.length, 2);
    packet.writeUInt16BE(0, 10);
    let sum = 0;
    for (let at = 0; at < headerLength; at += 2) sum += packet.readUInt16BE(at);
    packet.writeUInt16BE(0xffff - (sum % 0xffff || 0xffff), 10);
  }
  return new Uint8Array(packet);
}
