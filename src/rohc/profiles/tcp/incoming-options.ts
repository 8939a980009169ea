// List compression of TCP options, the decompressor's side (RFC 6846 6.3).

import { copyBytes, NO_BYTES, readI32 } from '../../../base/bytes.js';
import { TcpOption } from '../../../packet/tcp.js';
import { type ByteReader, ByteWriter } from '../../encodings/cursor.js';
import { INDEX_MASK, ITEM_PRESENT, MAX_LIST_ITEMS, readXiList, TABLE_SIZE } from '../../encodings/xi-list.js';
import { appendZeros } from '../chains/extension-items.js';
import {
  FIXED_OPTIONS,
  Generic,
  MAX_OPTIONS_LENGTH,
  OptionIndex,
  readSack,
  readTimestamp,
  SACK_UNCHANGED,
} from './option-encodings.js';

/** A slot of the table is a length, 0 if it is empty, and then the option as it was last seen. */
const SLOT = 1 + MAX_OPTIONS_LENGTH;
const OPTION_STATIC = 0x80;

/** A context's list and item table. */
export class OptionTable {
  count = 0;
  readonly indexes = new Uint8Array(MAX_LIST_ITEMS);
  /** Made when there is first an option to keep. */
  slots = NO_BYTES;
  /** A bit for each index whose generic option never changes. */
  staticItems = 0;
}

/** The options of the packet being decompressed. Methods give false if it is malformed. */
export class IncomingOptions {
  private table = new OptionTable();
  private count = 0;
  private staticItems = 0;
  private readonly xis = new Array<number>(MAX_LIST_ITEMS).fill(0);
  private readonly lengths = new Uint8Array(MAX_LIST_ITEMS);
  /** The items of a list wait here, since those of the irregular chain may go between them. */
  private readonly listed = new ByteWriter(new Uint8Array(MAX_OPTIONS_LENGTH));

  /** Starts with the list of `table`. */
  start(table: OptionTable): void {
    this.table = table;
    this.count = table.count;
    this.staticItems = table.staticItems;
    for (let i = 0; i < table.count; i++) this.xis[i] = table.indexes[i];
  }

  readList(input: ByteReader, ack: number): boolean {
    const { xis, listed } = this;
    this.count = readXiList(input, xis);
    listed.clear();
    for (let i = 0; i < this.count; i++) {
      const { at } = listed;
      if (xis[i] & ITEM_PRESENT && !this.readItem(input, xis[i] & INDEX_MASK, ack)) return false;
      this.lengths[i] = listed.at - at;
    }
    return this.count >= 0 && !listed.overrun;
  }

  /** Appends the options. Without an irregular chain, those not in the list are as the table has them. */
  restore(irregular: ByteReader | undefined, out: ByteWriter, ack: number): boolean {
    if (this.count === 0) return true;
    const start = out.at;
    for (let i = 0, listedAt = 0; i < this.count; i++) {
      const { at } = out;
      if (this.xis[i] & ITEM_PRESENT) {
        out.copy(this.listed.bytes, listedAt, this.lengths[i]);
        listedAt += this.lengths[i];
      } else if (!this.restoreItem(irregular, out, this.xis[i], ack)) return false;
      this.lengths[i] = out.at - at;
    }
    return (out.at - start) % 4 === 0 && out.at - start <= MAX_OPTIONS_LENGTH;
  }

  /** Keeps the restored options, which are at `at`. If `table` is not the one started with, it is replicated. */
  commit(table: OptionTable, bytes: Uint8Array, at: number): void {
    if (table !== this.table) table.slots = this.table.slots.slice();
    if (this.count > 0 && table.slots.length === 0) table.slots = new Uint8Array(TABLE_SIZE * SLOT);
    table.count = this.count;
    table.staticItems = this.staticItems;
    for (let i = 0, optionAt = at; i < this.count; optionAt += this.lengths[i++]) {
      const index = this.xis[i] & INDEX_MASK;
      table.indexes[i] = index;
      if (index === OptionIndex.NOP) continue;
      table.slots[index * SLOT] = this.lengths[i];
      copyBytes(bytes, optionAt, table.slots, index * SLOT + 1, this.lengths[i]);
    }
  }

  private readItem(input: ByteReader, index: number, ack: number): boolean {
    const { listed } = this;
    if (index === OptionIndex.SACK) return readSack(input, listed, ack);
    if (index === OptionIndex.NOP) {
      listed.u8(TcpOption.NOP);
      return true;
    }
    if (index === OptionIndex.EOL) {
      const paddingBits = input.u8();
      appendZeros(listed, 1 + (paddingBits >> 3));
      return paddingBits % 8 === 0;
    }
    const fixed = FIXED_OPTIONS[index];
    listed.u8(fixed?.kind ?? input.u8());
    const second = fixed?.length ?? input.u8();
    const length = second & ~OPTION_STATIC;
    this.staticItems = (this.staticItems & ~(1 << index)) | ((second >> 7) << index);
    listed.u8(length);
    for (let left = length - 2; left > 0; left--) listed.u8(input.u8());
    return length >= 2;
  }

  private restoreItem(input: ByteReader | undefined, out: ByteWriter, index: number, ack: number): boolean {
    // These two have no content, and librohc never establishes them.
    if (index === OptionIndex.NOP || index === OptionIndex.SACK_PERMITTED) {
      if (index === OptionIndex.NOP) out.u8(TcpOption.NOP);
      else out.u16((TcpOption.SACK_PERMITTED << 8) | 2);
      return true;
    }
    if (input !== undefined && index === OptionIndex.SACK) {
      if (input.peek() !== SACK_UNCHANGED) return readSack(input, out, ack);
      input.take(1);
    }
    const { slots } = this.table;
    const at = index * SLOT + 1;
    const length = slots.length === 0 ? 0 : slots[at - 1];
    if (length === 0) return false;
    if (input !== undefined && index === OptionIndex.TIMESTAMPS) {
      out.copy(slots, at, 2);
      out.u32(readTimestamp(input, readI32(slots, at + 2)));
      out.u32(readTimestamp(input, readI32(slots, at + 6)));
      return true;
    }
    out.copy(slots, at, length);
    if (input === undefined || index < OptionIndex.FIRST_GENERIC || this.staticItems & (1 << index))
      return true;
    const discriminator = input.u8();
    if (discriminator !== Generic.CHANGED || out.overrun) return discriminator === Generic.STABLE;
    input.copyTo(out.bytes, out.at - length + 2, length - 2);
    return true;
  }
}
