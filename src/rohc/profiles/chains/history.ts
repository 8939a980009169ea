// The optimistic approach (RFC 6846 5.2.1.1, RFC 5225 5.1.1). The decompressor's reference is one of the last
// few packets, or of those since the one that it acknowledged; a header must be right against each of them.

import { lowMask } from '../../encodings/lsb.js';

/** How far a value is from the references that the decompressor may hold. */
export class Span {
  least = 0;
  most = 0;

  /** Whether lsb(k, p) gives the value from each of them; k is at most 30. */
  fits(k: number, p: number): boolean {
    return this.least + p >= 0 && this.most + p < 1 << k;
  }

  get unchanged(): boolean {
    return this.least === 0 && this.most === 0;
  }
}

/** The usual interpretation offset, a quarter of the interval. */
export function quarter(k: number): number {
  return k < 2 ? 0 : (1 << (k - 2)) - 1;
}

/** The first column of every history. A profile numbers its own from 1. */
export const MSN_COLUMN = 0;

/** A row for each possible reference: its fields, and a mask of what it changed from the packet before. */
export class History {
  /** The changes that some possible reference lacks, which the next header must therefore carry. */
  pending: number;
  /** Changes to charge to the next packet. */
  private due: number;
  private readonly rowLength: number;
  /** A ring. It starts with one row that stands for a decompressor that has nothing. */
  private cells: Int32Array;
  private oldest = 0;
  private newest = 0;
  private size = 1;

  constructor(columns: number, firstChanges: number) {
    this.rowLength = columns + 1;
    this.cells = new Int32Array(4 * this.rowLength);
    this.due = firstChanges;
    this.pending = firstChanges;
  }

  /** Treats these as changed by the next packet. */
  force(changes: number): void {
    this.due |= changes;
    this.pending |= changes;
  }

  /** Starts the row of a packet that was sent, and keeps `keep` rows. `set` fills it in. */
  add(msn: number, changes: number, keep: number): void {
    for (; this.size >= keep; this.size--) this.oldest = this.after(this.oldest);
    if (this.size * this.rowLength === this.cells.length) this.grow();
    this.newest = this.after(this.newest);
    this.size++;
    this.cells[this.newest + MSN_COLUMN] = msn;
    this.cells[this.newest + this.rowLength - 1] = changes | this.due;
    this.due = 0;
    if ((changes | this.pending) !== 0) this.gatherPending();
  }

  set(column: number, value: number): void {
    this.cells[this.newest + column] = value;
  }

  /** The value in the last packet, as a signed number. */
  last(column: number): number {
    return this.cells[this.newest + column];
  }

  /** Sets `span` for a field that wraps at `width` bits; `value` is a signed number. */
  measure(column: number, value: number, width: number, span: Span): void {
    const { cells, rowLength } = this;
    const unused = 32 - width;
    let least = 0x7fffffff;
    let most = -0x80000000;
    for (let left = this.size, at = this.oldest + column; left > 0; left--, at += rowLength) {
      if (at >= cells.length) at = column;
      const distance = ((value - cells[at]) << unused) >> unused;
      if (distance < least) least = distance;
      if (distance > most) most = distance;
    }
    span.least = least;
    span.most = most;
  }

  /** Forgets what is older than the first row whose MSN ends in these bits, if there is one. */
  acknowledge(msn: number, msnBits: number): void {
    for (let left = this.size, row = this.oldest; left > 0; left--, row = this.after(row)) {
      if (((this.cells[row + MSN_COLUMN] ^ msn) & lowMask(msnBits)) !== 0) continue;
      this.oldest = row;
      this.size = left;
      this.gatherPending();
      return;
    }
  }

  private gatherPending(): void {
    let pending = this.due;
    for (let left = this.size - 1, row = this.oldest; left > 0; left--) {
      row = this.after(row);
      pending |= this.cells[row + this.rowLength - 1];
    }
    this.pending = pending;
  }

  private after(row: number): number {
    const next = row + this.rowLength;
    return next === this.cells.length ? 0 : next;
  }

  /** Doubles a full ring. Its rows then run on from `oldest` without wrapping. */
  private grow(): void {
    this.newest = this.oldest + this.cells.length - this.rowLength;
    this.cells = Int32Array.of(...this.cells, ...this.cells);
  }
}
