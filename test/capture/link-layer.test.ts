import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unwrap } from '../../src/capture/link-layer.js';
import { LinkType } from '../../src/capture/record.js';
import { udpPacket } from '../support/packets.js';
import { ethernetFrame } from './files.js';

const V4 = Buffer.from(udpPacket());
const V6 = Buffer.from(udpPacket({ version: 6 }));
const behind = (hex, packet) => Buffer.concat([Buffer.from(hex, 'hex'), packet]);

test.each([
  ['padded Ethernet', 1, ethernetFrame(0x0800, V4), V4],
  ['two VLAN tags', 1, ethernetFrame(0x86dd, V6, [0x88a8, 0x8100]), V6],
  ['Linux cooked v1', 113, behind(`${'00'.repeat(14)}0800`, V4), V4],
  ['Linux cooked v1 with a VLAN tag', 113, behind(`${'00'.repeat(14)}810000070800`, V4), V4],
  ['Linux cooked v2', 276, behind(`86dd${'00'.repeat(18)}`, V6), V6],
  ['little-endian loopback', 0, behind('1e000000', V6), V6],
  ['big-endian loopback', 108, behind('00000002', V4), V4],
  ['raw IP', 101, V6, V6],
  ['raw IP under its old number', 12, V4, V4],
  ['raw IPv4', 228, V4, V4],
  ['PPP', 9, behind('ff030021', V4), V4],
  ['PPP with both fields compressed', 204, behind('0157', V6), V6],
])('%s gives its IP packet', (_, linkType, bytes, packet) => {
  expect(unwrap({ linkType, bytes })).toMatchObject({ content: 'ip', bytes: packet });
});

test.each([
  ['ARP', 1, ethernetFrame(0x0806, V4)],
  ['a frame that ends in its VLAN tag', 1, ethernetFrame(0x0800, V4, [0x8100]).subarray(0, 15)],
  ['LCP', 9, behind('ff03c021', V4)],
  ['another address family', 0, behind('07000000', V4)],
  ['Wi-Fi', 105, V4],
  ['a raw frame of no IP version', 101, Buffer.alloc(20)],
])('%s gives nothing', (_, linkType, bytes) => {
  expect(unwrap({ linkType, bytes })).toBeUndefined();
});

test('PPP tells the kind of compression and the direction', () => {
  const kind = (hex) => unwrap({ linkType: 204, bytes: behind(hex, V4) });
  expect(kind('00ff03002d')).toMatchObject({ content: 'vjCompressed', direction: 'in' });
  expect(kind('01ff03002f')).toMatchObject({ content: 'vjUncompressed', direction: 'out' });
  expect([kind('0103').content, kind('010005').content]).toEqual(['rohcSmallCids', 'rohcLargeCids']);
});

test('a frame cut anywhere gives nothing or a part of itself', () => {
  const frame = ethernetFrame(0x0800, V4, [0x8100]);
  fc.assert(
    fc.property(fc.constantFrom(...Object.values(LinkType)), fc.nat(frame.length), (linkType, length) => {
      const bytes = frame.subarray(0, length);
      const payload = unwrap({ linkType, bytes });
      expect(payload === undefined || (payload.bytes.length > 0 && bytes.includes(payload.bytes))).toBe(true);
    }),
    { numRuns: 1000 },
  );
});
