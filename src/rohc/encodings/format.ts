// A packet format is described once, and the description drives both its writer and its reader:
//
//   const F = fieldIndexes('sn', 'ts', 'm', 'crc');
//   const UOR_2 = new Format(PacketType.UOR_2, F, '110 ts:6 m:1 sn:6 0 crc:7');
//
// Binary digits are fixed bits. `name:width` is a field of up to 32 bits; a name that comes again goes on
// with lower bits of the same value. `_:width` is reserved: written as zero and ignored when read.

import type { ByteReader, ByteWriter } from './cursor.js';

/** Numbers the fields that a family of formats shares. */
export function fieldIndexes<Name extends string>(...names: Name[]): Readonly<Record<Name, number>> {
  return Object.fromEntries(names.map((name, index) => [name, index])) as Record<Name, number>;
}

/** The values of one packet's fields and how many bits of each were read, by field index. */
export class FieldValues {
  readonly value: Uint32Array;
  readonly bits: Uint8Array;

  constructor(indexes: Readonly<Record<string, number>>) {
    const count = Object.keys(indexes).length;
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

/**
 * Writer and reader walk through pieces, each packed in one number: from the lowest bit its width (5 bits), the
 * field's bits below it (5), the field's whole width if it is its first piece (6), and the field or NO_FIELD.
 */
const NO_FIELD = -1;
/** With the seven bits that may be left over, a piece fits in 32. */
const WIDEST_PIECE = 24;

export class Format<Name = string> {
  readonly name: Name;
  /** In octets. */
  readonly length: number;
  /** How many bits of each field the format carries, by field index. */
  readonly bits: Uint8Array;
  private readonly fixedBits: Uint8Array;
  private readonly fixedMask: Uint8Array;
  private readonly pieces: Int32Array;

  constructor(name: Name, indexes: Readonly<Record<string, number>>, layout: string) {
    const parts = layout
      .trim()
      .split(/\s+/)
      .map((text) => parsePart(text, indexes));
    const total = parts.reduce((sum, part) => sum + part.width, 0);
    if (total % 8 !== 0) throw new Error(`The format "${layout}" has ${total} bits, not whole octets`);
    this.name = name;
    this.length = total / 8;
    this.bits = new Uint8Array(Object.keys(indexes).length);
    this.fixedBits = new Uint8Array(this.length);
    this.fixedMask = new Uint8Array(this.length);
    let position = 0;
    for (const { field, fixed, width } of parts) {
      if (field !== undefined) this.bits[field] += width;
      for (let bit = width - 1; bit >= 0; bit--, position++) {
        if (fixed === undefined) continue;
        this.fixedBits[position >> 3] |= ((fixed >>> bit) & 1) << (~position & 7);
        this.fixedMask[position >> 3] |= 1 << (~position & 7);
      }
    }
    if (this.bits.some((width) => width > 32)) throw new Error(`A field of "${layout}" has over 32 bits`);
    this.pieces = piecesOf(parts, this.bits);
  }

  /** Writes the low bits of each field. */
  write(out: ByteWriter, { value }: FieldValues): void {
    const at = out.take(this.length);
    if (at < 0) return;
    const { bytes } = out;
    const { pieces, fixedBits } = this;
    for (let i = 0, octet = 0, held = 0, count = 0; i < pieces.length; i++) {
      const piece = pieces[i];
      const width = piece & 31;
      held <<= width;
      if (piece >= 0) held |= (value[piece >> 16] >> ((piece >> 5) & 31)) & ~(-1 << width);
      for (count += width; count >= 8; octet++) {
        count -= 8;
        bytes[at + octet] = (held >> count) | fixedBits[octet];
      }
    }
  }

  canStartWith(octet: number): boolean {
    return (octet & this.fixedMask[0]) === this.fixedBits[0];
  }

  /** Whether the whole format is next in `input`, with its fixed bits. */
  matches(input: ByteReader): boolean {
    if (input.remaining < this.length) return false;
    for (let octet = 0; octet < this.length; octet++) {
      if ((input.bytes[input.at + octet] & this.fixedMask[octet]) !== this.fixedBits[octet]) return false;
    }
    return true;
  }

  /** Sets the fields that the format carries, and no others. If it does not match, `input` overruns. */
  read(input: ByteReader, { value, bits }: FieldValues): boolean {
    let at = input.take(this.matches(input) ? this.length : -1);
    if (at < 0) return false;
    const { bytes } = input;
    const { pieces } = this;
    for (let i = 0, held = 0, count = 0; i < pieces.length; i++) {
      const piece = pieces[i];
      const width = piece & 31;
      for (count -= width; count < 0; count += 8) held = (held << 8) | bytes[at++];
      if (piece < 0) continue;
      const field = piece >> 16;
      const part = (held >> count) & ~(-1 << width);
      const wholeWidth = (piece >> 10) & 63;
      if (wholeWidth === 0) value[field] = (value[field] << width) | part;
      else {
        value[field] = part;
        bits[field] = wholeWidth;
      }
    }
    return true;
  }
}

function piecesOf(parts: readonly Part[], bits: Uint8Array): Int32Array {
  const unplaced = bits.slice();
  const pieces: number[] = [];
  for (const { field = NO_FIELD, width } of parts) {
    for (let left = width; left > 0; left -= WIDEST_PIECE) {
      let piece = (field << 16) | Math.min(left, WIDEST_PIECE);
      if (field !== NO_FIELD) {
        if (unplaced[field] === bits[field]) piece |= bits[field] << 10;
        unplaced[field] -= piece & 31;
        piece |= unplaced[field] << 5;
      }
      pieces.push(piece);
    }
  }
  return Int32Array.from(pieces);
}

interface Part {
  width: number;
  field?: number;
  fixed?: number;
}

function parsePart(text: string, indexes: Readonly<Record<string, number>>): Part {
  if (/^[01]+$/.test(text)) return { width: text.length, fixed: Number.parseInt(text, 2) };
  const [, name, width] = /^(\w+):(\d+)$/.exec(text) ?? [];
  if (name !== '_' && !Object.hasOwn(indexes, name)) throw new Error(`"${text}" is not a known field`);
  return { width: Number(width), field: indexes[name] };
}

/** Formats that their fixed bits tell apart. */
export class FormatSet<F extends Format<unknown>> {
  readonly formats: readonly F[];
  /** For each first octet, the index of the first format that can start with it. */
  private readonly firstCandidate: Uint8Array;

  constructor(formats: readonly F[]) {
    this.formats = formats;
    this.firstCandidate = Uint8Array.from({ length: 256 }, (_, octet) =>
      formats.findIndex((format) => format.canStartWith(octet)),
    );
  }

  /** The first format that is next in `input`, which stays where it is. */
  find(input: ByteReader): F | undefined {
    for (let i = this.firstCandidate[input.peek()]; i < this.formats.length; i++) {
      if (this.formats[i].matches(input)) return this.formats[i];
    }
    return undefined;
  }
}
