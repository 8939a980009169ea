import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  crc8Around,
  crc32,
  divide,
  fold,
  headerCrc,
  shortCrc,
  startFolding,
} from '../../src/rohc/encodings/crc.js';
import { ByteReader, ByteWriter, PacketWriter } from '../../src/rohc/encodings/cursor.js';
import { FieldValues, Format, FormatSet, fieldIndexes } from '../../src/rohc/encodings/format.js';
import { decodeLsb, distance, hasWrapped, keepsResidue, LsbRange } from '../../src/rohc/encodings/lsb.js';
import { readSdvl, writeSdvl } from '../../src/rohc/encodings/sdvl.js';

const [crc3, crc7, crc8] = [3, 7, 8].map(
  (bits) =>
    (...range) =>
      shortCrc(bits, ...range),
);

const reader = (hex) => new ByteReader(Buffer.from(hex, 'hex'));
const u32 = fc.nat(2 ** 32 - 1);

function written(write) {
  const out = new ByteWriter(Buffer.alloc(64, 0xff));
  write(out);
  return out.bytes.toString('hex', 0, out.at);
}

describe('CRCs', () => {
  const DIGITS = Buffer.from('123456789');

  test('give the catalogued check values, also in two steps', () => {
    expect([crc3, crc7, crc8, crc32].map((crc) => crc(DIGITS, 0, 9))).toEqual([0x6, 0x53, 0xd0, 0xcbf43926]);
    expect([crc3, crc7, crc8].map((crc) => crc(DIGITS, 4, 9, crc(DIGITS, 0, 4)))).toEqual([0x6, 0x53, 0xd0]);
  });

  test.each([3, 7])('of %i bits are the same by words as by octets', (bits) => {
    const run = fc.tuple(fc.integer({ min: 4, max: 64 }), fc.integer({ min: 1, max: 4 }));
    const header = fc.uint8Array({ minLength: 64, maxLength: 64 });
    fc.assert(
      fc.property(
        header,
        fc.nat(16).map((words) => 4 * words),
        fc.array(run),
        fc.nat(2 ** bits - 1),
        (bytes, length, runs, initial) => {
          const view = new DataView(bytes.buffer);
          expect(headerCrc(bits, view, length)).toBe(shortCrc(bits, bytes, 0, length));
          const ranges = runs.map(([end, size]) => [end - size, end]);
          const expected = ranges.reduce((crc, range) => shortCrc(bits, bytes, ...range, crc), initial);
          const wordOf = (end, size) => view.getInt32(end - 4, true) & (-1 << (32 - 8 * size));
          const foldRun = (folded, [end, size]) => fold(folded, wordOf(end, size), 8 * size);
          expect(divide(bits, runs.reduce(foldRun, startFolding(initial)))).toBe(expected);
        },
      ),
    );
  });

  test('count their own field as zero', () => {
    expect(crc8Around(Buffer.of(9, 1, 2, 3), 1, 4, 2)).toBe(crc8(Buffer.of(1, 0, 3), 0, 3));
  });
});

describe('cursors', () => {
  test('a reader gives zeros past its end, and remembers', () => {
    const input = reader('01020304050607ff');
    input.end = 7;
    expect([input.u32(), input.u16(), input.peek(1), input.overrun]).toEqual([0x01020304, 0x0506, 0, false]);
    expect([input.u16(), input.u8(), input.overrun, input.remaining]).toEqual([0, 0, true, 0]);
  });

  test('a reader takes expected bytes only if all of them are next', () => {
    const input = reader('01020304');
    input.end = 3;
    const tries = ['0103', '01020304', '0102', '03'].map((hex) => input.takeIfNext(Buffer.from(hex, 'hex')));
    expect([tries, input.at, input.overrun]).toEqual([[false, false, true, true], 3, false]);
  });

  test('a packet writer copies any range of what it holds now, also after it has grown', () => {
    const packet = fc.tuple(fc.uint8Array({ minLength: 40, maxLength: 70 }), fc.nat(20), fc.nat(20));
    fc.assert(
      fc.property(fc.array(packet, { minLength: 60, maxLength: 99 }), (packets) => {
        const out = new PacketWriter(new Uint8Array(69));
        for (const [bytes, at, length] of packets) {
          if (!out.startWith(bytes) && out.growIfOverrun()) out.startWith(bytes);
          const to = new Uint8Array(length + 2);
          out.copyTo(to, 1, length, at);
          expect([...to, out.view.getUint8(0)]).toEqual([0, ...bytes.subarray(at, at + length), 0, bytes[0]]);
        }
      }),
      { numRuns: 20 },
    );
  });

  test('a writer stops at its end', () => {
    const out = new ByteWriter(new Uint8Array(4));
    out.reset(out.bytes, 0, 3);
    out.u16(0x10102);
    out.copy(Buffer.of(7, 7), 0, 2);
    expect([...out.bytes, out.overrun]).toEqual([1, 2, 0, 0, true]);
  });
});

