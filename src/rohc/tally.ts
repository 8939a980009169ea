import type { PacketSummary, Totals } from './endpoint.js';
import { Extension, PacketType } from './names.js';

export class Tally {
  private packets = 0;
  private uncompressedBytes = 0;
  private compressedBytes = 0;

  add(packet: PacketSummary): void {
    this.packets++;
    this.uncompressedBytes += packet.uncompressedLength;
    this.compressedBytes += packet.compressedLength;
  }

  totals(): Totals {
    const { packets, uncompressedBytes, compressedBytes } = this;
    return { packets, uncompressedBytes, compressedBytes };
  }
}

/** The latest packet, overwritten in place. */
export class LastPacket implements PacketSummary {
  packetType: PacketType = PacketType.IR;
  extension: Extension = Extension.NONE;
  uncompressedLength = 0;
  uncompressedHeaderLength = 0;
  compressedLength = 0;
  compressedHeaderLength = 0;

  set(
    packet: { type: PacketType; extension: Extension },
    uncompressed: number,
    compressed: number,
    payload: number,
  ): void {
    this.packetType = packet.type;
    this.extension = packet.extension;
    this.uncompressedHeaderLength = uncompressed;
    this.compressedHeaderLength = compressed;
    this.uncompressedLength = uncompressed + payload;
    this.compressedLength = compressed + payload;
  }

  toString(): string {
    const extension = this.extension === Extension.NONE ? '' : ` with extension ${this.extension}`;
    return `${this.packetType}${extension}, ${this.compressedHeaderLength} bytes of header for ${this.uncompressedHeaderLength}`;
  }
}
