// PPP Deflate (RFC 1979 section 2). Node's zlib streams are asynchronous, so each packet gets a
// synchronous call of its own, with the history as its dictionary. The peer sees one stream.

import { constants, deflateRawSync, inflateRawSync, type ZlibOptions } from 'node:zlib';
import { concatBytes, readU16 } from '../../base/bytes.js';
import { u16 } from '../automaton/packet.js';

const SEQUENCE_LENGTH = 2;
/** The end of the empty stored block that closes each packet. It is left off the line. */
const SYNC_MARK = Uint8Array.of(0, 0, 0xff, 0xff);
/** zlib has no window of 256 bytes, but with this one it reaches back 250 at most. */
const MIN_ZLIB_WINDOW_BITS = 9;
/** Node takes output buffers of this size from its pool; its default is allocated anew for each call. */
const CHUNK_SIZE = 2048;
/** Node's zlib needs one step above its default to match the stock zlib that Linux uses. */
const LEVEL = 7;

/** One direction of a Deflate link: the last window of packets, and the next sequence number. */
export class DeflateStream {
  private readonly window: number;
  /** Twice the window, so that it slides once per window and not once per packet. */
  private readonly buffer: Uint8Array;
  private length = 0;
  private sequence = 0;

  constructor(private readonly windowBits: number) {
    this.window = 2 ** windowBits;
    this.buffer = new Uint8Array(2 * this.window);
  }

  reset(): void {
    this.length = 0;
    this.sequence = 0;
  }

  /** Counts a packet that crosses the line as it is. Its protocol field is always compressed. */
  record(protocol: number, information: Uint8Array): void {
    this.append(withProtocol(protocol, information));
  }

  /** Records the packet, and returns the Information field of its compressed form. */
  compress(protocol: number, information: Uint8Array): Uint8Array {
    const compressed = this.tryCompress(protocol, information);
    this.record(protocol, information);
    return compressed;
  }

  /** The same without recording it, for a caller that may yet send the packet as it is. */
  tryCompress(protocol: number, information: Uint8Array): Uint8Array {
    const packet = withProtocol(protocol, information);
    const windowBits = Math.max(this.windowBits, MIN_ZLIB_WINDOW_BITS);
    const deflated = deflateRawSync(packet, Object.assign(this.zlibOptions(), { windowBits, level: LEVEL }));
    return concatBytes(u16(this.sequence), deflated.subarray(0, -SYNC_MARK.length));
  }

  /** The protocol field and information; nothing if out of sequence, damaged or larger than `limit`. */
  decompress(compressed: Uint8Array, limit: number): Uint8Array | undefined {
    if (compressed.length <= SEQUENCE_LENGTH || readU16(compressed, 0) !== this.sequence) return undefined;
    const deflated = concatBytes(compressed.subarray(SEQUENCE_LENGTH), SYNC_MARK);
    try {
      const packet = inflateRawSync(deflated, Object.assign(this.zlibOptions(), { maxOutputLength: limit }));
      this.append(packet);
      return packet;
    } catch (error) {
      if (isBadInput(error)) return undefined;
      throw error;
    }
  }

  private zlibOptions(): ZlibOptions {
    const dictionary = this.buffer.subarray(Math.max(0, this.length - this.window), this.length);
    return { dictionary, finishFlush: constants.Z_SYNC_FLUSH, chunkSize: CHUNK_SIZE };
  }

  private append(packet: Uint8Array): void {
    const kept = packet.subarray(-this.window);
    if (this.length + kept.length > this.buffer.length) {
      this.buffer.copyWithin(0, this.length - this.window, this.length);
      this.length = this.window;
    }
    this.buffer.set(kept, this.length);
    this.length += kept.length;
    this.sequence = (this.sequence + 1) & 0xffff;
  }
}

function withProtocol(protocol: number, information: Uint8Array): Uint8Array {
  return concatBytes(protocol > 0xff ? u16(protocol) : [protocol], information);
}

/** zlib has no other way than an exception to say so. */
function isBadInput(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return code === 'Z_DATA_ERROR' || code === 'Z_BUF_ERROR' || code === 'ERR_BUFFER_TOO_LARGE';
}
