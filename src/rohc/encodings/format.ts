// A packet format is described once, and the description drives both its writer and its reader:
//
//   const F = fieldIndexes('sn', 'ts', 'm', 'crc');
//   const UOR_2 = new Format(PacketType.UOR_2, F, '110 ts:6 m:1 sn:6 0 crc:7');
//
// Binary digits are fixed bits. `name:width` is a field of up to 32 bits; a name that comes again goes on
// with lower bits of the same value. `_:width` is reserved: written as zero and ignored when read.

import type { ByteReader, ByteWriter } from './cursor.js';
import { lowMask } from './lsb.js';

/** The index of each field, and how many there are. */
export type FieldIndexes<Name extends string = string> = Readonly<Record<Name | 'count', number>>;

/** Numbers the fields that a family of formats shares. */
export function fieldIndexes<Name extends string>(...names: Name[]): FieldIndexes<Name> {
  return Object.fromEntries([...names, 'count'].map((name, index) => [name, index])) as FieldIndexes<Name>;
}

/** The values of one packet's fields and how many bits of each were read, by field index. */
export class FieldValues {
  readonly value: Uint32Array;
  readonly bits: Uint8Array;

  constructor({ count }: FieldIndexes) {
    this.value = new Uint32Array(count);
    this.bits = new Uint8Array(count);
  }

  clear(): void {
    for (let field = 0; field < this.bits.length; field++) {
      this.value[field] = 0;
      this.bits[field] = 0;
    }
  }

  /** Adds `width` lower bits to a field, as an extension does. */
  append(field: number, value: number, width: number): void {
    this.value[field] = width >= 32 ? value : (this.value[field] << width) | value;
    this.bits[field] += width;
  }
}

const WORD_BITS = 32;

/** Some bits of one field, within one word. */
interface Piece {
  readonly field: number;
  readonly mask: number;
  /** How many bits lie below it, in the word and in the field. */
  readonly wordShift: number;
  readonly fieldShift: number;
  /** How many bits of the field the format carries if this is its first piece, else 0. */
  readonly fieldBits: number;
}

/** Up to four octets of a format, held at the top of a 32-bit number. */
class Word {
  fixedBits = 0;
  fixedMask = 0;
  readonly pieces: Piece[] = [];
}

export class Format<Name = string> {
  /** In octets. */
  readonly length: number;
  /** How many bits of each field the format carries, by field index. */
  readonly bits: Uint8Array;
  private readonly words: Word[];

  constructor(
    readonly name: Name,
    indexes: FieldIndexes,
    layout: string,
  ) {
    const parts = layout.split(/\s+/).map((text) => parsePart(text, indexes));
    const total = parts.reduce((sum, part) => sum + part.width, 0);
    if (total % 8 !== 0) throw new Error(`The format "${layout}" has ${total} bits, not whole octets`);
    this.length = total / 8;
    this.bits = new Uint8Array(indexes.count);
    for (const { field, width } of parts) if (field !== undefined) this.bits[field] += width;
    if (this.bits.some((width) => width > 32)) throw new Error(`A field of "${layout}" has over 32 bits`);
    this.words = Array.from({ length: Math.ceil(total / WORD_BITS) }, () => new Word());
    this.place(parts);
  }

  /** Writes the low bits of each field. */
  write(out: ByteWriter, { value }: FieldValues): void {
    const { words } = this;
    const { bytes } = out;
    let at = out.take(this.length);
    for (let w = 0; at >= 0 && w < words.length; w++) {
      const { pieces } = words[w];
      let word = words[w].fixedBits;
      for (let i = 0; i < pieces.length; i++) {
        const { field, mask, wordShift, fieldShift } = pieces[i];
        word |= ((value[field] >> fieldShift) & mask) << wordShift;
      }
      for (let shift = 24; shift >= 0 && at < out.at; shift -= 8) bytes[at++] = word >> shift;
    }
  }

  canStartWith(octet: number): boolean {
    const { fixedBits, fixedMask } = this.words[0];
    return (octet & (fixedMask >>> 24)) === fixedBits >>> 24;
  }

  /** Whether the whole format is next in `input`, with its fixed bits. `first` is the first word there. */
  matches(input: ByteReader, first: number): boolean {
    const { words } = this;
    if ((first & words[0].fixedMask) !== words[0].fixedBits) return false;
    for (let w = 1; w < words.length; w++)
      if ((input.peek32(4 * w) & words[w].fixedMask) !== words[w].fixedBits) return false;
    return input.remaining >= this.length;
  }

  /** Sets the fields that the format carries, and no others. If it does not match, `input` overruns. */
  read(input: ByteReader, { value, bits }: FieldValues): boolean {
    const { words } = this;
    let differences = 0;
    for (let w = 0; w < words.length; w++) {
      const { pieces, fixedBits, fixedMask } = words[w];
      const word = input.peek32(4 * w);
      differences |= (word & fixedMask) ^ fixedBits;
      for (let i = 0; i < pieces.length; i++) {
        const { field, mask, wordShift, fieldShift, fieldBits } = pieces[i];
        const part = ((word >> wordShift) & mask) << fieldShift;
        value[field] = fieldBits > 0 ? part : value[field] | part;
        if (fieldBits > 0) bits[field] = fieldBits;
      }
    }
    return input.take(differences === 0 ? this.length : -1) >= 0;
  }

  private place(parts: readonly Part[]): void {
    const unplaced = this.bits.slice();
    let position = 0;
    for (const { field, fixed, width } of parts) {
      for (let left = width; left > 0; ) {
        const word = this.words[Math.floor(position / WORD_BITS)];
        const room = WORD_BITS - (position % WORD_BITS);
        const taken = Math.min(left, room);
        const [mask, wordShift] = [lowMask(taken), room - taken];
        left -= taken;
        position += taken;
        if (fixed !== undefined) {
          word.fixedBits |= ((fixed >> left) & mask) << wordShift;
          word.fixedMask |= mask << wordShift;
        } else if (field !== undefined) {
          const fieldBits = unplaced[field] === this.bits[field] ? this.bits[field] : 0;
          unplaced[field] -= taken;
          word.pieces.push({ field, mask, wordShift, fieldShift: unplaced[field], fieldBits });
        }
      }
    }
  }
}

interface Part {
  width: number;
  field?: number;
  fixed?: number;
}

function parsePart(text: string, indexes: FieldIndexes): Part {
  if (/^[01]+$/.test(text)) return { width: text.length, fixed: Number.parseInt(text, 2) };
  const [, name, width] = /^(\w+):(\d+)$/.exec(text) ?? [];
  if (name !== '_' && !Object.hasOwn(indexes, name)) throw new Error(`"${text}" is not a known field`);
  return { width: Number(width), field: indexes[name] };
}

/** Formats that their fixed bits tell apart. */
export class FormatSet<F extends Format<unknown>> {
  /** For each first octet, the index of the first format that can start with it. */
  private readonly firstCandidate: Uint8Array;

  constructor(readonly formats: readonly F[]) {
    this.firstCandidate = Uint8Array.from({ length: 256 }, (_, octet) =>
      formats.findIndex((format) => format.canStartWith(octet)),
    );
  }

  /** The first format that is next in `input`, which stays where it is. */
  find(input: ByteReader): F | undefined {
    const first = input.peek32(0);
    for (let i = this.firstCandidate[first >>> 24]; i < this.formats.length; i++)
      if (this.formats[i].matches(input, first)) return this.formats[i];
    return undefined;
  }
}
