// AH, GRE and MINE, which the compressor never sends: packets worked out from RFC 6846 8.2 and RFC 5225 6.8.2.4.

import { expect, test } from 'vitest';
import { Compressor } from '../../../src/rohc/index.js';
import { ipPacket, udpPacket } from '../../support/packets.js';
import { bits, bytes, crc, expectRestored, PROFILES, withCrc8 } from './wire.js';

const HOSTS = 'c0000201 c0000202';
/** DF, and an IP-ID that is always zero. */
const IP_DYNAMIC = '07 00 40';
const IP_REPLICATE = '0d 00';
const tcp = (port) => bytes('0400', port, '00000001 00000002 5010 0100 abcd 0000');
const TCP_DYNAMIC = '10 10 0001 00000001 00000002 0100 abcd 00';
const TCP_REPLICATE = '04 10 0009 00000001 0050 abcd';
const rnd3 = (header) => bits('0', [2, 15], [2, 4], '0', crc(3, header));
const irCr = (cid, header, ...chain) =>
  withCrc8([0xe0 | cid, 0xfc, 6], bits('1', crc(7, header)), 0, ...chain);

test('ROHC-TCP reads AH', () => {
  const packet = (ah, port = '0016') => ipPacket({}, 51, bytes('06', ah, tcp(port)));
  const first = packet('02 0007 00000100 000000ff 11111111');
  const second = packet('02 0007 00000100 00000101 22222222');
  const kept = packet('02 0007 00000100 00000500 33333333', '0050');
  const replaced = packet('01 0000 00000200 00000001', '0050');
  expectRestored([
    [
      withCrc8(
        'fd06',
        '00 33',
        HOSTS,
        '06 02 00000100',
        '0400 0016',
        IP_DYNAMIC,
        '0007 000000ff 11111111',
        TCP_DYNAMIC,
      ),
      first,
    ],
    [bytes(rnd3(second), '01 22222222', 'abcd'), second],
    [irCr(1, kept, IP_REPLICATE, '00 00000500 33333333', TCP_REPLICATE), kept],
    [irCr(2, replaced, IP_REPLICATE, '80 01 0000 00000200 00000001', TCP_REPLICATE), replaced],
  ]);
});

test('ROHC-TCP reads GRE', () => {
  const packet = (gre, port = '0016') => ipPacket({}, 47, bytes(gre, ipPacket({}, 6, tcp(port))));
  const first = packet('b000 0800 1234 0000 cafef00d 00000010');
  const second = packet('b000 0800 5678 0000 cafef00d 00010000');
  const kept = packet('b000 0800 9abc 0000 cafef00d 00000001', '0050');
  const replaced = packet('2000 0800 00000007', '0050');
  const staticChain = bytes('00 2f', HOSTS, '70 cafef00d', '00 06', HOSTS, '0400 0016');
  expectRestored([
    [withCrc8('fd06', staticChain, IP_DYNAMIC, '1234 00000010', IP_DYNAMIC, TCP_DYNAMIC), first],
    [bytes(rnd3(second), '5678 80010000', 'abcd'), second],
    [irCr(1, kept, IP_REPLICATE, '00 9abc 00000001', IP_REPLICATE, TCP_REPLICATE), kept],
    [irCr(2, replaced, IP_REPLICATE, '82 00000007', IP_REPLICATE, TCP_REPLICATE), replaced],
  ]);
});

test('ROHC-TCP reads MINE and infers its checksum', () => {
  const first = ipPacket({}, 55, bytes('06 80 657d 0a000001 8a000001', tcp('0016')));
  const replaced = ipPacket({}, 55, bytes('06 00 effd 0a000002', tcp('0050')));
  expectRestored([
    [
      withCrc8('fd06', '00 37', HOSTS, '06 80 0a000001 8a000001', '0400 0016', IP_DYNAMIC, TCP_DYNAMIC),
      first,
    ],
    [bytes(rnd3(first), 'abcd'), first],
    [irCr(1, replaced, IP_REPLICATE, '80 00 0a000002', TCP_REPLICATE), replaced],
  ]);
});

test('ROHCv2 reads AH without its reserved bits, and with its own offset for the sequence number', () => {
  const packet = (sn) => ipPacket({}, 51, bytes('11 01 0000 00000100', sn, '0400 0035 0008 0000'));
  const earlier = packet('000000e1');
  expectRestored([
    [
      withCrc8('fd02', '40 33', HOSTS, '11 01 00000100', '0400 0035', IP_DYNAMIC, '00000100', '0000 0001 00'),
      packet('00000100'),
    ],
    [bytes(bits('0', [2, 4], crc(3, earlier)), '61'), earlier],
  ]);
});

test('ROHCv2 IP-only takes GRE after its last IP header as payload', () => {
  const packet = ipPacket({}, 47, bytes('0000 0800', udpPacket()));
  const compressor = new Compressor({ profiles: PROFILES });
  expectRestored([[compressor.compress(packet).packet, packet]]);
  expect(compressor.lastPacket()).toMatchObject({ profile: 0x104, uncompressedHeaderLength: 20 });
});

test('ROHCv2 UDP reads IPv6 extension headers, but does not send them', () => {
  const packet = ipPacket({ version: 6 }, 60, bytes('11 00 1e04 01020304', '0400 0035 0008 1234'));
  const ir = withCrc8(
    'fd02',
    'c0 3c',
    packet.subarray(8, 40),
    '11 00',
    '0400 0035',
    '00 40',
    '1e04 01020304',
    '1234 0001 00',
  );
  expectRestored([[ir, packet]]);
  expect(new Compressor({ profiles: PROFILES }).profileFor(packet)).toBe(0);
});
