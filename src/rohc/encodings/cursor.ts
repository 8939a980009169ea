import { copyBytes, NO_BYTES, readI32, sameBytes, setBytes } from '../../base/bytes.js';
import { MAX_IP_PACKET } from '../../packet/ip.js';

/** A position in bytes. It never throws or passes `end`: it sets `overrun`, to be checked once at the end. */
class Cursor {
  bytes = NO_BYTES;
  at = 0;
  end = 0;
  overrun = false;

  constructor(bytes: Uint8Array = NO_BYTES) {
    this.reset(bytes);
  }

  reset(bytes: Uint8Array, at = 0, end: number = bytes.length): void {
    this.bytes = bytes;
    this.at = at;
    this.end = end;
    this.overrun = false;
  }

  get remaining(): number {
    return this.end - this.at;
  }

  /** Moves past `length` bytes and gives their offset, or -1 if they are not there. */
  take(length: number): number {
    const at = this.at;
    if (length >= 0 && at + length <= this.end) {
      this.at = at + length;
      return at;
    }
    this.overrun = true;
    this.at = this.end;
    return -1;
  }
}

/** Reads big-endian values, and zeros past the end. */
export class ByteReader extends Cursor {
  peek(ahead = 0): number {
    return this.at + ahead < this.end ? this.bytes[this.at + ahead] : 0;
  }

  /** Four octets, as a signed number. */
  peek32(ahead: number): number {
    const at = this.at + ahead;
    if (at + 4 <= this.end) return readI32(this.bytes, at);
    return (this.peek(ahead) << 24) | (this.peek(ahead + 1) << 16) | (this.peek(ahead + 2) << 8);
  }

  u8(): number {
    if (this.at < this.end) return this.bytes[this.at++];
    this.overrun = true;
    return 0;
  }

  u16(): number {
    const at = this.take(2);
    return at < 0 ? 0 : (this.bytes[at] << 8) | this.bytes[at + 1];
  }

  u32(): number {
    return this.int(4) >>> 0;
  }

  /** Up to four octets. Four give a signed number. */
  int(octets: number): number {
    const { bytes } = this;
    let value = 0;
    for (let at = this.take(octets); at >= 0 && at < this.at; at++) value = (value << 8) | bytes[at];
    return value;
  }

  /** Moves past these bytes, if they are next. */
  takeIfNext(bytes: Uint8Array): boolean {
    const isNext = bytes.length <= this.remaining && sameBytes(bytes, 0, this.bytes, this.at, bytes.length);
    return isNext && this.take(bytes.length) >= 0;
  }

  /** The caller sees to it that `to` has the room. */
  copyTo(to: Uint8Array, toAt: number, length: number): void {
    const at = this.take(length);
    if (at >= 0) copyBytes(this.bytes, at, to, toAt, length);
  }
}

/** Writes the low bits of values, big-endian. */
export class ByteWriter extends Cursor {
  clear(): void {
    this.at = 0;
    this.overrun = false;
  }

  u8(value: number): void {
    if (this.at < this.end) this.bytes[this.at++] = value;
    else this.overrun = true;
  }

  u16(value: number): void {
    const at = this.take(2);
    if (at < 0) return;
    this.bytes[at] = value >> 8;
    this.bytes[at + 1] = value;
  }

  u32(value: number): void {
    this.u16(value >> 16);
    this.u16(value);
  }

  int(value: number, octets: number): void {
    for (let shift = 8 * octets - 8; shift >= 0; shift -= 8) this.u8(value >> shift);
  }

  copy(from: Uint8Array, fromAt: number, length: number): void {
    const at = this.take(length);
    if (at >= 0) copyBytes(from, fromAt, this.bytes, at, length);
  }
}

/** Up to this many bytes, a loop copies faster than any call. */
const MAX_LOOP_COPY = 10;
/** A power of two. */
const KEPT_PARTS = 64;

/** A writer that serves packet after packet. */
export class PacketWriter extends ByteWriter {
  /** Of `bytes`. V8 reads or writes a word of a view as fast as one element of an array. */
  view = new DataView(this.bytes.buffer);
  /** A template that `bytes` still start with, but for the fields that every packet fills in. */
  template: Uint8Array | undefined = undefined;
  /** What `copyTo` has copied, and from where. To make a subarray for each packet would cost more than the copy. */
  private readonly parts = new Array<Uint8Array>(KEPT_PARTS).fill(NO_BYTES);
  private readonly places = new Array<number>(KEPT_PARTS).fill(0);

  /** Starts a header. Packets of one flow often come in a row, and then nothing is copied. False if no room. */
  startWith(template: Uint8Array): boolean {
    const isThere = template === this.template;
    this.template = undefined;
    this.at = 0;
    if (this.take(template.length) >= 0 && !isThere) setBytes(this.bytes, template, 0);
    return !this.overrun;
  }

  /** Starts again with room for any packet, if it has overrun and had less. */
  growIfOverrun(): boolean {
    if (!this.overrun || this.end >= MAX_IP_PACKET) return false;
    this.reset(new Uint8Array(MAX_IP_PACKET));
    this.view = new DataView(this.bytes.buffer);
    this.places.fill(0);
    return true;
  }

  copyTo(to: Uint8Array, toAt: number, length: number, at = 0): void {
    const { bytes } = this;
    if (length > MAX_LOOP_COPY) setBytes(to, this.part(at, length), toAt);
    else for (let i = 0; i < length; i++) to[toAt + i] = bytes[at + i];
  }

  private part(at: number, length: number): Uint8Array {
    const key = (5 * at + length) & (KEPT_PARTS - 1);
    const place = (at << 16) | length;
    if (this.places[key] === place) return this.parts[key];
    this.places[key] = place;
    this.parts[key] = this.bytes.subarray(at, at + length);
    return this.parts[key];
  }
}
