// The references that the decompressor may be holding (RFC 3095 4.5.2). A packet must decode against them all.

import { lowMask } from '../../encodings/lsb.js';
import type { Entry } from './lists.js';
import { Reference } from './reference.js';
import { BLANK_SHAPE } from './shape.js';

/** What the decompressor may lack altogether. */
export const Lack = { NOTHING: 0, DYNAMIC: 1, STATIC: 2 } as const;
export type Lack = (typeof Lack)[keyof typeof Lack];

const LARGEST_WINDOW = 256;
/** An ACK may still be on its way for this many SNs up to the highest, as FEEDBACK-2 would name them. */
const RECENT_SNS = 64;
const FEEDBACK_SN = 0xfff;

export class Window {
  lack: Lack = Lack.STATIC;
  /** The first `size` are the window, oldest first. The rest wait to be used again. */
  readonly references: Reference[] = [];
  size = 0;
  /** How many packets in a row have followed evenly on the one before. */
  private evenRun = 0;
  private known: WeakSet<Entry> | undefined = undefined;
  private highestSn: number | undefined;

  /** `replaced` is the window of the context that had the CID before. */
  constructor(replaced?: Window) {
    this.highestSn = replaced?.highestSn;
  }

  get newest(): Reference {
    return this.references[this.size - 1];
  }

  get isFull(): boolean {
    return this.size === LARGEST_WINDOW;
  }

  /** Whether the references and then the packet are a run of SNs from which all else follows. */
  isEvenUpTo(packet: Reference): boolean {
    return this.evenRun >= this.size - 1 && packet.followsEvenly(this.newest);
  }

  /** From now on only chains are sent, until `add` or `acknowledge` gives confidence in one. */
  restart(lack: Lack): void {
    if (lack > this.lack) this.lack = lack;
    this.size = 0;
    this.known = undefined;
  }

  /** The list items that the decompressor has in its tables: those that all references once had. */
  knownEntries(): WeakSet<Entry> {
    this.known ??= new WeakSet();
    const [first, ...others] = this.references
      .slice(0, this.size)
      .map(({ shape }) => [
        ...shape.ip.flatMap(({ extensions }) => extensions.entries),
        ...shape.rtp.csrcs.entries,
      ]);
    for (const entry of first) if (others.every((entries) => entries.includes(entry))) this.known.add(entry);
    return this.known;
  }

  /** Keeps the latest `width`: the optimistic approach. With 0, as in R-mode, only an ACK removes any. */
  add(packet: Reference, width: number): void {
    this.evenRun =
      this.size > 0 && packet.followsEvenly(this.newest) ? Math.min(this.evenRun + 1, LARGEST_WINDOW) : 0;
    if (width === 0 && this.isFull) {
      this.drop(1);
      this.lack ||= Lack.DYNAMIC;
    } else if (width > 0 && this.size + 1 >= width) {
      this.drop(this.size + 1 - width);
      this.lack = Lack.NOTHING;
    }
    if (this.size === this.references.length) this.references.push(new Reference(BLANK_SHAPE));
    const reference = this.references[this.size++];
    reference.follow(packet);
    reference.mode = packet.mode;
    reference.sharesSn = false;
    if (this.highestSn === undefined || ((this.highestSn - packet.sn) & FEEDBACK_SN) >= RECENT_SNS) {
      this.highestSn = packet.sn;
    } else for (const other of this.references) other.sharesSn ||= other.sn === packet.sn;
  }

  /** Drops what came before the packet with this SN, and gives it. Of several, the oldest is the safe guess. */
  acknowledge(sn: number, snBits: number): Reference | undefined {
    for (let index = 0; index < this.size; index++) {
      const reference = this.references[index];
      if (reference.sharesSn || ((reference.sn ^ sn) & lowMask(snBits)) !== 0) continue;
      this.drop(index);
      this.lack = Lack.NOTHING;
      return reference;
    }
    return undefined;
  }

  private drop(count: number): void {
    const { references } = this;
    this.size -= count;
    for (let index = 0; index < this.size; index++) {
      const dropped = references[index];
      references[index] = references[index + count];
      references[index + count] = dropped;
    }
  }
}
