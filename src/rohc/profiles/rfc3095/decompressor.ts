import { ByteReader } from '../../encodings/cursor.js';
import { FieldValues } from '../../encodings/format.js';
import { distance, lowMask } from '../../encodings/lsb.js';
import type { Feedback } from '../../feedback.js';
import { Extension, Mode, PacketType, Status } from '../../names.js';
import type { DecompressorChannel, DecompressorContext, IncomingPacket, Profile } from '../../profile.js';
import { Ack, MAX_SAFE_SN_STEP } from '../../profile.js';
import { isIr } from '../../wire.js';
import { DecompressorMode } from './decompressor-mode.js';
import { CHAIN_FIELDS, readDynamicChain } from './dynamic-chain.js';
import { F } from './formats.js';
import { readHeader, readUo0 } from './header-reader.js';
import { CSRC_LIST, type List, ListTables, NO_GENERATION } from './lists.js';
import { NO_MODE, Reference } from './reference.js';
import { BLANK_SHAPE, type Shape } from './shape.js';
import { hasRfc3843, readStaticChain, type StaticChain } from './static-chain.js';

/** The D bit of an IR. */
const HAS_DYNAMIC_CHAIN = 1;
const { EXT_3 } = Extension;

/** The readers of headers use its public fields. */
export type ReaderContext = Readonly<Rfc3095Decompressor>;

export class Rfc3095Decompressor {
  readonly tables = new ListTables();
  isReliable = false;
  /** When the reference came: in milliseconds, or 0 if unknown. */
  referenceTime = 0;
  /** For the fields of a dynamic chain, and of a base header with its extension. */
  readonly values = new FieldValues(CHAIN_FIELDS);
  readonly fields = new FieldValues(F);
  private readonly transitions: DecompressorMode;
  private chain: StaticChain | undefined;
  /** Ref 0 and ref -1 of RFC 3095 5.3.2.2.5. Each is of use only if its shape has the present chain. */
  protected current = new Reference();
  private previous = new Reference();
  /** The second guess at the shape after a UO-1-ID with Extension 3: see `weighExtension3`. */
  private otherShape: Shape | undefined = undefined;
  private snBits = 0;
  private mayLackChange = false;

  // From `decode` to `commit`: what the header is decoded into, its static chain, and what it is decoded against.
  next = new Reference();
  nextChain = BLANK_SHAPE.chain;
  reference = this.current;

  constructor(
    private readonly channel: DecompressorChannel,
    private readonly profile: Profile,
    replaced?: DecompressorContext,
  ) {
    this.transitions = new DecompressorMode(hasRfc3843(profile));
    // RFC 3095 5.11.1: an IR-DYN may keep the start of another profile's static chain.
    const inherited = replaced instanceof Rfc3095Decompressor ? replaced.chain : undefined;
    this.chain = inherited && readStaticChain(new ByteReader(inherited.bytes), profile);
  }

  get mode(): Mode {
    return this.transitions.mode;
  }

  get sn(): number {
    return this.current.sn >>> 0;
  }

  decode(packet: IncomingPacket): Status {
    const { input } = packet;
    if (packet.crcBits === 8) return this.decodeChains(packet);
    if (this.current.shape.chain !== this.chain) return Status.NO_CONTEXT;
    const { at } = input;
    const status = this.decodeFrom(this.current, packet);
    if (this.otherShape === undefined || status !== Status.BAD_CRC) return status;
    input.at = at;
    const guess = new Reference();
    guess.follow(this.current);
    guess.shape = this.otherShape;
    return this.decodeFrom(guess, packet);
  }

  repair(packet: IncomingPacket, elapsed: number): Status {
    if (this.isReliable) return Status.BAD_CRC;
    const { current, previous, profile } = this;
    const failedSn = this.next.sn;
    const span = 2 ** this.next.snBits;
    const wraps = Math.round((elapsed - distance(current.sn, failedSn, profile.snBits)) / span);
    if (elapsed > 0 && wraps > 0) {
      // RFC 3095 5.3.2.2.4, for as many wraparounds as the time suggests.
      const guess = new Reference();
      guess.follow(current);
      guess.sn = (current.sn + wraps * span) & lowMask(profile.snBits);
      guess.ts = (current.ts + Math.imul(wraps * span, current.tsStride)) | 0;
      return this.decodeFrom(guess, packet);
    }
    // RFC 3095 5.3.2.2.5
    if (previous.shape.chain !== this.chain) return Status.BAD_CRC;
    const status = this.decodeFrom(previous, packet);
    return this.next.sn === failedSn ? Status.BAD_CRC : status;
  }

