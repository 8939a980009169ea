import type { ByteReader, ByteWriter } from '../../encodings/cursor.js';
import { type FieldValues, Format } from '../../encodings/format.js';

/** A field of whole octets: always that many, or as many as the value of another field picks from a list. */
export type TailField<Field> = readonly [Field, number] | readonly [Field, Field, readonly number[]];

interface TailEntry {
  readonly field: number;
  /** -1 if the length is fixed. */
  readonly indicator: number;
  readonly lengths: readonly number[];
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
        ? { field: indexes[entry[0]], indicator: -1, lengths: [entry[1]] }
        : { field: indexes[entry[0]], indicator: indexes[entry[1]], lengths: entry[2] },
    );
  }

  lengthFor(fields: FieldValues): number {
    let length = this.head.length;
    for (let i = 0; i < this.tail.length; i++) length += octetsOf(this.tail[i], fields);
    return length;
  }

  write(out: ByteWriter, fields: FieldValues): void {
    this.head.write(out, fields);
    for (let i = 0; i < this.tail.length; i++) {
      const entry = this.tail[i];
      for (let left = octetsOf(entry, fields) - 1; left >= 0; left--) {
        out.u8(fields.value[entry.field] >>> (8 * left));
      }
    }
  }

  /** Sets the fields of this format, with 0 bits for those left out. False if it is malformed. */
  read(input: ByteReader, fields: FieldValues): boolean {
    if (!this.head.read(input, fields)) return false;
    for (let i = 0; i < this.tail.length; i++) {
      const entry = this.tail[i];
      const octets = octetsOf(entry, fields);
      if (octets < 0) return false;
      let value = 0;
      for (let left = octets; left > 0; left--) value = (value << 8) | input.u8();
      fields.value[entry.field] = value;
      fields.bits[entry.field] = 8 * octets;
    }
    return true;
  }
}

/** -1 for a reserved value of the indicator. */
function octetsOf({ indicator, lengths }: TailEntry, fields: FieldValues): number {
  const choice = indicator < 0 ? 0 : fields.value[indicator];
  return choice < lengths.length ? lengths[choice] : -1;
}
