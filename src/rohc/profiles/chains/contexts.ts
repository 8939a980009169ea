// What the contexts of ROHC-TCP and ROHCv2 have in common: they have no modes, and the same feedback logic
// (RFC 6846 5.2.2 and 5.3.2, RFC 5225 6.2).

import { NO_BYTES, sameBytes } from '../../../base/bytes.js';
import type { PacketWriter } from '../../encodings/cursor.js';
import { lowMask } from '../../encodings/lsb.js';
import { type ReferenceWindow, Refresh, type WindowEntry } from '../../encodings/window.js';
import { AckType, type Feedback } from '../../feedback.js';
import { At, type PacketHeaders } from '../../headers.js';
import { CompressorState, Mode } from '../../names.js';
import type { CompressorChannel, CompressorEntry, DecompressorChannel, Profile } from '../../profile.js';
import { Ack, NO_TRANSPORT } from '../../profile.js';
import { SentChain } from './sent-chain.js';

const { FO, SO } = CompressorState;

export abstract class ChainCompressor<Reference extends WindowEntry> {
  mode: Mode = Mode.U;
  state: CompressorState = CompressorState.IR;
  protected abstract readonly window: ReferenceWindow<Reference>;
  protected readonly sent: SentChain;
  /** Whether feedback with a CRC has shown that the decompressor has this flow's static part. */
  protected acknowledged = false;
  /** Counts up to the range of the MSN. */
  private packets = 0;

  constructor(
    protected readonly channel: CompressorChannel,
    protected readonly profile: Profile,
    headers: PacketHeaders,
    previous?: CompressorEntry,
  ) {
    this.sent = new SentChain(headers, profile);
    if (!profile.createsSn) return;
    // The MSN of a CID runs on while its profile stays (RFC 6846 6.1.1, RFC 5225 6.3.1).
    const before = previous?.profile === profile ? previous.context : undefined;
    this.sent.control.msn = before instanceof ChainCompressor ? before.sent.control.msn : channel.randomSn();
  }

  matches(headers: PacketHeaders): boolean {
    const { bytes } = headers;
    const { profile, sent } = this;
    const at = sent.chain.length;
    return (
      (profile.protocol === NO_TRANSPORT || sameBytes(bytes, at, sent.last, at, 4)) &&
      (!profile.hasRtp || sameBytes(bytes, at + At.SSRC, sent.last, at + At.SSRC, 4)) &&
      sent.matches(headers, true)
    );
  }

  refresh(part: Refresh): void {
    this.window.force(part);
  }

  receiveFeedback({ ackType, sn, snBits, hasCrc }: Feedback): void {
    this.mode = Mode.O;
    if (ackType === AckType.ACK) {
      const isOurs = snBits > 0 && ((this.sent.control.msn - sn) & lowMask(snBits)) >>> 0 < this.packets;
      if (isOurs) this.acknowledge(sn, snBits);
      this.acknowledged ||= isOurs && hasCrc;
      return;
    }
    if (ackType === AckType.STATIC_NACK || snBits === 0) this.acknowledged = false;
    // Until then the CID may still hold an earlier flow, whose static part a dynamic chain would not replace.
    this.refresh(this.acknowledged ? Refresh.DYNAMIC : Refresh.STATIC);
  }

  protected acknowledge(msn: number, msnBits: number): void {
    this.window.acknowledge(msn, msnBits);
  }

  /** Makes the packet the latest reference. The profile then fills in its fields. */
  protected record(changes: number): Reference {
    const pending = this.window.pending | changes;
    if (pending === 0) this.state = SO;
    else this.state = pending & Refresh.STATIC ? CompressorState.IR : FO;
    this.sent.commit();
    if (this.packets < 0x10000) this.packets++;
    return this.window.add(this.sent.control.msn, changes, this.channel.repetitions);
  }
}

/** A header that the decompressor has verified, and may decode others against. */
export class ReferenceHeader {
  /** Without TCP options. Empty before the first IR. */
  bytes = NO_BYTES;

  /** Keeps the first `length` bytes of the header just restored. */
  keep(out: PacketWriter, length: number): void {
    if (this.bytes.length !== length) this.bytes = new Uint8Array(length);
    out.copyTo(this.bytes, 0, length);
    out.template = this.bytes;
  }
}

export abstract class ChainDecompressor {
  mode: Mode = Mode.U;
  private mayLackChange = false;

  constructor(
    protected readonly channel: DecompressorChannel,
    protected readonly profile: Profile,
  ) {}

  /** Only dynamic chains are acknowledged: other ACKs would cost the return path more than they save. */
  protected ackFor(hasDynamicChain: boolean, followsGap: boolean): Ack {
    this.mayLackChange = !hasDynamicChain && (this.mayLackChange || followsGap);
    if (!hasDynamicChain && !this.mayLackChange) return Ack.NONE;
    if (this.mode === Mode.U && this.channel.targetMode === Mode.U) return Ack.NONE;
    this.mode = Mode.O;
    return hasDynamicChain ? Ack.LIMITED : Ack.NACK;
  }
}
