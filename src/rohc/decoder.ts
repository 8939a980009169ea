// Takes one ROHC header to its context and has it verified, without changing anything.

import { copyBytes, NO_BYTES } from '../base/bytes.js';
import { MAX_IP_PACKET } from '../packet/ip.js';
import { ChecksumGuard, LossWatch } from './checksum-guard.js';
import { ContextSlot } from './context-slot.js';
import { DecompressorState, Extension, type Mode, ProfileId, Status } from './names.js';
import { type DecompressorChannel, type DecompressorContext, IncomingPacket, Workspace } from './profile.js';
import { ENGINES, PROFILES } from './profiles/index.js';
import { AssistedDecompressor, CCP, CSP } from './profiles/rfc3095/assisted.js';
import type { DecompressorSettings } from './settings.js';
import { irCrc, isAddCid, isFraming, isIr, namesProfile, PADDING, readLargeCid } from './wire.js';

const NO_REPAIR = -1;
const { OK, BAD_CRC } = Status;
const { NC, SC, FC } = DecompressorState;

export class Decoder implements DecompressorChannel {
  readonly workspace = new Workspace();
  readonly incoming = new IncomingPacket();
  readonly watch = new LossWatch();
  largeCids = false;
  /** Of the latest header: its CID, or -1 if it has no valid one. */
  cid = -1;
  /** The slot that decoded it, which is not yet in `slots` if it starts a context. A CCP has none. */
  slot: ContextSlot | undefined = undefined;
  repaired = false;
  /** For an IR-CR, the slot that it replicates. */
  base: ContextSlot | undefined = undefined;
  /** By CID. */
  readonly slots: (ContextSlot | undefined)[] = [];
  /** A packet without its large CID. */
  private joined = NO_BYTES;

  constructor(public settings: DecompressorSettings) {}

  get targetMode(): Mode {
    return this.settings.mode;
  }

  contextAt(cid: number): DecompressorContext | undefined {
    this.base = this.slots[cid];
    return this.base?.state === NC ? undefined : this.base?.context;
  }

  /** Decodes the header that is next in `incoming.input` into `incoming.out` (RFC 5795 5.2.3). */
  decode(): Status {
    const { input } = this.incoming;
    const { bytes, at, end } = input;
    const isBare = !this.largeCids && input.peek() < PADDING;
    this.start(isBare ? 0 : this.readCid(0));
    if (this.cid < 0) return Status.MALFORMED;
    return isBare || input.peek() < PADDING ? this.decodeCompressed() : this.decodeReserved(bytes, at, end);
  }

  private start(cid: number): void {
    this.incoming.crcBits = 0;
    this.incoming.droppedLength = -1;
    this.repaired = false;
    this.cid = cid;
  }

  /** For a type octet that may have a meaning outside the profile. The header starts at `bytes[start]`. */
  private decodeReserved(bytes: Uint8Array, start: number, end: number): Status {
    const present = this.slots[this.cid];
    const { incoming } = this;
    const { input } = incoming;
    let type = input.peek();
    this.slot = undefined;
    if (type === CCP && present?.context instanceof AssistedDecompressor) return present.context.check(input);
    if (type === CSP && this.mayBeAssisted(present)) {
      input.take(1);
      incoming.droppedLength = input.u16();
      // A copy, since a second large CID is taken out in the same space as the first.
      input.reset(input.bytes.slice(input.at, input.end));
      ({ bytes, at: start, end } = input);
      // RFC 4362 4.1.2: the two CIDs must agree.
      if (this.readCid(this.cid) !== this.cid) return Status.MALFORMED;
      type = input.peek();
    }
    if (!namesProfile(type)) return this.decodeCompressed();

    incoming.crcBits = 8;
    if (input.remaining < 3) return Status.MALFORMED;
    if (incoming.droppedLength >= 0 && input.peek(1) !== ProfileId.RTP_LLA) return Status.MALFORMED;
    const crcAt = end - input.remaining + 2;
    const slot = this.slotForIr(isIr(type), input.peek(1));
    if (!slot?.context) return Status.NO_CONTEXT;
    this.slot = slot;
    this.base = undefined;
    const status = this.attempt(slot.context, NO_REPAIR);
    incoming.crcBits = 8;
    if (status !== OK) return status;
    return bytes[crcAt] === irCrc(bytes, start, end - input.remaining, crcAt) ? OK : BAD_CRC;
  }

