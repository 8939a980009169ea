// List compression of TCP options, the compressor's side (RFC 6846 6.3). A list sends each of its items anew,
// timestamps apart, so that nothing rests on a table entry that only a lost packet would have made.

import { NO_BYTES, readI32, sameBytes } from '../../../base/bytes.js';
import { TCP_HEADER_LENGTH, Tcp, TcpOption } from '../../../packet/tcp.js';
import type { ByteWriter } from '../../encodings/cursor.js';
import { writeSdvl } from '../../encodings/sdvl.js';
import { ITEM_PRESENT, MAX_LIST_ITEMS, TABLE_SIZE, writeXiList } from '../../encodings/xi-list.js';
import type { PacketHeaders } from '../../headers.js';
import { TcpChange } from './formats.js';
import { FIXED_OPTIONS, Generic, OptionIndex, SACK_UNCHANGED, writeSack } from './option-encodings.js';

/** pad_len counts bits in one octet. */
const MAX_PADDING = 31;

/** The options of the packet being compressed. */
export class OutgoingOptions {
  count = 0;
  hasTimestamps = false;
  tsval = 0;
  tsecr = 0;
  /** The octets that each timestamp needs in the irregular chain. If either is 0, a list must carry them. */
  tsvalLength = 0;
  tsecrLength = 0;
  private bytes = NO_BYTES;
  private tcpAt = 0;
  private readonly indexes = new Uint8Array(MAX_LIST_ITEMS);
  private readonly xis = new Uint8Array(MAX_LIST_ITEMS);
  /** Where each option starts, and where the last ends. */
  private readonly starts = new Int32Array(MAX_LIST_ITEMS + 1);

  /** False if no compressed list can give these very bytes. */
  parse(headers: PacketHeaders): boolean {
    this.count = 0;
    this.hasTimestamps = false;
    return headers.transportLength === TCP_HEADER_LENGTH || this.parseList(headers);
  }

  /** The changes from the last header of the flow, if that is as long. */
  compare(last: Uint8Array): number {
    const { bytes, starts } = this;
    let changes = 0;
    for (let i = 0; i < this.count; i++) {
      const at = starts[i];
      const index = this.indexes[i];
      if (bytes[at] !== last[at]) return TcpChange.NEW_LIST;
      if (index <= OptionIndex.EOL) continue;
      if (bytes[at + 1] !== last[at + 1]) return TcpChange.NEW_LIST;
      if (index === OptionIndex.TIMESTAMPS || sameBytes(bytes, at, last, at, starts[i + 1] - at)) continue;
      if (index < OptionIndex.SACK) return TcpChange.NEW_LIST;
      changes |= index === OptionIndex.SACK ? TcpChange.SACK : TcpChange.GENERIC;
    }
    return changes;
  }

  get timestampsNeedList(): boolean {
    return this.hasTimestamps && (this.tsvalLength === 0 || this.tsecrLength === 0);
  }

  /** A whole list has every item; any other leaves the timestamps to the irregular chain if it can. */
  writeList(out: ByteWriter, whole: boolean): void {
    const { indexes, xis, count } = this;
    const omitted = whole || this.timestampsNeedList ? -1 : OptionIndex.TIMESTAMPS;
    for (let i = 0; i < count; i++) xis[i] = indexes[i] | (indexes[i] === omitted ? 0 : ITEM_PRESENT);
    writeXiList(out, xis, count);
    for (let i = 0; i < count; i++) if (indexes[i] !== omitted) this.writeItem(out, i);
  }

  writeIrregular(out: ByteWriter, afterList: boolean, pending: number): void {
    for (let i = 0; i < this.count; i++) {
      const index = this.indexes[i];
      if (index === OptionIndex.TIMESTAMPS && !this.timestampsNeedList) {
        writeSdvl(out, this.tsval, this.tsvalLength);
        writeSdvl(out, this.tsecr, this.tsecrLength);
      }
      if (afterList || index < OptionIndex.SACK) continue;
      if (index === OptionIndex.SACK) {
        if (pending & TcpChange.SACK) this.writeItem(out, i);
        else out.u8(SACK_UNCHANGED);
      } else if (pending & TcpChange.GENERIC) {
        out.u8(Generic.CHANGED);
        out.copy(this.bytes, this.starts[i] + 2, this.starts[i + 1] - this.starts[i] - 2);
      } else out.u8(Generic.STABLE);
    }
  }

  private parseList({ copy: { bytes }, transportAt, transportLength }: PacketHeaders): boolean {
    const end = transportAt + transportLength;
    this.bytes = bytes;
    this.tcpAt = transportAt;
    let taken = 0;
    let nextGeneric: number = OptionIndex.FIRST_GENERIC;
    for (let at = transportAt + TCP_HEADER_LENGTH; at < end; ) {
      const length = optionLength(bytes, at, end);
      if (length === 0 || this.count === MAX_LIST_ITEMS) return false;
      let index = reservedIndex(bytes[at], length);
      if (index < 0 || (index !== OptionIndex.NOP && taken & (1 << index))) index = nextGeneric++;
      if (index === TABLE_SIZE) return false;
      taken |= 1 << index;
      if (index === OptionIndex.TIMESTAMPS) {
        this.hasTimestamps = true;
        this.tsval = readI32(bytes, at + 2);
        this.tsecr = readI32(bytes, at + 6);
      }
      this.indexes[this.count] = index;
      this.starts[this.count++] = at;
      at += length;
    }
    this.starts[this.count] = end;
    return true;
  }

  private writeItem(out: ByteWriter, position: number): void {
    const { bytes } = this;
    const index = this.indexes[position];
    const at = this.starts[position];
    const length = this.starts[position + 1] - at;
    if (index === OptionIndex.EOL) out.u8(8 * (length - 1));
    else if (index === OptionIndex.SACK)
      writeSack(out, bytes, at, readI32(bytes, this.tcpAt + Tcp.ACKNOWLEDGEMENT));
    else if (index >= OptionIndex.FIRST_GENERIC) out.copy(bytes, at, length);
    else if (index !== OptionIndex.NOP) out.copy(bytes, at + 2, length - 2);
  }
}

/** EOL counts with its padding. 0 if the option is malformed or cannot be restored. */
function optionLength(bytes: Uint8Array, at: number, end: number): number {
  if (bytes[at] === TcpOption.NOP) return 1;
  if (bytes[at] === TcpOption.EOL) {
    for (let padAt = at + 1; padAt < end; padAt++) if (bytes[padAt] !== 0) return 0;
    return end - at - 1 <= MAX_PADDING ? end - at : 0;
  }
  return at + 1 < end && bytes[at + 1] >= 2 && at + bytes[at + 1] <= end ? bytes[at + 1] : 0;
}

/** -1 if the option has no index of its own, or not the length that goes with it. */
function reservedIndex(kind: number, length: number): number {
  if (kind === TcpOption.NOP) return OptionIndex.NOP;
  if (kind === TcpOption.EOL) return OptionIndex.EOL;
  if (kind === TcpOption.SACK) return length > 2 && length % 8 === 2 ? OptionIndex.SACK : -1;
  for (let index = OptionIndex.MSS; index < FIXED_OPTIONS.length; index++) {
    const fixed = FIXED_OPTIONS[index];
    if (fixed?.kind === kind && fixed.length === length) return index;
  }
  return -1;
}
