import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lex } from '../../src/config/pppd/lexer.js';

const texts = (source) => lex(source).map((word) => word.text);

test.each([
  ['a  b\t\vc\f\n', ['a', 'b', 'c']],
  ['a#b c\nd # e \\\nf', ['a', 'd', 'f']],
  [`"a b"'c "d'e "" '#'`, ['a bc "de', '', '#']],
  [String.raw`'a\'b\sc' d\ e \#f \q`, ["a'b c", 'd e', '#f', 'q']],
  [String.raw`\a\b\f\n\r\t \1011\x41f\x4 \303\244`, ['\x07\b\f\n\r\t', 'A1Af\x04', 'ä']],
  ['a\\\nb \\\n c "d\\\ne\nf" g\\', ['ab', 'c', 'de\nf', 'g']],
  ['à\u00a0b', ['à\u00a0b']],
])('%j', (source, words) => {
  expect(texts(source)).toEqual(words);
});

test('words and faults have the line on which they start', () => {
  expect(lex('# one\na "b\n" \\\nc\\n d').map((word) => word.line)).toEqual([2, 2, 4, 4]);
  expect(lex('a\npassword "b\nrequire-pap')).toEqual({ line: 2, fault: 'the quote " is never closed' });
  expect(lex(`\n${'x'.repeat(1024)}`)).toMatchObject({ line: 2, fault: expect.stringContaining('1023') });
});

test('any words come back, however they are quoted and spaced', () => {
  const inBytes = (spell) => (word) => `${[...Buffer.from(word)].map(spell).join('')}""`;
  const quoting = fc.constantFrom(
    (word) => `"${word.replace(/["\\]/g, '\\$&')}"`,
    (word) => `'${word.replace(/['\\]/g, '\\$&')}'`,
    inBytes((byte) => `\\${byte.toString(8).padStart(3, '0')}`),
    inBytes((byte) => `\\x${byte.toString(16).padStart(2, '0')}\\\n`),
  );
  const gap = fc.constantFrom(' ', '\t', '\n', ' \\\n ', '# "it\'s\\\n');
  const word = fc.oneof(fc.string(), fc.string({ unit: 'binary' }));
  fc.assert(
    fc.property(fc.array(fc.tuple(word, quoting, gap)), (items) => {
      const source = items.map(([text, quote, after]) => quote(text) + after).join('');
      expect(texts(source)).toEqual(items.map(([text]) => text));
    }),
    { numRuns: 500 },
  );
});

test('any text gives words or a fault, on lines that it has', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'\\\\"\'# \n\rx07aé\0'), maxLength: 60 }), (source) => {
      const lines = source.split('\n').length;
      expect([lex(source)].flat().filter(({ line }) => !(line >= 1 && line <= lines))).toEqual([]);
    }),
    { numRuns: 2000 },
  );
});
