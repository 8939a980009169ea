import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diagnose } from '../../src/capture/dump/diagnosis.js';
import { DumpDecoder } from '../../src/capture/dump/dump-decoder.js';
import { HdlcEncoder } from '../../src/framing/hdlc-encoder.js';
import { isWellFormedIp } from '../../src/packet/ip.js';
import { chunked, cuts } from '../support/chunks.js';
import { slipFrame } from '../support/far-end.js';
import { tcpPacket, udpPacket } from '../support/packets.js';
import { seededRandom } from '../support/random.js';

const pppFrame = (protocol, information) =>
  Buffer.from(
    new HdlcEncoder().encode(
      Uint8Array.of(0xff, 3, protocol >> 8, protocol),
      Uint8Array.from(information),
      true,
    ),
  );
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

function decode(protocol, chunks) {
  const found = [];
  const note = (kind) => (what) =>
    found.push([decoder.offset, kind, typeof what === 'string' ? what : Buffer.from(what)]);
  const decoder = new DumpDecoder(protocol, {
    packet: note('packet'),
    control: note('control'),
    text: note('text'),
    error: note('error'),
  });
  for (const chunk of chunks) decoder.push(chunk);
  decoder.finish();
  return found;
}

const first = tcpPacket({ id: 1, seq: 1, data: [7] });
const second = tcpPacket({ id: 2, seq: 2, data: [8] });
const uncompressed = slipFrame(first.with(0, 0x75).with(9, 0));
const compressed = slipFrame([0x8f, second[36], second[37], 8]);

test('a CSLIP dump gives packets, text and errors at their offsets', () => {
  const dump = join(
    'first line\r\nsecond line\r\n',
    uncompressed,
    compressed,
    [1, 0xdb, 2, 0xc0],
    compressed,
    [0x45, 0],
  );
  const afterFirst = 25 + uncompressed.length;
  expect(decode('cslip', [dump])).toEqual([
    [0, 'text', Buffer.from('first line\r\n')],
    [12, 'text', Buffer.from('second line\r\n')],
    [26, 'packet', Buffer.from(first)],
    [afterFirst + 1, 'packet', Buffer.from(second)],
    [afterFirst + 6, 'error', 'a bad escape'],
    [afterFirst + 11, 'error', 'a frame not restored by VJ (tossed)'],
    [afterFirst + 16, 'error', 'the dump ends inside a frame, after 2 bytes of it'],
  ]);
  expect(decode('slip', [uncompressed])[0][2]).toContain('try --protocol cslip');
});

test('a PPP dump lists control frames, without secrets or escapes', () => {
  const dump = join(
    'CONNECT 9600\r\n',
    pppFrame(0xc021, [1, 7, 0, 10, 1, 4, 2, 64, 7, 2]),
    pppFrame(0xc023, [1, 1, 0, 12, 3, ...Buffer.from('bob'), 3, ...Buffer.from('pwd')]),
    pppFrame(0x8021, [3, 2, 0, 10, 3, 6, 192, 0, 2, 1]),
    pppFrame(0x21, udpPacket()).with(9, 0x55),
    pppFrame(0x21, udpPacket()),
    pppFrame(0xc021, [5, 8, 0, 7, 0x1b, 0x5b, 0x4a]),
    '\r\nNO CARRIER\r\n',
  );
  expect(
    decode('ppp', [dump]).map(([, kind, what]) => (kind === 'packet' ? kind : String(what).trim())),
  ).toEqual([
    'CONNECT 9600',
    'LCP Configure-Request id 7 mru=576 pfc',
    'PAP Authenticate-Request id 1',
    'IPCP Configure-Nak id 2 address=192.0.2.1',
    'a bad FCS',
    'packet',
    'LCP Terminate-Request id 8 \\x1b[J',
    'NO CARRIER',
  ]);
});

test.each(['cslip', 'ppp'])(
  'any %s dump decodes alike in any chunks, to well-formed packets and printable words',
  (protocol) => {
    const bytes = fc.uint8Array({ maxLength: 30 });
    const control = fc.tuple(fc.nat(15), bytes).map(([code, data]) => [code, 1, 0, data.length + 4, ...data]);
    const protocols = fc.constantFrom(3, 5, 0x21, 0x2d, 0x2f, 0xfd, 0xc021, 0x8021, 0x80fd, 0xc223);
    const piece = fc.oneof(
      bytes,
      fc.constant(uncompressed),
      bytes.map(slipFrame),
      fc.tuple(protocols, fc.oneof(bytes, control)).map((frame) => pppFrame(...frame)),
    );
    fc.assert(
      fc.property(fc.array(piece), cuts, (pieces, sizes) => {
        const found = decode(protocol, [join(...pieces)]);
        expect(decode(protocol, chunked(join(...pieces), sizes))).toEqual(found);
        for (const [, kind, what] of found) {
          if (kind !== 'text')
            expect(kind === 'packet' ? isWellFormedIp(what) : /^[ -~]+$/.test(what)).toBe(true);
        }
      }),
      { numRuns: 300 },
    );
  },
);

const lcp = pppFrame(0xc021, [1, 1, 0, 4]);

test.each([
  ['silence', '', ''],
  ['slip', join('banner text\r\n', slipFrame(udpPacket())), ''],
  ['slip', join(slipFrame(udpPacket({ data: pppFrame(0x21, udpPacket()) }))), ''],
  ['cslip', uncompressed, ''],
  ['cslip', join(...Array(12).fill(compressed)), ''],
  ['ppp', join('Starting PPP\r\n', lcp), ''],
  ['ppp', pppFrame(0x2d, [0x0f, 0, 0]), ''],
  ['modem', '\r\nRING\r\n', ''],
  ['modem', '\r\n+CREG: 1\r\n', ''],
  ['modem', '\rAT\r\r\nOK\r\n', '\rAT\r'],
  ['console', 'self test\r\nOK\r\n', ''],
  ['console', '\r\nhost login: ', '\r'],
  ['loop-back', join('\rAT\r', lcp), join('\rAT\r', lcp)],
  ['noise', [0x80, 0, 0xf8, 0x80, 0x78, 0xfe], ''],
])('the verdict is %s', (verdict, heard, sent) => {
  expect(diagnose({ heard: Buffer.from(heard), sent: Buffer.from(sent), uartErrors: 0 })).toBe(verdict);
});

test('random bytes are noise', () => {
  const verdicts = Array.from({ length: 100 }, (_, seed) =>
    diagnose({ heard: seededRandom(seed).bytes(50 + 100 * seed), sent: Buffer.of(), uartErrors: 0 }),
  );
  expect(new Set(verdicts)).toEqual(new Set(['noise']));
});
