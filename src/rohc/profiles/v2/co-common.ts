// co_common of all six profiles (RFC 5225 6.8.2.4), up to the list of CSRCs.

import type { ByteReader, ByteWriter } from '../../encodings/cursor.js';
import type { FieldValues } from '../../encodings/format.js';
import { isSequential } from '../chains/ip-id.js';
import { readSdvlBits, writeSdvlBits, writeSdvlValue } from './encodings.js';
import { F, type Variant } from './formats.js';

/** `fields.bits` gives the widths of the MSN and of the timestamp, scaled or not. */
export function writeCoCommon(out: ByteWriter, fields: FieldValues, variant: Variant): void {
  const { value, bits } = fields;
  variant.formats.common.write(out, fields);
  if (value[F.hasFlags1]) variant.flags1.write(out, fields);
  if (value[F.hasFlags2]) variant.flags2?.write(out, fields);
  if (value[F.hasTos]) out.u8(value[F.tos]);
  if (value[F.hasTtl]) out.u8(value[F.ttl]);
  if (value[F.hasPayloadType]) out.u8(value[F.payloadType]);
  if (variant.createsMsn) out.u8(value[F.msn]);
  else writeSdvlBits(out, value[F.msn], bits[F.msn]);
  if (value[F.longIpId]) out.u16(value[F.ipId]);
  else if (isSequential(value[F.behavior])) out.u8(value[F.ipId]);
  if (!variant.hasRtp) return;
  const timestamp = value[F.isScaled] ? F.tsScaled : F.ts;
  writeSdvlBits(out, value[timestamp], bits[timestamp]);
  if (value[F.hasStride]) writeSdvlValue(out, value[F.stride]);
}

/** Adds to cleared `fields`. `behavior` is the context's. False if the header is malformed. */
export function readCoCommon(
  input: ByteReader,
  fields: FieldValues,
  variant: Variant,
  behavior: number,
): boolean {
  const { value } = fields;
  variant.formats.common.read(input, fields);
  if (value[F.hasFlags1]) variant.flags1.read(input, fields);
  if (value[F.hasFlags2]) variant.flags2?.read(input, fields);
  if (value[F.hasTos]) fields.append(F.tos, input.u8(), 8);
  if (value[F.hasTtl]) fields.append(F.ttl, input.u8(), 8);
  if (value[F.hasPayloadType]) fields.append(F.payloadType, input.u8(), 8);
  if (variant.createsMsn) fields.append(F.msn, input.u8(), 8);
  else readSdvlBits(input, fields, F.msn, variant.msnBits);
  if (isSequential(value[F.hasFlags1] ? value[F.behavior] : behavior)) {
    if (value[F.longIpId]) fields.append(F.ipId, input.u16(), 16);
    else fields.append(F.ipId, input.u8(), 8);
  }
  if (!variant.hasRtp) return true;
  readSdvlBits(input, fields, value[F.isScaled] ? F.tsScaled : F.ts, 32);
  readStrides(input, fields);
  return value[F.payloadType] < 0x80 && (value[F.isScaled] & value[F.hasStride]) === 0;
}

/** They end both co_common and rtp_dynamic. */
export function readStrides(input: ByteReader, fields: FieldValues): void {
  if (fields.value[F.hasStride]) readSdvlBits(input, fields, F.stride, 32);
  if (fields.value[F.hasTimeStride]) readSdvlBits(input, fields, F.timeStride, 32);
}