test.each([
  [127, '7f'],
  [128, '8080'],
  [16383, 'bfff'],
  [16384, 'c04000'],
  [2097151, 'dfffff'],
  [2097152, 'e0200000'],
  [536870911, 'ffffffff'],
])('SDVL writes %d as %s', (value, hex) => {
  expect(written((out) => writeSdvl(out, value))).toBe(hex);
  expect(readSdvl(reader(hex))).toBe(value);
});

describe('LSB', () => {
  test('decodes within the interpretation interval, across the wrap', () => {
    expect([0xe, 0xf, 0, 0xd].map((bits) => decodeLsb(bits, 4, 0xffff, 1, 16))).toEqual([
      0xfffe, 0xffff, 0, 0xd,
    ]);
    expect(decodeLsb(0, 2, 4, -1, 16)).toBe(8);
  });

  test('a scaled value keeps its residue unless it moves by part of a stride, or wraps', () => {
    const nearAnEdge = fc.tuple(fc.constantFrom(0, 2 ** 31), fc.integer({ min: -9, max: 9 }));
    const value = fc.oneof(
      u32,
      nearAnEdge.map(([edge, offset]) => (edge + offset) >>> 0),
    );
    fc.assert(
      fc.property(value, value, fc.integer({ min: 1, max: 5 }), (from, to, stride) => {
        const wraps = to - from >= 2 ** 31 || to - from < -(2 ** 31);
        expect(hasWrapped(from | 0, to | 0)).toBe(wraps);
        expect(keepsResidue(from | 0, to | 0, stride)).toBe(!wraps && from % stride === to % stride);
      }),
      { numRuns: 2000 },
    );
  });

  test('a range fits exactly when the value decodes from every reference', () => {
    const near = fc.integer({ min: -300, max: 300 });
    const field = fc.record({ width: fc.constantFrom(16, 32), k: fc.nat(30), p: near, base: u32 });
    fc.assert(
      fc.property(
        field,
        fc.array(near, { minLength: 1, maxLength: 20 }),
        ({ width, k, p, base }, offsets) => {
          const wrap = (value) => (value + 2 ** 32) % 2 ** width;
          const value = wrap(base);
          const references = offsets.map((offset) => wrap(base + offset));
          const range = new LsbRange();
          references.forEach((reference, index) => {
            range.add(distance(reference, value, width), index === 0);
          });
          const decodes = (reference) => decodeLsb(value % 2 ** k, k, reference, p, width) >>> 0 === value;
          // With all the bits of a field, any distance decodes.
          expect(range.fits(k, p) || k >= width).toBe(references.every(decodes));
        },
      ),
      { numRuns: 2000 },
    );
  });
});

describe('formats', () => {
  const F = fieldIndexes('a', 'b', 'c');
  const SPLIT = new Format('split', F, '110 a:5 b:1 0 a:3 _:3 c:32');
  const SHORT = new Format('short', F, '0 a:4 b:3');

  test('write and read fixed bits, split fields and reserved bits', () => {
    const fields = new FieldValues(F);
    fields.value.set([0xfa5, 1, 0xfedcba98]);
    expect(written((out) => SPLIT.write(out, fields))).toBe('d4a8fedcba98');
    expect(SPLIT.read(reader('d4affedcba98'), fields)).toBe(true);
    expect([...fields.value, ...fields.bits, ...SPLIT.bits]).toEqual([
      0xa5, 1, 0xfedcba98, 8, 1, 32, 8, 1, 32,
    ]);
  });

  test('an extension adds lower bits', () => {
    const fields = new FieldValues(F);
    SHORT.read(reader('4b'), fields);
    fields.append(F.a, 2, 4);
    fields.append(F.b, 7, 3);
    expect([...fields.value, ...fields.bits]).toEqual([0x92, 0o37, 0, 8, 6, 0]);
  });

  test('a set finds a format only if all its fixed bits and octets are there', () => {
    const set = new FormatSet([SPLIT, SHORT]);
    const names = ['7f', 'c00000000000', 'c04000000000', 'c000', 'ff', ''].map(
      (hex) => set.find(reader(hex))?.name,
    );
    expect(names).toEqual(['short', 'split', undefined, undefined, undefined, undefined]);
  });

  test('any layout reads back the low bits of what it wrote', () => {
    const width = fc.integer({ min: 1, max: 32 });
    fc.assert(
      fc.property(fc.tuple(width, width, width), fc.tuple(u32, u32, u32), ([a, b, c], values) => {
        const format = new Format('any', F, `1 a:${a} b:${b} c:${c} _:${-(1 + a + b + c) & 7}`);
        const fields = new FieldValues(F);
        fields.value.set(values);
        format.read(reader(written((out) => format.write(out, fields))), fields);
        expect([...fields.value]).toEqual([a, b, c].map((bits, i) => values[i] % 2 ** bits));
      }),
    );
  });

  test.each(['0 a:4', 'd:8', 'a:20 a:20'])('the layout "%s" is a bug', (layout) => {
    expect(() => new Format('bad', F, layout)).toThrow(/octets|known field|32 bits/);
  });
});