  /** Restores the header of a packet that came without one, which belongs to CID 0 (RFC 4362 4.7). */
  decodeNoHeader(): Status {
    const { incoming } = this;
    this.start(0);
    incoming.staticOnly = false;
    this.slot = this.slots[0];
    const context = this.slot?.state === FC ? this.slot.context : undefined;
    return context instanceof AssistedDecompressor ? context.decodeNoHeader(incoming) : Status.NO_CONTEXT;
  }

  /** Other profiles have their own use for the type octet of a CSP. */
  private mayBeAssisted(slot: ContextSlot | undefined): boolean {
    const id = slot?.profile?.id;
    return id === undefined ? this.settings.profiles.includes(ProfileId.RTP_LLA) : id === ProfileId.RTP_LLA;
  }

  /** Leaves the input at the type octet, with the rest of the header straight behind it. */
  private readCid(implied: number): number {
    const { input } = this.incoming;
    let type = input.peek();
    let cid = implied;
    if (!this.largeCids && isAddCid(type)) {
      cid = input.u8() & 0x0f || -1;
      type = input.peek();
    }
    if (isFraming(type) || input.remaining === 0) return -1;
    if (this.largeCids) {
      input.at++;
      cid = readLargeCid(input);
      const length = 1 + input.remaining;
      if (length > 2 * MAX_IP_PACKET) return -1;
      if (this.joined.length < length) this.joined = new Uint8Array(2 * length);
      this.joined[0] = type;
      copyBytes(input.bytes, input.at, this.joined, 1, length - 1);
      input.reset(this.joined, 0, length);
    }
    return cid > this.settings.maxCid ? -1 : cid;
  }

  private slotForIr(isStatic: boolean, octet: number): ContextSlot | undefined {
    const present = this.slots[this.cid];
    const previous = isStatic ? undefined : this.contextAt(this.cid);
    if (!isStatic && !previous) return undefined;
    if (present?.profile && (present.profile.id & 0xff) === octet) return present;
    const profile = PROFILES.find(({ id }) => (id & 0xff) === octet && this.settings.profiles.includes(id));
    if (!profile) return undefined;
    const context = new ENGINES[profile.engine].Decompressor(this, profile, previous);
    return new ContextSlot(this.cid, new ChecksumGuard(this.watch), profile, context);
  }

  private decodeCompressed(): Status {
    const slot = this.slots[this.cid];
    if (slot?.context === undefined || slot.state === NC) return Status.NO_CONTEXT;
    const { incoming } = this;
    const { input } = incoming;
    const { at } = input;
    this.slot = slot;
    const status = this.attempt(slot.context, NO_REPAIR);
    if (slot.state === SC) return incoming.crcBits < 7 ? Status.NO_CONTEXT : status;
    if (status !== BAD_CRC || !this.settings.crcRepair || slot.unconfirmed > 0) return status;
    input.reset(input.bytes, at, input.end);
    this.repaired = this.attempt(slot.context, slot.elapsedPackets(incoming.time)) === OK;
    return this.repaired ? OK : status;
  }

  private attempt(context: DecompressorContext, elapsed: number): Status {
    const { incoming } = this;
    const { input, out } = incoming;
    const { at } = input;
    out.clear();
    incoming.extension = Extension.NONE;
    incoming.staticOnly = false;
    const status = elapsed === NO_REPAIR ? context.decode(incoming) : context.repair?.(incoming, elapsed);
    // Only `commit` knows that what was written is good.
    out.template = undefined;
    if (out.overrun && out.growIfOverrun()) {
      input.reset(input.bytes, at, input.end);
      return this.attempt(context, elapsed);
    }
    const isMalformed = input.overrun || out.overrun || out.at + incoming.payloadLength > MAX_IP_PACKET;
    return isMalformed ? Status.MALFORMED : (status ?? BAD_CRC);
  }
}
