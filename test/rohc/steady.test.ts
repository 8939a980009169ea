// The compressor skips most comparisons for a packet that is like the one before. No change may slip past that.

import { expect, test } from 'vitest';
import { setIpv4Checksum } from '../../src/packet/checksum.js';
import { Compressor, Decompressor, profilesOfVersion } from '../../src/rohc/index.js';
import { icmp, RTP_PORT, rtp, series, tcp, udp } from './support/traffic.js';

const FLOWS = { rtp, udp, tcp, icmp };
const PACKETS_TO_SETTLE = 10;

function withBitFlipped(packet, bit) {
  const changed = Uint8Array.from(packet);
  changed[bit >> 3] ^= 1 << (bit & 7);
  if (changed[0] === 0x45) setIpv4Checksum(changed);
  return changed;
}

const cases = [1, 2].flatMap((version) =>
  Object.keys(FLOWS).flatMap((flow) => [4, 6].map((ip) => ({ version, flow, ip }))),
);

test.for(cases)('ROHCv$version sees any changed bit in $flow over IPv$ip', ({ version, flow, ip }) => {
  const make = (i) => FLOWS[flow](i, { version: ip });
  const options = { profiles: profilesOfVersion(version), rtpPorts: [RTP_PORT] };
  const [quick, thorough] = [new Compressor(options), new Compressor(options)];
  const differing = [];
  for (let bit = 0; bit < 8 * make(0).length; bit++) {
    const packets = series(PACKETS_TO_SETTLE, make, bit * PACKETS_TO_SETTLE);
    packets.push(withBitFlipped(packets.pop(), bit));
    for (const packet of packets) {
      // After this the next packet is not taken to be like the last.
      thorough.profileFor(packet);
      if (Buffer.compare(quick.compress(packet).packet, thorough.compress(packet).packet))
        differing.push(bit);
    }
  }
  expect(differing).toEqual([]);
});

test('a change of the RTP ports applies to the very next packet', () => {
  const compressor = new Compressor({ rtpPorts: [RTP_PORT] });
  const profileOf = (packet) => compressor.compress(packet) && compressor.lastPacket().profile;
  expect(series(3, rtp).map(profileOf)).toEqual([1, 1, 1]);
  compressor.configure({ rtpPorts: [] });
  expect(profileOf(rtp(3))).toBe(2);
});

test('the IPv4 checksum comes back exactly for every IP-ID, also where it is zero', () => {
  const [compressor, decompressor] = [new Compressor(), new Decompressor()];
  const packet = Buffer.from(udp(0));
  const wrong = [];
  for (let id = 0; id <= 0xffff; id++) {
    packet.writeUInt16BE(id, 4);
    setIpv4Checksum(packet);
    if (!packet.equals(decompressor.decompress(compressor.compress(packet).packet).packet)) wrong.push(id);
  }
  expect([wrong, compressor.lastPacket().packetType]).toEqual([[], 'UO-0']);
});
