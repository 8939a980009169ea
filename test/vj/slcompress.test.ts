import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  SLF_TOSS,
  Slcompress,
  TYPE_COMPRESSED_TCP,
  TYPE_ERROR,
  TYPE_IP,
  TYPE_UNCOMPRESSED_TCP,
} from '../../src/index.js';
import { isWellFormedIp } from '../../src/packet/ip.js';
import { tcpPacket, timestampOption, udpPacket } from '../support/packets.js';

const BASE = { id: 10, seq: 1000, ack: 5000, window: 100, data: [1, 2, 3] };

/** Sends BASE, then BASE with `change`, and gives the second frame after checking that it comes back. */
function second(change, first = {}, options = { compressSlotId: true }) {
  const [sender, receiver] = [new Slcompress(options), new Slcompress()];
  return [
    { ...BASE, ...first },
    { ...BASE, id: 11, ...change },
  ].map((fields) => {
    const packet = tcpPacket(fields);
    const { type, frame } = sender.compress(packet);
    expect(receiver.uncompress(type, frame)).toEqual(packet);
    return { type, frame: [...frame], checksum: [...packet.subarray(36, 38)] };
  })[1];
}

describe('compressed headers, worked out from RFC 1144 section 3.2.2', () => {
  test.each([
    ['one-way data', { seq: 1003 }, 0x0f, []],
    ['echoed typing', { seq: 1003, ack: 5003 }, 0x0b, []],
    ['push', { seq: 1003, flags: 0x18 }, 0x1f, []],
    ['an acknowledgement of 15', { ack: 5015 }, 0x04, [0x0f]],
    ['of 255', { ack: 5255 }, 0x04, [0xff]],
    ['of 256', { ack: 5256 }, 0x04, [0, 1, 0]],
    ['of 65534', { ack: 70534 }, 0x04, [0, 0xff, 0xfe]],
    ['a shrinking window', { window: 99 }, 0x02, [0, 0xff, 0xff]],
    ['an urgent pointer of zero', { flags: 0x30 }, 0x01, [0, 0, 0]],
    ['an unchanged id', { id: 10, seq: 1003 }, 0x2f, [0, 0, 0]],
    [
      'window, acknowledgement, sequence and id in order',
      { window: 101, ack: 5002, seq: 1004, id: 15 },
      0x2e,
      [1, 2, 4, 5],
    ],
  ])('%s', (_, change, mask, numbers) => {
    const { type, frame, checksum } = second(change);
    expect(type).toBe(TYPE_COMPRESSED_TCP);
    expect(frame).toEqual([mask, ...checksum, ...numbers, 1, 2, 3]);
  });

  test('the connection is named unless slot compression is asked for', () => {
    expect(second({ seq: 1003 }, {}, {}).frame.slice(0, 2)).toEqual([0x4f, 0]);
  });

  test('data after a bare acknowledgement is no retransmission', () => {
    expect(second({}, { data: [] }).frame[0]).toBe(0);
  });

  test('no special case follows an urgent segment, whose flag the peer would keep', () => {
    expect(second({ seq: 1003 }, { flags: 0x30 }).frame[0]).toBe(0x08);
  });
});

test.each([
  ['a retransmission', {}],
  ['a step back', { seq: 999 }],
  ['a jump past 16 bits', { ack: 5000 + 65536 }],
  ['changes that look like a special case', { flags: 0x30, window: 101, seq: 1001 }],
  ['an urgent pointer without URG', { seq: 1003, urgent: 7 }],
  ['ECE', { seq: 1003, flags: 0x50 }],
  ['CWR', { seq: 1003, flags: 0x90 }],
  ['a reserved bit', { seq: 1003, reserved: 4 }],
  ['an ECN mark', { seq: 1003, tos: 3 }],
  ['a new TTL', { seq: 1003, ttl: 63 }],
  ['a cleared DF', { seq: 1003, fragment: 0 }],
  ['a SACK block', { seq: 1003, options: [1, 1, 5, 10, 0, 0, 0, 1, 0, 0, 0, 2] }],
])('%s goes uncompressed, and comes out identical', (_, change) => {
  expect(second(change).type).toBe(TYPE_UNCOMPRESSED_TCP);
});

test.each([
  ['SYN', tcpPacket({ flags: 0x12 })],
  ['FIN', tcpPacket({ flags: 0x11 })],
  ['RST', tcpPacket({ flags: 0x14 })],
  ['no ACK', tcpPacket({ flags: 0x08 })],
  ['a fragment', tcpPacket({ fragment: 0x2000 })],
  ['UDP', udpPacket()],
  ['IPv6', tcpPacket({ version: 6 })],
  ['a cut-off packet', tcpPacket().subarray(0, 30)],
  ['a wrong IP checksum', tcpPacket().fill(0, 10, 12)],
])('%s stays TYPE_IP', (_, packet) => {
  expect(new Slcompress().compress(packet)).toEqual({ type: TYPE_IP, frame: packet });
});

test('the least recently used slot is reused', () => {
  const vj = new Slcompress({ transmitSlots: 3 });
  let seq = 0;
  const slotOf = (sourcePort) => {
    const { type, frame } = vj.compress(tcpPacket({ sourcePort, seq: ++seq }));
    return type === TYPE_COMPRESSED_TCP ? `kept ${frame[1]}` : `new ${frame[9]}`;
  };
  expect([1, 2, 3, 1, 4, 2, 1].map(slotOf)).toEqual([
    'new 0',
    'new 1',
    'new 2',
    'kept 0',
    'new 1',
    'new 2',
    'kept 0',
  ]);
});

