// Packets worked out from RFC 6846, for what other compressors may send and ours does not.

import { expect, test } from 'vitest';
import { ipPacket, tcpPacket, timestampOption } from '../../support/packets.js';
import { bits, bytes, crc, expectRestored, withCrc8 } from '../chains/wire.js';

const HOSTS = 'c0000201 c0000202';
const FLOW = { sourcePort: 0x04f0, seq: 1000, ack: 2000, window: 256 };
const packet = (fields) => tcpPacket({ ...FLOW, ...fields });
const checksum = (tcp) => tcp.subarray(36, 38);

/** MSN 1, an IP-ID of zero, and `list` for the options. */
function ir(tcp, list = '00') {
  const dynamic = bytes('10', tcp[33], '0001', tcp.subarray(24, 32), '0100', checksum(tcp), list);
  return [
    bytes(
      withCrc8('fd06', '00 06', HOSTS, '04f0 0016', '07 00 40', dynamic),
      tcp.subarray(20 + 4 * (tcp[32] >> 4)),
    ),
    tcp,
  ];
}

const rnd3 = (tcp, ...irregular) =>
  bytes(bits('0', [2000, 15], [2, 4], '0', crc(3, tcp)), checksum(tcp), ...irregular);

test('rnd_6 scales the sequence number by the payload', () => {
  const next = packet({ seq: 1009, ack: 50_000, flags: 0x18, data: [4, 5, 6] });
  const header = bits('1010', crc(3, next.subarray(0, 40)), '1', [50_000, 16], [2, 4], [336, 4]);
  expectRestored([ir(packet({ data: [1, 2, 3] })), [bytes(header, checksum(next), [4, 5, 6]), next]]);
});

test('rnd_8 moves the TTL by three bits', () => {
  const next = packet({ ttl: 61, flags: 0x11 });
  const header = bits('10110 11 0', crc(7, next), [2, 4], '0', [61, 3], '0', [1000, 16], [2000, 16]);
  expectRestored([ir(packet()), [bytes(header, checksum(next)), next]]);
});

test.for([
  ['ACK, as the RFC says', 0x10],
  ['the flags of the reference, as librohc means', 0x00],
])('a format without the ACK flag can mean %s', ([, flags]) => {
  expectRestored([ir(packet({ flags: 0x02 })), [rnd3(packet({ flags })), packet({ flags })]]);
});

test('a generic option that is static has no irregular item', () => {
  const tcp = packet({ options: [30, 4, 7, 8] });
  expectRestored([ir(tcp, '01 f0 1e 84 0708'), [rnd3(tcp), tcp]]);
});

test('an item stays in the table while lists leave it out', () => {
  const withList = (tcp, list, ...irregular) => {
    const header = bits('10110 00 1', crc(7, tcp), [2, 4], '0', [64, 3], '0', [1000, 16], [2000, 16]);
    return [bytes(header, list, checksum(tcp), ...irregular), tcp];
  };
  const later = packet({ options: timestampOption(0x100 + 128, 0x200) });
  const decompressor = expectRestored([
    ir(packet({ options: timestampOption(0x100, 0x200) }), '03 88 c0 00000100 00000200'),
    withList(packet(), '00'),
    withList(later, '03 00 40', '00', 'c00200'),
  ]);
  const [unknownMss] = withList(packet({ options: [2, 4, 0, 0] }), '01 20');
  expect(decompressor.decompress(unknownMss).status).toBe('MALFORMED');
});

test('co_common carries the TTL of an outer header, which then stays', () => {
  const inner = packet();
  const tunnelled = (ttl) => ipPacket({ ttl }, 4, inner);
  const dynamic = bytes(
    '07 00 40 07 00 40',
    '10 10 0001',
    inner.subarray(24, 32),
    '0100',
    checksum(inner),
    '00',
  );
  const common = bits('1111101 1', '1 0 00', [2, 4], '00000000', '0 0 0 0 0 11 0', '1', crc(7, tunnelled(9)));
  expectRestored([
    [withCrc8('fd06', '00 04', HOSTS, '00 06', HOSTS, '04f0 0016', dynamic), tunnelled(64)],
    [bytes(common, 9, checksum(inner)), tunnelled(9)],
    [bytes(bits('0', [2000, 15], [3, 4], '0', crc(3, tunnelled(9))), checksum(inner)), tunnelled(9)],
  ]);
});

function irCr(tcp, start, base) {
  const chain = bytes('0d 00', '08 10 0009 000003e8', tcp[21], checksum(tcp));
  return withCrc8(start, bits(base.length > 0 ? '1' : '0', crc(7, tcp)), base, chain);
}

test.for([
  ['near the base port, as the RFC says', 0x0502],
  ['under its high octet, as librohc means', 0x0402],
])('IR-CR can give a port in one octet %s', ([, sourcePort]) => {
  const options = [2, 4, 5, 180];
  const tcp = packet({ sourcePort, options });
  const base = ir(packet({ options }), '01 a0 05b4');
  expectRestored([base, [irCr(tcp, 'e3fc06', [0]), tcp], [bytes('e3', rnd3(tcp)), tcp]]);
  expectRestored([base, [irCr(tcp, 'fc06', []), tcp], [rnd3(tcp), tcp]]);
});

test.for([
  ['an IR-CR whose base is unused', irCr(packet(), 'e3fc06', [5]), 'NO_CONTEXT'],
  ['an IR-CR with reserved bits set', irCr(packet(), 'e3fc06', [0x10]), 'MALFORMED'],
  ['a scaled ACK without a stride', bytes('d0 20 0000'), 'MALFORMED'],
  ['a scaled sequence number without a payload', bytes('c0 20 0000'), 'MALFORMED'],
  ['options that are not whole words', ir(packet(), '01 80')[0], 'MALFORMED'],
  ['more than 40 bytes of options', ir(packet(), bytes('01 f0 1e 2c', new Uint8Array(42)))[0], 'MALFORMED'],
  ['padding in a list that is not zero', ir(packet(), '01 a1 05b4')[0], 'MALFORMED'],
])('refuses %s', ([, compressed, status]) => {
  expect(expectRestored([ir(packet())]).decompress(compressed).status).toBe(status);
});
