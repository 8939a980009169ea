// Generated flows for ROHC-TCP and ROHCv2. `restlessness` is the chance, each packet, of each kind of surprise.

import { ipPacket, tcpPacket, timestampOption } from '../../support/packets.js';
import { seededRandom } from '../../support/random.js';

export const RTP_PORT = 5004;

export const V2_NAMES = [
  ['RTP', 0x101],
  ['UDP', 0x102],
  ['ESP', 0x103],
  ['IP-only', 0x104],
  ['RTP over UDP-Lite', 0x107],
  ['UDP-Lite', 0x108],
];

const u16 = (value) => [(value >>> 8) & 0xff, value & 0xff];
const u32 = (value) => [...u16(value >>> 16), ...u16(value)];

function dice(seed, restlessness) {
  const random = seededRandom(seed);
  random.pick = (...choices) => choices[random.below(choices.length)];
  random.surprise = () => random() < restlessness;
  /** Of any order of magnitude, in either direction. */
  random.jump = () => random.pick(1, 1, -1) * random.below(2 ** (1 + random.below(32)));
  /** Often just short of wrapping. */
  random.start = (bits, within) => 2 ** bits - 1 - random.below(random.pick(within, 2 ** bits));
  return random;
}

const ID_KINDS = ['counts', 'counts', 'swapped', 'skips', 'random', 'zero', 'constant'];

/** Gives a function that puts the next IP header of a flow around a payload. */
function ipLayer(random, withExtensions) {
  const fields = { version: random.pick(4, 4, 6), flowLabel: random.pick(0, 0xabcde), to: random.below(9) };
  const extensions = fields.version === 6 && withExtensions ? random.pick([], [0], [0, 43, 60]) : [];
  let idKind = random.pick(...ID_KINDS);
  let counter = random.start(16, 100);
  let option = 0;
  return (protocol, payload) => {
    if (random.surprise()) idKind = random.pick(...ID_KINDS);
    if (random.surprise()) counter += random.jump();
    if (random.surprise()) fields.tos = (fields.tos ?? 0) ^ random.pick(1, 2, 0x10, 0xb9);
    if (random.surprise()) fields.ttl = random.pick(63, 64, 255);
    if (random.surprise()) fields.fragment = random.pick(0, 0x4000);
    if (random.surprise()) option = random.below(256);
    counter = (counter + (idKind === 'skips' ? 1 + random.below(5) : 1)) & 0xffff;
    const odd = {
      swapped: (counter >> 8) | (counter << 8),
      random: random.below(65536),
      zero: 0,
      constant: 7,
    };
    const protocols = [...extensions, protocol];
    const headers = extensions.flatMap((kind, i) => [
      protocols[i + 1],
      0,
      0x1e,
      4,
      ...u32(kind === 43 ? 0 : option),
    ]);
    return ipPacket({ ...fields, id: odd[idKind] ?? counter }, protocols[0], [...headers, ...payload]);
  };
}

function ipLayers(random, withExtensions) {
  const inner = ipLayer(random, withExtensions);
  if (random() < 0.7) return inner;
  const outer = ipLayer(random, withExtensions);
  return (protocol, payload) => {
    const packet = inner(protocol, payload);
    return outer(packet[0] >> 4 === 4 ? 4 : 41, packet);
  };
}

function tcpOptions(random, { layout, tsval, tsecr, ack, sack, cookie }) {
  const timestamps = timestampOption(tsval, tsecr);
  const blocks = sack.flatMap((edge) => u32(edge ?? ack + random.jump()));
  return {
    none: [],
    timestamps,
    sack: [...timestamps, 1, 1, 5, 2 + blocks.length, ...blocks],
    sackAlone: [1, 1, 5, 2 + blocks.length, ...blocks],
    syn: [2, 4, 5, cookie, 4, 2, ...timestamps.slice(2), 1, 3, 3, 7],
    generic: [...timestamps, 30, 6, ...u32(cookie), 0, 0],
    twoGeneric: [30, 4, 1, cookie, 254, 4, 2, 2],
  }[layout];
}

const LAYOUTS = ['none', 'timestamps', 'timestamps', 'sack', 'sackAlone', 'syn', 'generic', 'twoGeneric'];

