import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { SlipDeframer, SlipFramer } from '../../src/index.js';
import { chunked, cuts } from '../support/chunks.js';

function deframe(chunks, { largest = 64, text = false } = {}) {
  const events = [];
  const sink = { frame: (frame) => events.push([...frame]), error: (cause) => events.push(cause) };
  if (text) sink.text = (line) => events.push(`text ${Buffer.from(line)}`);
  const deframer = new SlipDeframer(sink, largest);
  for (const chunk of chunks)
    typeof chunk === 'string' ? deframer.fail(chunk) : deframer.push(Uint8Array.from(chunk));
  return events;
}

test('frames as RFC 1055 says', () => {
  const framer = new SlipFramer();
  expect([...framer.frame(Uint8Array.of(1, 0xc0, 0xdb, 0xdc))]).toEqual([
    0xc0, 1, 0xdb, 0xdc, 0xdb, 0xdd, 0xdc, 0xc0,
  ]);
  expect([...framer.frame(Uint8Array.of(1), false)]).toEqual([1, 0xc0]);
  expect(framer.frame(new Uint8Array(65535).fill(0xc0))).toHaveLength(2 * 65535 + 2);
  expect(framer.frame(new Uint8Array(0))).toHaveLength(0);
});

test.each([
  ['C0 C0 is nothing', [[0xc0, 0xc0, 0xc0]], []],
  ['END only after a frame', [[1, 0xc0, 2, 0xc0]], [[1], [2]]],
  ['a bad escape is one error and no frame', [[1, 0xdb, 5, 0xdb, 6, 2, 0xc0, 3, 0xc0]], ['badEscape', [3]]],
  ['an escaped END still ends the frame', [[1, 0xdb, 0xc0, 3, 0xc0]], ['badEscape', [3]]],
  ['the largest frame fits', [Array(64).fill(1), [0xc0]], [Array(64).fill(1)]],
  ['one byte more does not', [Array(65).fill(1), [0xc0, 3, 0xc0]], ['oversize', [3]]],
  ['a long run is one error', [Array(1000).fill(1)], ['oversize']],
  ['a UART error spoils its frame', [[1], 'uart', [2, 0xc0, 3, 0xc0]], ['uart', [3]]],
  ['a lost port ends its frame', [[1, 0xdb], 'lostPort', [3, 0xc0]], ['lostPort', [3]]],
])('%s', (_, chunks, events) => {
  expect(deframe(chunks)).toEqual(events);
});

test('a banner does not spoil a frame that has no opening END', () => {
  const chunks = [Buffer.from('\r\nbooting 1.0\r\n'), [0x45, 0x0a, 0xc0]];
  expect(deframe(chunks, { text: true })).toEqual(['text \r\n', 'text booting 1.0\r\n', [0x45, 0x0a]]);
});

const awkwardBytes = (limits) =>
  fc.array(fc.oneof(fc.constantFrom(0xc0, 0xdb, 0xdc, 0xdd, 10, 32), fc.nat(255)), limits);

test('any packets come back, however the stream is split', () => {
  fc.assert(
    fc.property(
      fc.array(fc.tuple(awkwardBytes({ minLength: 1, maxLength: 64 }), fc.boolean())),
      cuts,
      (packets, sizes) => {
        const framer = new SlipFramer();
        const stream = Buffer.concat(
          packets.map(([packet, opening]) => framer.frame(Uint8Array.from(packet), opening)),
        );
        expect(deframe(chunked(stream, sizes))).toEqual(packets.map(([packet]) => packet));
      },
    ),
    { numRuns: 500 },
  );
});

test('any bytes frame alike in any chunks, and the next frame gets through', () => {
  fc.assert(
    fc.property(awkwardBytes({ maxLength: 400, size: 'max' }), cuts, fc.boolean(), (junk, sizes, text) => {
      const stream = Uint8Array.from([...junk, 0xc0, 7, 0xc0]);
      const whole = deframe([stream], { largest: 12, text });
      expect(deframe(chunked(stream, sizes), { largest: 12, text })).toEqual(whole);
      expect(whole.at(-1)).toEqual([7]);
    }),
    { numRuns: 500 },
  );
});

test('framing leaves nothing for the event loop, so a long loop of it holds no memory', () => {
  const nextTick = vi.spyOn(process, 'nextTick');
  const framed = new SlipFramer().frame(Uint8Array.of(1, 0xc0));
  const queued = nextTick.mock.calls.length;
  nextTick.mockRestore();
  expect([queued, ...framed]).toEqual([0, 0xc0, 1, 0xdb, 0xdc, 0xc0]);
});
