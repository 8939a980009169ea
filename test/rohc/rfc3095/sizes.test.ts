import { expect, test } from 'vitest';
import { seededRandom } from '../../support/random.js';
import { SimulatedChannel } from '../support/channel.js';
import { RTP_PORT, steadyFlow } from './flows.js';

const PAYLOAD = 4;

/** The header lengths of the last 100 packets of a flow. */
function lengths(kind, change, mode = 'O') {
  const channel = new SimulatedChannel({ compressor: { rtpPorts: [RTP_PORT] }, decompressor: { mode } });
  const sent = steadyFlow(kind, 150, change).map((packet) => channel.send(packet).length - PAYLOAD);
  expect(channel.count('delivered')).toBe(150);
  return sent.slice(50);
}

function jumpingIds(longestJump) {
  const random = seededRandom(1);
  let id = 0;
  return () => {
    id += 1 + random.below(longestJump);
    return { ip: [{ id }] };
  };
}

test.each([
  ['RTP from a connected socket', 'rtp', () => ({}), 3],
  ['UDP from a connected socket', 'udp', () => ({}), 3],
  ['RTP with IP-ID 0', 'rtp', () => ({ ip: [{ id: 0 }] }), 3],
  ['UDP with another constant IP-ID', 'udp', () => ({ ip: [{ id: 77 }] }), 3],
  ['UDP with a swapped IP-ID', 'udp', (index) => ({ ip: [{ id: index << 8 }] }), 3],
  ['RTP with an IP-ID that jumps by up to 5', 'rtp', jumpingIds(5), 4],
  ['UDP with an IP-ID that jumps by up to 15', 'udp', jumpingIds(15), 4],
  ['pings with an IP-ID that jumps by up to 1000', 'ip', jumpingIds(1000), 3],
  ['RTP over IPv6', 'rtp', () => ({ ip: [{ version: 6, extensions: [[60, 0]] }] }), 3],
  ['RTP without UDP checksums', 'rtp', () => ({ checksum: 0 }), 1],
  ['RTP with a constant TS', 'rtp', () => ({ ts: 9 }), 4],
  ['RTP with CSRCs', 'rtp', () => ({ csrcs: [1, 2, 3] }), 3],
  ['RTP with five packets a frame', 'rtp', (index) => ({ ts: 3000 * Math.floor(index / 5) }), 4],
  ['ESP', 'esp', () => ({}), 1],
  ['UDP-Lite that covers it all', 'lite', () => ({}), 3],
  ['RTP in UDP-Lite with a constant coverage', 'rtpLite', () => ({ coverage: 20 }), 3],
  ['UDP-Lite with a changing coverage', 'lite', (index) => ({ coverage: 8 + (index % 3) }), 5],
])('the longest header of %s', (_, kind, change, longest) => {
  expect(Math.max(...lengths(kind, change))).toBe(longest);
});

test('in R-mode one packet in 32 has a CRC', () => {
  const sent = lengths('rtp', () => ({}), 'R').slice(0, 96);
  expect(sent.filter((length) => length !== 3)).toEqual([4, 4, 4]);
});

test('a CSRC that was sent before is named by its index', () => {
  const sent = lengths('rtp', (index) => ({ csrcs: index % 20 < 10 ? [1, 2] : [3, 1] }));
  // UOR-2, the flags of Extension 3 and of RTP, the list with its gen_id and two XIs, and the checksum.
  expect(Math.max(...sent)).toBe(3 + 2 + 3 + 2);
});
