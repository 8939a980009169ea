import { IpProtocol } from '../../../packet/ip.js';
import { TCP_HEADER_LENGTH, Tcp } from '../../../packet/tcp.js';
import { headerCrc } from '../../encodings/crc.js';
import type { ByteReader } from '../../encodings/cursor.js';
import { PacketType, Status } from '../../names.js';
import { type Ack, type IncomingPacket, MAX_SAFE_SN_STEP } from '../../profile.js';
import { FULL_IR, IR, IR_DYN, readLargeCid } from '../../wire.js';
import { inferIpFields } from '../chains/chain.js';
import { ChainDecompressor, ReferenceHeader } from '../chains/contexts.js';
import { appendZeros } from '../chains/extension-items.js';
import {
  Outer,
  readDynamicChain,
  readIrregular,
  readReplicateChain,
  readStaticChain,
} from '../chains/ip-items.js';
import { HAS_BASE_CID, TCP_DYNAMIC, TCP_FIELDS, TCP_REPLICATE, writeEcnBits } from './formats.js';
import { IncomingHeader, TcpControl } from './incoming-header.js';
import { IncomingOptions, OptionTable } from './incoming-options.js';

const F = TCP_FIELDS;
const { OK, MALFORMED, BAD_CRC } = Status;
const { ACKNOWLEDGEMENT, DATA_OFFSET, CHECKSUM } = Tcp;

export class TcpDecompressor extends ChainDecompressor {
  private readonly reference = new ReferenceHeader();
  private readonly control = new TcpControl();
  private readonly table = new OptionTable();
  private readonly next = this.channel.workspace.get(IncomingHeader);
  private readonly options = this.channel.workspace.get(IncomingOptions);

  get sn(): number {
    return this.control.msn;
  }

  decode(packet: IncomingPacket): Status {
    const { input, out } = packet;
    const { at } = input;
    this.next.readingsDiffer = false;
    const status = this.decodeAs(packet, false);
    if (!this.next.readingsDiffer || status !== BAD_CRC) return status;
    // The readings differ in a few adjacent bits, which the CRC always tells apart.
    input.at = at;
    out.at = 0;
    return this.decodeAs(packet, true);
  }

  commit({ out, crcBits }: IncomingPacket): Ack {
    const optionsAt = this.next.control.chain.length + TCP_HEADER_LENGTH;
    const lost = (this.next.control.msn - this.control.msn - 1) & 0xffff;
    this.reference.keep(out, optionsAt);
    this.control.copy(this.next.control);
    this.options.commit(this.table, out.bytes, optionsAt);
    // No CRC covers the stride or the scaling, so any format after a gap leaves doubt.
    return this.ackFor(crcBits === 8, lost >= MAX_SAFE_SN_STEP);
  }

  private decodeAs(packet: IncomingPacket, asLibrohc: boolean): Status {
    const first = packet.input.peek();
    this.next.asLibrohc = asLibrohc;
    if (first === IR) return this.decodeIrCr(packet);
    this.startFromHere();
    if (first === FULL_IR) return this.decodeIr(packet);
    if (first === IR_DYN) packet.type = PacketType.IR_DYN;
    if (this.reference.bytes.length === 0) return Status.NO_CONTEXT;
    if (!packet.out.startWith(this.reference.bytes)) return MALFORMED;
    if (first !== IR_DYN) return this.decodeCompressed(packet);
    packet.input.take(3);
    return this.decodeDynamicChain(packet);
  }

  private startFromHere(): void {
    this.next.control.copy(this.control);
    this.options.start(this.table);
  }

  /** RFC 6846 7.2 */
  private decodeIrCr(packet: IncomingPacket): Status {
    const { input, out } = packet;
    packet.type = PacketType.IR_CR;
    input.take(3);
    const flagAndCrc = input.u8();
    const base = flagAndCrc & HAS_BASE_CID ? this.channel.contextAt(this.readBaseCid(input)) : this;
    if (!(base instanceof TcpDecompressor) || base.reference.bytes.length === 0) return Status.NO_CONTEXT;
    base.startFromHere();
    const { next } = this;
    const { fields, control } = next;
    const chain = readReplicateChain(input, out, base.reference.bytes, control);
    out.copy(base.reference.bytes, control.chain.length, TCP_HEADER_LENGTH);
    fields.clear();
    if (chain === undefined || out.overrun || !TCP_REPLICATE.read(input, fields)) return MALFORMED;
    control.chain = chain;
    next.restorePort(out.bytes, chain.length + Tcp.SOURCE_PORT, F.sourcePort);
    next.restorePort(out.bytes, chain.length + Tcp.DESTINATION_PORT, F.destinationPort);
    const isWellFormed =
      fields.value[F.ecnBits] <= 0x3f && this.restoreWhole(packet, fields.value[F.hasList] === 1);
    if (!isWellFormed) return MALFORMED;
    return headerCrc(7, out.view, out.at) === (flagAndCrc & ~HAS_BASE_CID) ? OK : BAD_CRC;
  }

