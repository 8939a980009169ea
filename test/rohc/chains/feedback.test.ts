import { describe, expect, test } from 'vitest';
import { tcpPacket, udpPacket } from '../../support/packets.js';
import { SimulatedChannel } from '../support/channel.js';
import { PROFILES } from './wire.js';

describe.for([
  ['TCP', tcpPacket],
  ['UDP', udpPacket],
])('%s', ([, packet]) => {
  /** The TTL changes at packet 60, and `lost` packets from there on never arrive. */
  function run(ttl, lost, mode) {
    const shared = { profiles: PROFILES };
    const channel = new SimulatedChannel({ compressor: shared, decompressor: { ...shared, mode } });
    for (let index = 0; index < 120; index++) {
      channel.send(packet({ version: 6, ttl: index < 60 ? 64 : ttl }), {
        lose: index >= 60 && index < 60 + lost,
      });
    }
    return channel;
  }

  // The two differ by the polynomial of the CRC-3, which therefore cannot see it.
  const HIDDEN_TTL = 64 ^ 0b1101;

  test('feedback repairs a lost change that the CRC cannot see', () => {
    expect(run(HIDDEN_TTL, 4, 'U').count('wrong')).toBe(56);
    expect(run(HIDDEN_TTL, 4, 'O').count('wrong')).toBe(1);
  });

  test('a gap that the repetitions cover calls for no feedback', () => {
    expect(run(64, 3, 'O').feedbackBytes).toBe(run(64, 0, 'O').feedbackBytes);
  });
});
