import type { ByteReader, ByteWriter } from '../../encodings/cursor.js';
import { type FieldValues, Format } from '../../encodings/format.js';

/** A field of 0, 1, 2 or 4 octets: always that many, or as many as the value of another field picks from a list. */
type TailField<Field> = readonly [Field, number] | readonly [Field, Field, readonly number[]];

/** For a value of the indicator that has no length. */
const RESERVED_LENGTH = 0x0f;

interface TailEntry {
  readonly field: number;
  /** -1 if the length is fixed. */
  readonly indicator: number;
  /** Up to eight of them, four bits each, the first lowest. */
  readonly lengths: number;
}

function packLengths(lengths: readonly number[]): number {
  return lengths.reduceRight((packed, length) => (packed << 4) | length, -1);
}

/** A fixed format, then fields whose presence and size it announces. */
export class VariableFormat<Name, Field extends string> {
  readonly head: Format<Name>;
  private readonly tail: readonly TailEntry[];

  constructor(
    name: Name,
    indexes: Readonly<Record<Field, number>>,
    layout: string,
    tail: readonly TailField<NoInfer<Field>>[],
  ) {
    this.head = new Format(name, indexes, layout);
    this.tail = tail.map((entry) =>
      entry.length === 2
        ? { field: indexes[entry[0]], indicator: -1, lengths: entry[1] }
        : { field: indexes[entry[0]], indicator: indexes[entry[1]], lengths: packLengths(entry[2]) },
    );
  }

  lengthFor({ value }: FieldValues): number {
    const { tail } = this;
    let length = this.head.length;
    for (let i = 0; i < tail.length; i++) length += octetsOf(tail[i], value);
    return length;
  }

  write(out: ByteWriter, fields: FieldValues): void {
    const { tail } = this;
    const { value } = fields;
    this.head.write(out, fields);
    for (let i = 0; i < tail.length; i++) {
      const entry = tail[i];
      const octets = octetsOf(entry, value);
      if (octets === 0) continue;
      const sent = value[entry.field] | 0;
      if (octets === 2) out.u16(sent);
      else if (octets === 4) out.u32(sent);
      else out.u8(sent);
    }
  }

  /** Sets the fields of this format, with 0 bits for those left out. False if it is malformed. */
  read(input: ByteReader, fields: FieldValues): boolean {
    const { tail } = this;
    const { value, bits } = fields;
    if (!this.head.read(input, fields)) return false;
    for (let i = 0; i < tail.length; i++) {
      const entry = tail[i];
      const octets = octetsOf(entry, value);
      if (octets === RESERVED_LENGTH) return false;
      let sent = 0;
      for (let left = octets; left > 0; left--) sent = (sent << 8) | input.u8();
      value[entry.field] = sent;
      bits[entry.field] = 8 * octets;
    }
    return true;
  }
}

function octetsOf({ indicator, lengths }: TailEntry, value: Uint32Array): number {
  return indicator < 0 ? lengths : (lengths >> (value[indicator] << 2)) & 0x0f;
}