  /** If it is malformed, `input` overruns. */
  private readBaseCid(input: ByteReader): number {
    const cid = this.channel.largeCids ? readLargeCid(input) : input.u8();
    if (cid >= 0 && (this.channel.largeCids || cid <= 0x0f)) return cid;
    return input.take(-1);
  }

  private decodeIr(packet: IncomingPacket): Status {
    const { input, out } = packet;
    packet.type = PacketType.IR;
    input.take(3);
    const chain = readStaticChain(input, out, 'tcp');
    if (chain?.protocol !== IpProtocol.TCP) return MALFORMED;
    this.next.control.chain = chain;
    out.u32(input.u32());
    appendZeros(out, TCP_HEADER_LENGTH - 4);
    return out.overrun ? MALFORMED : this.decodeDynamicChain(packet);
  }

  private decodeDynamicChain(packet: IncomingPacket): Status {
    const { input, out } = packet;
    const { control, fields } = this.next;
    const { chain } = control;
    fields.clear();
    if (!readDynamicChain(input, out.bytes, control)) return MALFORMED;
    if (!TCP_DYNAMIC.read(input, fields)) return MALFORMED;
    // zero_or_irreg: left out, they are zero.
    out.view.setUint32(chain.length + ACKNOWLEDGEMENT, 0);
    out.view.setUint16(chain.length + Tcp.URGENT, 0);
    return this.restoreWhole(packet, true) ? OK : MALFORMED;
  }

  /** The rest of a packet that has no irregular chain. */
  private restoreWhole(packet: IncomingPacket, hasList: boolean): boolean {
    const { input, out } = packet;
    this.next.restoreWhole(out);
    const ack = out.view.getInt32(this.next.control.chain.length + ACKNOWLEDGEMENT);
    if (hasList && !this.options.readList(input, ack)) return false;
    return this.options.restore(undefined, out, ack) && this.inferFields(packet);
  }

  /** RFC 6846 7.3 */
  private decodeCompressed(packet: IncomingPacket): Status {
    const { input, out } = packet;
    const { bytes, view } = out;
    const { next } = this;
    const { control } = next;
    const { chain } = control;
    if (!next.readBaseHeader(packet)) return MALFORMED;
    const at = chain.length;
    const ack = view.getInt32(at + ACKNOWLEDGEMENT);
    if (next.hasList && !this.options.readList(input, ack)) return MALFORMED;
    const outerTtl = next.hasOuterTtl ? Outer.TTL : Outer.NONE;
    if (control.hasIrregularIp)
      readIrregular(input, bytes, control, outerTtl | (control.ecnUsed * Outer.TOS));
    if (control.ecnUsed) {
      const octet = input.u8();
      chain.innermost.writeTos(bytes, (chain.innermost.readTos(bytes) & 0xfc) | (octet >> 6));
      writeEcnBits(bytes, at, octet);
    }
    view.setUint16(at + CHECKSUM, input.u16());
    if (!this.options.restore(input, out, ack) || !this.inferFields(packet)) return MALFORMED;
    return headerCrc(packet.crcBits, view, out.at) === next.crc ? OK : BAD_CRC;
  }

  /** All that follows from the lengths of the header and the payload. */
  private inferFields(packet: IncomingPacket): boolean {
    const { input, out } = packet;
    const { bytes } = out;
    const { control } = this.next;
    const offsetAt = control.chain.length + DATA_OFFSET;
    bytes[offsetAt] = ((out.at - control.chain.length) << 2) | (bytes[offsetAt] & 0x0f);
    return this.next.scaleSequence(out.view, input.remaining) && inferIpFields(packet, control);
  }
}
