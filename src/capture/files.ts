// Capture files, in constant memory. Pipes work too. Errors of the system are thrown as they come.

import { closeSync, openSync, readSync, writeFileSync } from 'node:fs';
import { pcapHeader, pcapRecord } from './pcap.js';
import type { ByteSource, Timestamp } from './record.js';

const CHUNK = 1 << 16;

export class FileSource implements ByteSource {
  readonly fd: number;
  /** How many bytes have been handed out. */
  position = 0;
  private buffer = new Uint8Array(CHUNK);
  private start = 0;
  private end = 0;

  constructor(path: string) {
    this.fd = openSync(path, 'r');
  }

  read(length: number): Uint8Array {
    if (this.end - this.start < length) this.fill(length);
    const bytes = this.buffer.subarray(this.start, Math.min(this.start + length, this.end));
    this.start += bytes.length;
    this.position += bytes.length;
    return bytes;
  }

  close(): void {
    closeSync(this.fd);
  }

  private fill(length: number): void {
    const unread = this.buffer.subarray(this.start, this.end);
    if (length > this.buffer.length) this.buffer = new Uint8Array(length);
    this.buffer.set(unread);
    this.start = 0;
    this.end = unread.length;
    while (this.end < length) {
      const count = readSync(this.fd, this.buffer, this.end, this.buffer.length - this.end, null);
      if (count === 0) return;
      this.end += count;
    }
  }
}

/** Writes a classic pcap file. */
export class PcapFile {
  private readonly fd: number;
  private waiting: Uint8Array[];
  private waitingLength = 0;

  constructor(path: string, linkType: number) {
    this.fd = openSync(path, 'w');
    this.waiting = [pcapHeader(linkType)];
  }

  write(frame: Uint8Array, time: Timestamp): void {
    const record = pcapRecord(frame, time);
    this.waiting.push(record);
    this.waitingLength += record.length;
    if (this.waitingLength >= CHUNK) this.flush();
  }

  close(): void {
    try {
      this.flush();
    } finally {
      closeSync(this.fd);
    }
  }

  private flush(): void {
    const bytes = Buffer.concat(this.waiting);
    this.waiting = [];
    this.waitingLength = 0;
    writeFileSync(this.fd, bytes);
  }
}
