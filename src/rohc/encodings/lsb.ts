// LSB and W-LSB encoding (RFC 3095 4.5.1 and 4.5.2). `k` bits name one value in the interval
// [reference - p, reference - p + 2^k - 1], which wraps at the field's `width`.

/** A mask of 0 to 32 low bits, as a signed 32-bit number. */
export function lowMask(bits: number): number {
  return bits >= 32 ? -1 : ~(-1 << bits);
}

export function decodeLsb(bits: number, k: number, reference: number, p: number, width: number): number {
  const lowest = (reference - p) | 0;
  return ((lowest + ((bits - lowest) & lowMask(k))) & lowMask(width)) >>> 0;
}

export function fitsLsb(value: number, k: number, reference: number, p: number, width: number): boolean {
  return ((value - reference + p) & lowMask(width) & ~lowMask(k)) === 0;
}

/** The most references that a window holds. */
const LARGEST_WINDOW = 256;

/** The values that the decompressor may be holding as its reference, each with the SN that carried it. */
export class LsbWindow {
  readonly width: number;
  size = 0;
  /** Rings whose length is a power of two. */
  private sns = [0, 0, 0, 0];
  private values = [0, 0, 0, 0];
  private oldest = 0;
  /** A reference that had to be kept was dropped, so nothing fits until the next acknowledgement. */
  private incomplete = false;

  constructor(width: number) {
    this.width = width;
  }

  clear(): void {
    this.size = 0;
    this.incomplete = false;
  }

  /** Keeps the last `keep` values. Without `keep`, as in R-mode, only `acknowledge` removes any. */
  add(sn: number, value: number, keep = 0): void {
    const most = keep === 0 ? LARGEST_WINDOW : keep;
    if (this.size >= most) {
      this.drop(this.size - most + 1);
      this.incomplete = keep === 0;
    }
    if (this.size === this.values.length) {
      this.sns = this.sns.concat(this.sns);
      this.values = this.values.concat(this.values);
    }
    const slot = this.slot(this.size++);
    this.sns[slot] = sn | 0;
    this.values[slot] = value | 0;
  }

  /** Index 0 is the oldest. */
  valueAt(index: number): number {
    return this.values[this.slot(index)] >>> 0;
  }

  /** Whether `k` bits give `value` from every reference. With k = 0 and p = 0: whether it is unchanged. */
  fits(value: number, k: number, p: number): boolean {
    if (k >= this.width) return true;
    if (this.size === 0 || this.incomplete) return false;
    const shifted = (value + p) | 0;
    let distances = 0;
    for (let index = 0; index < this.size; index++) distances |= shifted - this.values[this.slot(index)];
    return (distances & lowMask(this.width) & ~lowMask(k)) === 0;
  }

  /** Drops what is older than the latest entry whose SN ends in these bits. False if there is none. */
  acknowledge(sn: number, snBits: number): boolean {
    for (let index = this.size - 1; index >= 0; index--) {
      if (((this.sns[this.slot(index)] ^ sn) & lowMask(snBits)) !== 0) continue;
      this.drop(index);
      this.incomplete = false;
      return true;
    }
    return false;
  }

  private slot(index: number): number {
    return (this.oldest + index) & (this.values.length - 1);
  }

  private drop(count: number): void {
    this.oldest = this.slot(count);
    this.size -= count;
  }
}