test('it notices when timestamps defeat it', () => {
  const share = (tick) => {
    const vj = new Slcompress();
    for (let i = 0; i < 100; i++) vj.compress(tcpPacket({ seq: i, options: timestampOption(i * tick, 0) }));
    return vj.defeatedByTimestamps;
  };
  expect(share(0)).toBe(0);
  expect(share(1)).toBeGreaterThan(0.9);
});

describe('SLF_TOSS', () => {
  const unnamed = Uint8Array.of(0x0f, 0, 0, 9);
  const named = (slot) => Uint8Array.of(0x4f, slot, 0, 0, 9);
  const primed = () => {
    const vj = new Slcompress();
    vj.uncompress(TYPE_UNCOMPRESSED_TCP, vj.compress(tcpPacket(BASE)).frame);
    return vj;
  };

  test('starts set', () => {
    expect(new Slcompress().flags).toBe(SLF_TOSS);
    expect(new Slcompress().uncompress(TYPE_COMPRESSED_TCP, unnamed)).toBe('tossed');
  });

  test.each([
    ['lineError', TYPE_ERROR, []],
    ['malformed', TYPE_COMPRESSED_TCP, [0x0f, 0]],
    ['malformed', TYPE_COMPRESSED_TCP, [0x04, 0, 0, 0, 1]],
    ['malformed', TYPE_UNCOMPRESSED_TCP, tcpPacket().subarray(0, 39)],
    ['badSlot', TYPE_COMPRESSED_TCP, named(16)],
    ['badSlot', TYPE_UNCOMPRESSED_TCP, tcpPacket().fill(16, 9, 10)],
    ['emptySlot', TYPE_COMPRESSED_TCP, named(5)],
  ])('is set by %s, until a frame names its connection', (reason, type, frame) => {
    const vj = primed();
    expect(vj.flags).toBe(0);
    expect(vj.uncompress(type, Uint8Array.from(frame))).toBe(reason);
    expect(vj.uncompress(TYPE_IP, udpPacket())).toEqual(udpPacket());
    expect(vj.uncompress(TYPE_COMPRESSED_TCP, unnamed)).toBe('tossed');
    // The refused frames left the slot alone.
    const expected = tcpPacket({ ...BASE, id: 11, seq: 1003, data: [9] }).fill(0, 36, 38);
    expect(vj.uncompress(TYPE_COMPRESSED_TCP, named(0))).toEqual(expected);
    expect(vj.uncompress(TYPE_COMPRESSED_TCP, unnamed)).toHaveLength(41);
  });
});

test('a bad slot count is refused with the range', () => {
  expect(() => new Slcompress({ receiveSlots: 0 })).toThrow(
    /receiveSlots must be a whole number from 1 to 256/,
  );
});

const rarely = (usual, arbitrary) => fc.oneof({ weight: 12, arbitrary: fc.constant(usual) }, arbitrary);
const delta = fc.oneof(fc.constantFrom(0, 'data', 'data', 255, 256, 65535, 65536, -1), fc.nat(300));
const optionBytes = fc
  .nat(10)
  .chain((words) => fc.array(fc.nat(255), { minLength: words * 4, maxLength: words * 4 }));
const step = fc.record({
  flow: fc.oneof(fc.constant(0), fc.nat(5)),
  seq: delta,
  ack: delta,
  window: rarely(0, fc.integer()),
  id: rarely(1, fc.integer()),
  fixed: fc.record({
    flags: fc.oneof(fc.constantFrom(0x10, 0x10, 0x18, 0x30), rarely(0x10, fc.nat(255))),
    reserved: rarely(0, fc.nat(15)),
    tos: rarely(0, fc.nat(255)),
    urgent: rarely(0, fc.nat(65535)),
    fragment: rarely(0x4000, fc.nat(65535)),
    options: rarely([], optionBytes),
    ipOptions: rarely([], optionBytes),
    data: fc.uint8Array({ maxLength: 80 }),
  }),
});

test('any sequence of packets comes out identical', () => {
  let compressed = 0;
  fc.assert(
    fc.property(fc.array(step, { minLength: 20, maxLength: 60 }), fc.boolean(), (steps, compressSlotId) => {
      const sender = new Slcompress({ transmitSlots: 3, compressSlotId });
      const receiver = new Slcompress({ receiveSlots: 3 });
      const flows = [];
      for (const { flow, fixed, ...deltas } of steps) {
        flows[flow] ??= { seq: -200, ack: -200, window: 0, id: -5, data: [] };
        const state = flows[flow];
        for (const [field, by] of Object.entries(deltas))
          state[field] += by === 'data' ? state.data.length : by;
        state.data = fixed.data;
        const packet = tcpPacket({ ...state, ...fixed, sourcePort: flow });
        const { type, frame } = sender.compress(packet);
        compressed += Number(type === TYPE_COMPRESSED_TCP);
        expect(Buffer.compare(receiver.uncompress(type, frame), packet)).toBe(0);
      }
    }),
    { numRuns: 300 },
  );
  expect(compressed).toBeGreaterThan(500);
});

test('any bytes give a reason or a well-formed packet', () => {
  const type = fc.constantFrom(TYPE_COMPRESSED_TCP, TYPE_UNCOMPRESSED_TCP, TYPE_ERROR);
  fc.assert(
    fc.property(fc.array(fc.tuple(type, fc.uint8Array({ maxLength: 60 })), { maxLength: 30 }), (frames) => {
      const vj = new Slcompress();
      for (const [type, frame] of frames) {
        vj.uncompress(TYPE_UNCOMPRESSED_TCP, tcpPacket(BASE).fill(0, 9, 10));
        const result = vj.uncompress(type, frame);
        expect(typeof result === 'string' || isWellFormedIp(result)).toBe(true);
        expect(vj.compress(frame).frame).toEqual(frame);
      }
    }),
    { numRuns: 300 },
  );
});