/** One direction of a connection that sends, acknowledges or does both. */
export function tcpFlow(seed, count, restlessness) {
  const random = dice(seed, restlessness);
  const wrap = ipLayers(random, true);
  const tcp = { seq: random.start(32, 5000), ack: random.start(32, 50000), window: 500, urgent: 0 };
  Object.assign(tcp, { tsval: random.start(32, 500), tsecr: random.start(32, 500), cookie: 0 });
  Object.assign(tcp, { sourcePort: 40000 + random.below(600), reserved: 0, sack: [1, 2] });
  let lasting = 0x10;
  let habit;
  return Array.from({ length: count }, (_, index) => {
    if (index === 0 || random.surprise()) {
      habit = {
        size: random.pick(0, 0, 1, 16, 100),
        step: random.pick(0, 1, 1024, 1448),
        mixed: random() < 0.3,
      };
    }
    if (index === 0 || random.surprise()) tcp.layout = random.pick(...LAYOUTS);
    for (const field of ['seq', 'ack', 'window', 'tsval', 'tsecr']) {
      if (random.surprise()) tcp[field] += random.jump();
    }
    if (random.surprise()) tcp.urgent = random.pick(0, 9);
    if (random.surprise()) tcp.reserved = random.pick(0, 0, 5);
    if (random.surprise()) tcp.cookie = random.below(256);
    if (random.surprise()) lasting = random.pick(0x10, 0x10, 0x10, 0x50, 0x90, 0x30, 0);
    if (random.surprise()) {
      const edge = () => random.pick(undefined, tcp.ack + random.below(50000), tcp.ack + random.jump());
      tcp.sack = Array.from({ length: random.pick(2, 4, 6) }, edge);
    }
    tcp.ack += habit.step * (habit.mixed ? random.below(3) : 1);
    tcp.tsval += random.pick(0, 1, 20, 200);
    tcp.tsecr += random.pick(0, 1, 20);
    const flags = lasting | random.pick(0, 8) | (random.surprise() ? random.below(8) : 0);
    const data = random.bytes(habit.mixed ? random.pick(0, habit.size) : habit.size);
    const segment = tcpPacket({ ...tcp, flags, data, options: tcpOptions(random, tcp) }).subarray(20);
    tcp.seq += data.length;
    return wrap(6, segment);
  });
}

function rtpSource(random) {
  const rtp = { sn: random.start(16, 100), ts: random.start(32, 20000), flags: 0x80, type: 0, csrcs: [] };
  let stride = random.pick(160, 160, 1024, 3000);
  const perFrame = random.pick(1, 1, 3);
  return () => {
    const steps = random.surprise() ? random.pick(2, 9, 0, -1, random.jump()) : 1;
    if (random.surprise()) stride = random.pick(160, 80, 0, 2351, 1 << 29);
    if (random.surprise()) rtp.ts += random.pick(stride * random.below(100), random.jump());
    if (random.surprise()) rtp.flags = random.pick(0x80, 0x90, 0xa0);
    if (random.surprise()) rtp.type = random.below(128);
    if (random.surprise()) rtp.csrcs = [...random.bytes(4 * random.pick(0, 0, 1, 2, 15))];
    rtp.sn = (rtp.sn + steps) & 0xffff;
    if (rtp.sn % perFrame === 0) rtp.ts = (rtp.ts + Math.imul(steps, stride)) >>> 0;
    const second = rtp.type | (random.surprise() ? 0x80 : 0);
    return [
      rtp.flags | (rtp.csrcs.length / 4),
      second,
      ...u16(rtp.sn),
      ...u32(rtp.ts),
      1,
      2,
      3,
      4,
      ...rtp.csrcs,
    ];
  };
}

/** A flow for the ROHCv2 profile with this number. */
export function v2Flow(profile, seed, count, restlessness) {
  const random = dice(seed, restlessness);
  const isRtp = profile === 0x101 || profile === 0x107;
  const isLite = profile >= 0x107;
  const wrap = ipLayers(random, isRtp || isLite);
  const nextRtp = isRtp ? rtpSource(random) : () => [];
  let espSn = random.start(32, 100);
  let hasChecksum = random() < 0.5;
  let coverage = random.pick('whole', 8);
  return Array.from({ length: count }, () => {
    const payload = [...nextRtp(), ...random.bytes(4 + random.below(8))];
    if (profile === 0x104) return wrap(1, payload);
    espSn += random.surprise() ? random.jump() : 1;
    if (profile === 0x103) return wrap(50, [0, 0, 1, 0, ...u32(espSn), ...payload]);
    if (random.surprise()) hasChecksum = !hasChecksum;
    if (random.surprise()) coverage = random.pick('whole', 'varies', 0, 8, 12);
    const covered = { whole: 8 + payload.length, varies: 8 + random.below(4) }[isLite ? coverage : 'whole'];
    const checksum = hasChecksum ? 1 + random.below(65535) : 0;
    const udp = [4, 0, ...u16(isRtp ? RTP_PORT : 53), ...u16(covered ?? coverage), ...u16(checksum)];
    return wrap(isLite ? 136 : 17, [...udp, ...payload]);
  });
}
