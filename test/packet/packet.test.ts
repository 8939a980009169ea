import fc from 'fast-check';
import { expect, test } from 'vitest';
import { printable } from '../../src/base/text.js';
import { onesComplementSum, transportSum } from '../../src/packet/checksum.js';
import { describeFlow } from '../../src/packet/flow.js';
import { isWellFormedIp } from '../../src/packet/ip.js';
import { clampMss, markCongestion, stripTimestamps } from '../../src/packet/rewrite.js';
import { ipPacket, tcpPacket, udpPacket } from '../support/packets.js';

test('a well-formed packet has the right version, length and checksum', () => {
  const [four, six] = [udpPacket(), udpPacket({ version: 6 })];
  expect([four, six].map(isWellFormedIp)).toEqual([true, true]);
  const broken = [
    four.with(8, 1),
    four.with(0, 0x55),
    four.subarray(0, 27),
    Uint8Array.of(...six, 0),
    six.subarray(0, 30),
    four.subarray(0, 0),
  ];
  expect(broken.filter(isWellFormedIp)).toEqual([]);
});

test("the one's complement sum of any range is its value modulo 65535", () => {
  const bytes = fc.oneof(
    fc.uint8Array({ maxLength: 60, size: 'max' }),
    fc.constant(new Uint8Array(65535).fill(255)),
  );
  fc.assert(
    fc.property(bytes, fc.nat(9), fc.nat(9), fc.nat(2 ** 20), (data, start, left, initial) => {
      const range = data.subarray(start, Math.max(start, data.length - left));
      const total = range.reduce((sum, byte, at) => sum + (at % 2 === 0 ? 256 * byte : byte), initial);
      expect(onesComplementSum(data, start, start + range.length, initial)).toBe(
        total && (total % 65535 || 65535),
      );
    }),
  );
});

test('flows are described with their ports where they have any', () => {
  expect(describeFlow(tcpPacket({ version: 6 }))).toBe('tcp [2001:db8::1]:40000 > [2001:db8::2]:22');
  expect(describeFlow(udpPacket({ fragment: 10 }))).toBe('udp 192.0.2.1 > 192.0.2.2');
});

const TIMESTAMPS = [8, 10, 1, 2, 3, 4, 0, 0, 0, 0];

test.each([4, 6])('IPv%i SYNs are rewritten with the right checksum, at odd offsets too', (version) => {
  const syn = (mss, timestamps, flags = 2) =>
    tcpPacket({ version, flags, options: [1, 2, 4, mss >> 8, mss & 255, ...timestamps, 1] });
  const packet = syn(1460, TIMESTAMPS);
  clampMss(packet, 1500 + 40);
  expect(packet).toEqual(syn(1460, TIMESTAMPS));
  clampMss(packet, 1280);
  stripTimestamps(packet);
  expect(packet).toEqual(syn(version === 4 ? 1240 : 1220, Array(10).fill(1)));

  const synAck = syn(1460, TIMESTAMPS, 0x12);
  stripTimestamps(synAck);
  expect(synAck).toEqual(syn(1460, TIMESTAMPS, 0x12));
});

test('a signed SYN is left alone', () => {
  const signed = () => tcpPacket({ flags: 2, options: [...TIMESTAMPS, 19, 18, ...Array(16).fill(7)] });
  const packet = signed();
  stripTimestamps(packet);
  expect(packet).toEqual(signed());
});

test('rewriting any segment keeps its checksum as right or as wrong as it was', () => {
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 44, maxLength: 70 }),
      fc.nat(15),
      fc.nat(6),
      (segment, words, at) => {
        segment.set([words << 4, 2], 12);
        segment.fill(1, 20, 20 + at).set([2, 4, 255, 255, 8, 10], 20 + at);
        const packet = ipPacket({}, 6, segment);
        const before = transportSum(packet, 20, 6);
        clampMss(packet, 296);
        stripTimestamps(packet);
        expect(transportSum(packet, 20, 6)).toBe(before);
      },
    ),
    { numRuns: 500 },
  );
});

test.each([4, 6])('only IPv%i packets that use ECN are marked', (version) => {
  const packet = udpPacket({ version, tos: 0xba });
  expect(markCongestion(packet)).toBe(true);
  expect(packet).toEqual(udpPacket({ version, tos: 0xbb }));
  expect(markCongestion(udpPacket({ version, tos: 0xb8 }))).toBe(false);
});

test('untrusted text comes out as bounded printable ASCII', () => {
  expect(printable('a\x1b[2J\n\u202e')).toBe('a\\x1b[2J\\x0a\\xe2\\x80\\xae');
  fc.assert(
    fc.property(fc.uint8Array({ size: 'large' }), (bytes) => /^[ -~]{0,803}$/.test(printable(bytes))),
  );
});
