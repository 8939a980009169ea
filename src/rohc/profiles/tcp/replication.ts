// Sending IR-CR (RFC 6846 7.2, RFC 4164). Only fields that are settled in the base context are taken from it.

import { readU16 } from '../../../base/bytes.js';
import { Tcp } from '../../../packet/tcp.js';
import { headerCrc } from '../../encodings/crc.js';
import type { FieldValues } from '../../encodings/format.js';
import { decodeLsb } from '../../encodings/lsb.js';
import { writeSdvl } from '../../encodings/sdvl.js';
import { Refresh } from '../../encodings/window.js';
import type { PacketHeaders } from '../../headers.js';
import { ProfileId } from '../../names.js';
import type { OutgoingPacket } from '../../profile.js';
import { IR, startIr } from '../../wire.js';
import { writeReplicateChain } from '../chains/ip-items.js';
import { Change, type SentChain } from '../chains/sent-chain.js';
import { HAS_BASE_CID, Offset, readEcnBits, TCP_FIELDS, TCP_REPLICATE, TcpChange } from './formats.js';

const F = TCP_FIELDS;

/** A context with one of these pending cannot be a base. */
export const UNSETTLED_BASE =
  Refresh.STATIC | Refresh.DYNAMIC | Change.TTL | Change.OUTER_TTL | Change.ECN | TcpChange.URGENT;

export function canReplicate(headers: PacketHeaders, { value }: FieldValues, base: SentChain): boolean {
  const { bytes } = headers;
  const { chain, last } = base;
  if (!base.matches(headers, false)) return false;
  if (value[F.ecnUsed] === 0 && value[F.ecnBits] !== readEcnBits(last, chain.length)) return false;
  return chain.items.every((ip) => {
    if (ip.level < 0) return false;
    // ipv6_replicate has no hop limit, and librohc forgets a replicated TTL of an outer header.
    const mayChangeTtl = ip.isIpv4 && ip === chain.innermost;
    // librohc takes a zero flow label to mean the base's.
    const clearsLabel = !ip.isIpv4 && ip.readFlowLabel(bytes) === 0 && ip.readFlowLabel(last) !== 0;
    return (mayChangeTtl || bytes[ip.ttlAt] === last[ip.ttlAt]) && !clearsLabel;
  });
}

/** Writes all but the list of options. `base` is the last header of the base context. */
export function writeIrCr(
  packet: OutgoingPacket,
  fields: FieldValues,
  { chain, next }: SentChain,
  base: Uint8Array,
  largeCids: boolean,
): void {
  const { out, payloadAt, baseCid } = packet;
  const { bytes } = packet.headers;
  const { value } = fields;
  const at = chain.length;
  startIr(out, IR, ProfileId.TCP);
  out.u8(HAS_BASE_CID | headerCrc(7, packet.headers.copy.view, payloadAt));
  if (largeCids) writeSdvl(out, baseCid);
  else out.u8(baseCid);
  writeReplicateChain(packet, next, base);
  value[F.sourcePort] = readU16(bytes, at + Tcp.SOURCE_PORT);
  value[F.sourceSize] = portSize(value[F.sourcePort], readU16(base, at + Tcp.SOURCE_PORT));
  value[F.destinationPort] = readU16(bytes, at + Tcp.DESTINATION_PORT);
  value[F.destinationSize] = portSize(value[F.destinationPort], readU16(base, at + Tcp.DESTINATION_PORT));
  value[F.hasUrgent] = value[F.urgent] === readU16(base, at + Tcp.URGENT) ? 0 : 1;
  value[F.hasWindow] = 1;
  value[F.hasAck] = 1;
  value[F.hasList] = 1;
  TCP_REPLICATE.write(out, fields);
}

/** librohc reads one octet as replacing the low octet, so it is sent only where that comes to the same. */
function portSize(port: number, base: number): number {
  if (port === base) return 0;
  return port >> 8 === base >> 8 && decodeLsb(port, 8, base, Offset.PORT, 16) === port ? 1 : 2;
}
