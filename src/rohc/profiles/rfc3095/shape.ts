// The fields that seldom change, and the header that they make. A shape is never altered, so in a steady flow
// every packet shares one, with its template and the CRCs of its CRC-STATIC octets (RFC 3095 5.9.2).

import { equalBytes, NO_BYTES } from '../../../base/bytes.js';
import { onesComplementSum } from '../../../packet/checksum.js';
import { IPV4_HEADER_LENGTH, IPV6_HEADER_LENGTH, Ipv4, Ipv6 } from '../../../packet/ip.js';
import { divide, fold, shortCrc, startFolding } from '../../encodings/crc.js';
import { ByteWriter } from '../../encodings/cursor.js';
import { At, RTP_HEADER_LENGTH, UDP_HEADER_LENGTH } from '../../headers.js';
import { ProfileId } from '../../names.js';
import { NO_TRANSPORT, Profile } from '../../profile.js';
import { EMPTY_LIST, type List } from './lists.js';
import type { StaticChain } from './static-chain.js';
import { addressesLength, COMPRESSED_IP_HEADERS, IDENTIFIER_LENGTH } from './static-chain.js';

/** Flags are 0 or 1, as on the wire, and all 0 for IPv6. */
export interface IpFields {
  readonly tos: number;
  readonly ttl: number;
  readonly df: number;
  readonly nbo: number;
  readonly rnd: number;
  readonly sid: number;
  /** What follows the header and its extension headers. */
  readonly protocol: number;
  readonly extensions: List;
}

export interface RtpFields {
  readonly version: number;
  readonly padding: number;
  readonly extension: number;
  readonly payloadType: number;
  readonly csrcs: List;
}

export const NO_RTP: Readonly<RtpFields> = {
  version: 0,
  padding: 0,
  extension: 0,
  payloadType: 0,
  csrcs: EMPTY_LIST,
};
export const NO_HEADER = -1;
const { TOTAL_LENGTH, CHECKSUM } = Ipv4;
const { PAYLOAD_LENGTH } = Ipv6;
const { LENGTH, RTP_FLAGS, RTP_TS } = At;

/** One IP header in a template. `sum` is the start of an IPv4 checksum, and 0 for IPv6. */
type IpPlace = Readonly<{ at: number; sum: number }>;

/** Writes a template, and takes the CRCs of its CRC-STATIC octets. */
class TemplateWriter extends ByteWriter {
  crc3 = -1;
  crc7 = -1;
  private staticAt = 0;

  /** Leaves zeros for CRC-DYNAMIC octets (RFC 3095 5.7.7.3 to 5.7.7.7). */
  skip(length: number): void {
    this.crc3 = shortCrc(3, this.bytes, this.staticAt, this.at, this.crc3);
    this.crc7 = shortCrc(7, this.bytes, this.staticAt, this.at, this.crc7);
    this.staticAt = this.at += length;
  }
}

export class Shape {
  /** The headers, with zeros for what changes from packet to packet. */
  readonly template: Uint8Array;
  readonly places: IpPlace[] = [];
  readonly transportAt: number;
  /** The innermost IPv4 header whose RND is 0, which IP-ID fields are for (RFC 4815 8.2), or NO_HEADER. */
  readonly idHeader: number;
  /** Whether the outer of two headers is another such. */
  readonly hasSecondId: boolean;
  /** Whether every compressed header has a random IP-ID, or fields of a third IP header. */
  readonly hasIrregularIp: boolean;
  private readonly staticCrc3: number;
  private readonly staticCrc7: number;

  /** `hasChecksum` says whether compressed headers carry a UDP or UDP-Lite checksum. */
  constructor(
    readonly chain: StaticChain,
    readonly ip: readonly IpFields[],
    readonly hasChecksum: boolean,
    readonly rtp: RtpFields,
  ) {
    this.template = new Uint8Array(headersLength(chain, ip, rtp));
    const template = new TemplateWriter(this.template);
    for (let index = 0; index < ip.length; index++) this.places.push(this.writeIp(template, index));
    this.transportAt = template.at;
    if (chain.profile.protocol !== NO_TRANSPORT) this.writeTransport(template);
    if (chain.profile.hasRtp) this.writeRtp(template);
    this.idHeader = this.isOffsetId(1) ? 1 : this.isOffsetId(0) ? 0 : NO_HEADER;
    this.hasSecondId = this.idHeader === 1 && this.isOffsetId(0);
    this.hasIrregularIp = ip.length > COMPRESSED_IP_HEADERS || ip.some(({ rnd }) => rnd);
    template.skip(0);
    this.staticCrc3 = template.crc3;
    this.staticCrc7 = template.crc7;
  }

  /** The index of the header that Extension 3 calls inner. */
  get inner(): number {
    return Math.min(this.ip.length, COMPRESSED_IP_HEADERS) - 1;
  }

