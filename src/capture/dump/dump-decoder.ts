import type { Findings, FrameDecoder } from './findings.js';
import { PppDump } from './ppp.js';
import { SlipDump } from './slip.js';

export type DumpProtocol = 'slip' | 'cslip' | 'ppp';

/** Decodes the raw bytes of one direction of a line, in constant memory. */
export class DumpDecoder {
  /** During a finding, where in the dump it starts. */
  offset = 0;
  private length = 0;
  private readonly frames: FrameDecoder;

  constructor(
    protocol: DumpProtocol,
    private readonly findings: Findings,
  ) {
    const text = (bytes: Uint8Array): void => {
      findings.text(bytes);
      this.offset += bytes.length;
    };
    const counted = { ...findings, text };
    this.frames = protocol === 'ppp' ? new PppDump(counted) : new SlipDump(protocol === 'cslip', counted);
  }

  push(bytes: Uint8Array): void {
    for (let start = 0; start < bytes.length; ) {
      const delimiter = bytes.indexOf(this.frames.delimiter, start);
      const end = delimiter < 0 ? bytes.length : delimiter + 1;
      this.frames.push(bytes.subarray(start, end));
      this.length += end - start;
      if (delimiter >= 0) this.offset = this.length;
      start = end;
    }
  }

  finish(): void {
    this.frames.finish();
    if (this.offset < this.length)
      this.findings.error(`the dump ends inside a frame, after ${this.length - this.offset} bytes of it`);
  }
}