  commit(packet: IncomingPacket): Ack {
    const { current, next, transitions } = this;
    const { crcBits, staticOnly } = packet;
    const isIrPacket = crcBits === 8 && packet.type === PacketType.IR;
    if (isIrPacket) this.chain = this.nextChain;
    const modeField = staticOnly ? NO_MODE : next.mode;
    const ack = transitions.receive(this.channel.targetMode, modeField, crcBits, isIrPacket);
    this.isReliable = transitions.mode === Mode.R;
    // RFC 3095 5.5.1.2: an R-mode packet without a CRC updates nothing.
    if ((crcBits === 0 && packet.type !== PacketType.UO_0) || staticOnly) return ack;
    packet.out.template = next.shape.template;
    const step = next.sn === current.sn + 1 ? 1 : distance(current.sn, next.sn, this.profile.snBits);
    this.mayLackChange = crcBits < 8 && (this.mayLackChange || (crcBits === 3 && step > MAX_SAFE_SN_STEP));
    const oldShape = this.reference.shape;
    const hasNewShape = next.shape !== oldShape;
    if (hasNewShape || this.isReliable) this.rememberLists();
    if (hasNewShape && crcBits < 8 && !this.isReliable) next.shape = withLastingLists(next.shape, oldShape);
    if (packet.extension === EXT_3 && packet.type === PacketType.UO_1_ID) this.weighExtension3(oldShape);
    else this.otherShape = undefined;
    this.snBits = crcBits === 8 ? this.profile.snBits : next.snBits;
    this.referenceTime = packet.time;
    const keepsPrevious = this.reference === this.previous;
    this.next = keepsPrevious ? current : this.previous;
    if (!keepsPrevious) this.previous = current;
    this.current = next;
    return this.mayLackChange && ack === Ack.NONE && transitions.mode === Mode.O ? Ack.NACK : ack;
  }

  adjustFeedback(feedback: Feedback): void {
    this.transitions.adjust(feedback, this.channel.targetMode, this.snBits);
    if (this.current.shape.chain !== this.chain) feedback.snBits = 0;
  }

  private decodeFrom(reference: Reference, packet: IncomingPacket): Status {
    this.reference = reference;
    this.nextChain = reference.shape.chain;
    const isUo0 = packet.input.peek() < 0x80 && !this.isReliable && !this.profile.isUdpLite;
    return isUo0 ? readUo0(packet, this) : readHeader(packet, this);
  }

  private decodeChains(packet: IncomingPacket): Status {
    const { input, out } = packet;
    const type = input.u8();
    input.take(2);
    packet.type = isIr(type) ? PacketType.IR : PacketType.IR_DYN;
    const isKnown = !isIr(type) || (this.chain !== undefined && input.takeIfNext(this.chain.bytes));
    const chain = isKnown ? this.chain : readStaticChain(input, this.profile);
    if (!chain) return isIr(type) ? Status.MALFORMED : Status.NO_CONTEXT;
    this.nextChain = chain;
    packet.staticOnly = isIr(type) && (type & HAS_DYNAMIC_CHAIN) === 0;
    if (packet.staticOnly) return Status.OK;
    const isSameFlow = this.current.shape.chain === chain;
    this.reference = isSameFlow ? this.current : new Reference();
    this.next.follow(this.reference);
    // RFC 3095 5.7.5.2
    if (!isSameFlow) this.next.tsStride = 1;
    if (!readDynamicChain(input, this)) return Status.MALFORMED;
    packet.sn = this.next.sn;
    this.next.restore(out, packet.payloadLength);
    return Status.OK;
  }

  private rememberLists(): void {
    const { shape } = this.next;
    const sn = this.isReliable ? this.next.sn : undefined;
    for (let index = 0; index < shape.ip.length; index++)
      this.tables.remember(index, shape.ip[index].extensions, sn);
    this.tables.remember(CSRC_LIST, shape.rtp.csrcs, sn);
  }

  /**
   * What a UO-1-ID changes in its extension lasts for that packet only (RFC 4815 6.2), yet librohc updates
   * contexts so, in several packets running. So a change lasts from the second such packet on, and either way
   * the other reading is tried if the CRC of the next packet fails.
   */
  private weighExtension3(oldShape: Shape): void {
    const { next } = this;
    if (next.shape === oldShape) return;
    if (this.otherShape) this.otherShape = oldShape;
    else {
      this.otherShape = next.shape;
      next.shape = oldShape;
    }
  }
}

/** RFC 3095 5.8.2.1: in U- and O-mode, a list without a gen_id does not update the context. */
function withLastingLists(shape: Shape, old: Shape): Shape {
  const lasting = (list: List, oldList: List): List => (list.generation === NO_GENERATION ? oldList : list);
  let result = shape.withRtp({ csrcs: lasting(shape.rtp.csrcs, old.rtp.csrcs) });
  for (let index = 0; index <= shape.inner; index++) {
    result = result.withIp(index, {
      extensions: lasting(shape.ip[index].extensions, old.ip[index].extensions),
    });
  }
  return result;
}
