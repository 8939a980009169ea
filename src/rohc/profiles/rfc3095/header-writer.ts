// Picks the shortest header of type 0, 1 or 2 that meets a packet's needs, and writes it (RFC 3095 5.7).

import type { ByteWriter } from '../../encodings/cursor.js';
import { FieldValues } from '../../encodings/format.js';
import { SDVL_BITS } from '../../encodings/sdvl.js';
import { WIRE_MODES } from '../../feedback.js';
import { Extension, type Mode } from '../../names.js';
import { Change, RTP_CHANGES } from './changes.js';
import { Extension3Plan, writeExtension3 } from './extension3.js';
import { F, type Family, type HeaderFormat } from './formats.js';
import type { Needs } from './needs.js';
import type { Reference } from './reference.js';
import { NO_HEADER } from './shape.js';
import type { Window } from './window.js';

const fields = new FieldValues(F);
const plan = new Extension3Plan();

/** No Extension 3 adds less than its flags and one octet of SN or TS. */
const SHORTEST_EXTENSION_3 = 2;
const TOO_LONG = 1000;

/** Gives undefined if only a dynamic chain will do. `crcBits` is the least that the header may have. */
export function chooseFormat(
  family: Family,
  needs: Needs,
  window: Window,
  packet: Reference,
  crcBits: number,
): HeaderFormat | undefined {
  const { fixed, withExtension3 } = family;
  if (needs.changes === 0 && fits(fixed[0], needs, packet, crcBits)) return fixed[0];
  // librohc looks for the outer IP-ID of Extension 3 where the outer TOS or TTL is.
  if (needs.outerIdSteps !== 0 && needs.changes & (Change.TOS | Change.TTL)) return undefined;
  if (packet.shape.chain.variant.rtp) needs.measureTs(window, packet);
  let best: HeaderFormat | undefined;
  for (let i = 1; i < fixed.length && needs.changes === 0 && !best; i++) {
    if (fits(fixed[i], needs, packet, crcBits)) best = fixed[i];
  }
  let shortest = best?.length ?? TOO_LONG;
  for (const base of withExtension3) {
    // Only a packet with a 7-bit CRC updates the context with its extension (RFC 3095 5.2.7).
    if (base.crcBits < (needs.changes === 0 ? crcBits : 7) || base.length + SHORTEST_EXTENSION_3 > shortest)
      continue;
    const length = planExtension3(base, needs, packet);
    if (length >= shortest) continue;
    shortest = length;
    best = base;
  }
  if (best?.extension !== Extension.EXT_3) return best;
  planExtension3(best, needs, packet);
  plan.knownCsrcs = needs.changes & Change.CSRCS ? window.knownEntries() : undefined;
  return best;
}

function fits(format: HeaderFormat, needs: Needs, { shape, marker }: Reference, crcBits: number): boolean {
  return (
    format.crcBits >= crcBits &&
    format.markerBits >= marker &&
    needs.idSteps >> format.idBits === 0 &&
    needs.outerIdSteps >> format.id2Bits === 0 &&
    needs.fitsSn(format.snBits) &&
    needs.fitsScaledTs(format.tsBits) &&
    // librohc refuses IP-ID bits that have no header to go to.
    (format.idBits === 0 || shape.idHeader !== NO_HEADER) &&
    (format.id2Bits === 0 || shape.hasSecondId)
  );
}

/** Fills in the plan, and gives the header's length without the changes, which cost the same after any base. */
function planExtension3(base: HeaderFormat, needs: Needs, packet: Reference): number {
  plan.changes = needs.changes;
  plan.hasSn = !needs.fitsSn(base.snBits);
  if (plan.hasSn && !needs.fitsSn(base.snBits + 8)) return TOO_LONG;
  for (plan.tsOctets = 0; ; plan.tsOctets++) {
    if (plan.tsOctets === SDVL_BITS.length) return TOO_LONG;
    const bits = base.tsBits + SDVL_BITS[plan.tsOctets];
    plan.isScaled = needs.fitsScaledTs(bits);
    if (plan.isScaled || needs.fitsUnscaledTs(bits)) break;
  }
  plan.ts = plan.isScaled ? needs.scaledTs : packet.ts;
  plan.hasId = needs.idSteps >> base.idBits !== 0;
  plan.hasOuterId = needs.outerIdSteps !== 0;
  plan.hasMarker = packet.marker > base.markerBits;
  const markerOctets =
    plan.hasMarker && (needs.changes & RTP_CHANGES) === 0 ? 1 + packet.shape.rtp.padding : 0;
  return (
    base.length + 1 + +plan.hasSn + plan.tsOctets + 2 * +plan.hasId + 4 * +plan.hasOuterId + markerOctets
  );
}

/** Writes the format that `chooseFormat` gave last. */
export function writeHeader(
  out: ByteWriter,
  format: HeaderFormat,
  needs: Needs,
  packet: Reference,
  original: Uint8Array,
  mode: Mode,
): void {
  const { shape } = packet;
  const { value } = fields;
  value[F.sn] = packet.sn;
  value[F.ts] = needs.scaledTs;
  value[F.id] = shape.idHeader === NO_HEADER ? 0 : packet.idOffsets[shape.idHeader];
  value[F.id2] = packet.idOffsets[0];
  value[F.m] = packet.marker;
  if (format.crcBits > 0) value[F.crc] = shape.crc(format.crcBits, original);
  if (format.extension === Extension.EXT_3) {
    // RFC 3095 4.5.7: the base header has the higher bits.
    if (plan.hasSn) value[F.sn] >>>= 8;
    value[F.ts] = plan.ts >>> SDVL_BITS[plan.tsOctets];
    if (plan.hasId) value[F.id] = 0;
  }
  format.write(out, fields);
  if (format.extension === Extension.EXT_3) writeExtension3(out, plan, packet, WIRE_MODES.indexOf(mode));
  for (let index = 0; index < shape.ip.length; index++) if (shape.ip[index].rnd) out.u16(packet.ids[index]);
}
