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

/** A piece is the part of a field that lies in one octet: octet, shift there, mask, field, shift there. */
const PIECE = 5;

export class Format<Name = string> {
  readonly name: Name;
  /** In octets. */
  readonly length: number;
  /** How many bits of each field the format carries, by field index. */
  readonly bits: Uint8Array;
  private readonly carried: Uint8Array;
  private readonly fixedBits: Uint8Array;
  private readonly fixedMask: Uint8Array;
  private readonly pieces: Uint8Array;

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
    const pieces: number[] = [];
    // From the last bit backwards, so that `bits` counts the lower bits already placed.
    let end = total;
    for (const { field, fixed, width } of parts.reverse()) {
      for (let done = 0; done < width; ) {
        const octet = (end - 1) >> 3;
        const shift = -end & 7;
        const count = Math.min(width - done, 8 - shift);
        const mask = (1 << count) - 1;
        if (field !== undefined) {
          pieces.push(octet, shift, mask, field, this.bits[field]);
          this.bits[field] += count;
        } else if (fixed !== undefined) {
          this.fixedBits[octet] |= ((fixed >>> done) & mask) << shift;
          this.fixedMask[octet] |= mask << shift;
        }
        done += count;
        end -= count;
      }
    }
    if (this.bits.some((width) => width > 32)) throw new Error(`A field of "${layout}" has over 32 bits`);
    this.pieces = Uint8Array.from(pieces);
    this.carried = Uint8Array.from(Object.values(indexes).filter((field) => this.bits[field] > 0));
  }

  /** Writes the low bits of each field. */
  write(out: ByteWriter, { value }: FieldValues): void {
    const at = out.take(this.length);
    if (at < 0) return;
    const { bytes } = out;
    const { pieces, fixedBits } = this;
    for (let octet = 0; octet < fixedBits.length; octet++) bytes[at + octet] = fixedBits[octet];
    for (let i = 0; i < pieces.length; i += PIECE) {
      bytes[at + pieces[i]] |= ((value[pieces[i + 3]] >>> pieces[i + 4]) & pieces[i + 2]) << pieces[i + 1];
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
  read(input: ByteReader, fields: FieldValues): boolean {
    const { carried } = this;
    for (let i = 0; i < carried.length; i++) {
      fields.value[carried[i]] = 0;
      fields.bits[carried[i]] = this.bits[carried[i]];
    }
    const { value } = fields;
    const at = input.take(this.matches(input) ? this.length : -1);
    if (at < 0) return false;
    const { bytes } = input;
    const { pieces } = this;
    for (let i = 0; i < pieces.length; i += PIECE) {
      value[pieces[i + 3]] |= ((bytes[at + pieces[i]] >>> pieces[i + 1]) & pieces[i + 2]) << pieces[i + 4];
    }
    return true;
  }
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