  /** The 3- or 7-bit CRC of headers that have this shape. It goes on over what the template skips. */
  crc(bits: number, headers: DataView): number {
    const { places, transportAt } = this;
    const { protocol, hasRtp } = this.chain.profile;
    let folded = startFolding(bits === 3 ? this.staticCrc3 : this.staticCrc7);
    for (let index = 0; index < places.length; index++) {
      const { at, sum } = places[index];
      if (sum > 0) folded = fold(folded, headers.getInt32(at + TOTAL_LENGTH, true), 32);
      folded = fold(folded, headers.getUint16(at + (sum > 0 ? CHECKSUM : PAYLOAD_LENGTH), true) << 16, 16);
    }
    if (protocol !== NO_TRANSPORT) folded = fold(folded, headers.getInt32(transportAt + LENGTH, true), 32);
    if (!hasRtp) return divide(bits, folded);
    folded = fold(folded, headers.getInt32(transportAt + RTP_FLAGS, true) & ~0xff, 24);
    return divide(bits, fold(folded, headers.getInt32(transportAt + RTP_TS, true), 32));
  }

  /** Whether the two differ in CRC-STATIC octets and a 3-bit CRC cannot tell. */
  looksLike({ template, staticCrc3 }: Shape): boolean {
    return staticCrc3 === this.staticCrc3 && !equalBytes(template, this.template);
  }

  /** These two give this very shape if nothing differs. */
  withIp(index: number, changes: Partial<IpFields>): Shape {
    const fields = changed(this.ip[index], changes);
    if (fields === this.ip[index]) return this;
    return new Shape(this.chain, this.ip.with(index, fields), this.hasChecksum, this.rtp);
  }

  withRtp(changes: Partial<RtpFields>): Shape {
    const rtp = changed(this.rtp, changes);
    return rtp === this.rtp ? this : new Shape(this.chain, this.ip, this.hasChecksum, rtp);
  }

  private isOffsetId(index: number): boolean {
    return index < this.ip.length && this.chain.ip[index].version === 4 && this.ip[index].rnd === 0;
  }

  private writeIp(template: TemplateWriter, index: number): IpPlace {
    const { version, flowLabel, addressesAt } = this.chain.ip[index];
    const { tos, ttl, df, protocol, extensions } = this.ip[index];
    const typeAt = (position: number): number => extensions.entries.at(position)?.item[0] ?? protocol;
    const { at } = template;
    if (version === 4) {
      template.u16(0x4500 | tos);
      template.skip(4);
      template.u32((df << 30) | (ttl << 8) | typeAt(0));
      template.skip(2);
    } else {
      template.u32((6 << 28) | (tos << 20) | flowLabel);
      template.skip(2);
      template.u16((typeAt(0) << 8) | ttl);
    }
    template.copy(this.chain.bytes, addressesAt, addressesLength(version));
    extensions.entries.forEach(({ item }, position) => {
      template.u8(typeAt(position + 1));
      template.copy(item, 1, item.length - 1);
    });
    const sum = version === 4 ? onesComplementSum(template.bytes, at, at + IPV4_HEADER_LENGTH) : 0;
    return { at, sum };
  }

  private writeTransport(template: TemplateWriter): void {
    template.copy(this.chain.bytes, this.chain.transportAt, IDENTIFIER_LENGTH);
    template.skip(4);
  }

  private writeRtp(template: TemplateWriter): void {
    const { version, padding, extension, csrcs } = this.rtp;
    template.u8((version << 6) | (padding << 5) | (extension << 4) | csrcs.entries.length);
    template.skip(7);
    template.copy(this.chain.bytes, this.chain.transportAt + IDENTIFIER_LENGTH, IDENTIFIER_LENGTH);
    for (const { item } of csrcs.entries) template.copy(item, 0, item.length);
  }
}

const NO_PROFILE = new Profile(ProfileId.IP, '', 'rfc3095');
const BLANK_CHAIN: Readonly<StaticChain> = { profile: NO_PROFILE, bytes: NO_BYTES, ip: [], transportAt: 0 };
/** Of no headers at all: what a reference has before its first packet. */
export const BLANK_SHAPE = new Shape(BLANK_CHAIN, [], false, NO_RTP);

function headersLength({ profile, ip }: StaticChain, fields: readonly IpFields[], rtp: RtpFields): number {
  let length = profile.protocol === NO_TRANSPORT ? 0 : UDP_HEADER_LENGTH;
  for (let index = 0; index < ip.length; index++) {
    length += ip[index].version === 4 ? IPV4_HEADER_LENGTH : IPV6_HEADER_LENGTH;
    length += lengthOf(fields[index].extensions);
  }
  return profile.hasRtp ? length + RTP_HEADER_LENGTH + lengthOf(rtp.csrcs) : length;
}

function lengthOf({ entries }: List): number {
  return entries.reduce((length, { item }) => length + item.length, 0);
}

function changed<Fields extends object>(fields: Fields, changes: Partial<Fields>): Fields {
  for (const name in changes) if (changes[name] !== fields[name]) return { ...fields, ...changes };
  return fields;
}
