// The formats of RFC 5225 6.8.2.4, and which of them each profile uses.

import { IpProtocol } from '../../../packet/ip.js';
import { Format, FormatSet, fieldIndexes } from '../../encodings/format.js';
import { RTP_HEADER_LENGTH, UDP_HEADER_LENGTH } from '../../headers.js';
import { PacketType, ProfileId } from '../../names.js';
import type { Dialect } from '../chains/chain.js';
import { VariableFormat } from '../chains/variable-format.js';

// biome-ignore format: grouped by role
export const F = fieldIndexes(
  'msn', 'crc', 'controlCrc', 'ratio', 'behavior', 'coverageBehavior', 'stride', 'timeStride',
  'ipId', 'df', 'tos', 'ttl', 'checksum', 'coverage',
  'ts', 'tsScaled', 'marker', 'padding', 'extension', 'payloadType',
  'hasFlags1', 'hasFlags2', 'hasOuter', 'hasTos', 'hasTtl', 'longIpId',
  'isScaled', 'hasStride', 'hasTimeStride', 'hasList', 'hasPayloadType',
);

type Field = keyof typeof F;
export type BaseFormat = Format<PacketType>;
type ItemFormat = VariableFormat<string, Field>;

const base = (type: PacketType, layout: string): BaseFormat => new Format(type, F, layout);

const PT_0_CRC3 = base(PacketType.PT_0_CRC3, '0 msn:4 crc:3');
const RTP_PT_0 = [PT_0_CRC3, base(PacketType.PT_0_CRC7, '1000 msn:5 crc:7')];
const PLAIN_PT_0 = [PT_0_CRC3, base(PacketType.PT_0_CRC7, '100 msn:6 crc:7')];
const PT_1_WITH_TS = '101 marker:1 msn:4 tsScaled:5 crc:3';

/** Each set is shortest first. */
const RTP_FORMATS = {
  random: new FormatSet([
    ...RTP_PT_0,
    base(PacketType.PT_1_RND, PT_1_WITH_TS),
    base(PacketType.PT_2_RND, '110 msn:7 tsScaled:6 marker:1 crc:7'),
  ]),
  sequential: new FormatSet([
    ...RTP_PT_0,
    base(PacketType.PT_1_SEQ_ID, '1001 ipId:4 msn:5 crc:3'),
    base(PacketType.PT_1_SEQ_TS, PT_1_WITH_TS),
    base(PacketType.PT_2_SEQ_ID, '11000 msn:7 ipId:5 crc:7'),
    base(PacketType.PT_2_SEQ_TS, '1101 msn:7 tsScaled:5 marker:1 crc:7'),
    base(PacketType.PT_2_SEQ_BOTH, '11001 msn:7 ipId:5 crc:7 tsScaled:7 marker:1'),
  ]),
  common: base(
    PacketType.CO_COMMON,
    '11111010 marker:1 crc:7 hasFlags1:1 hasFlags2:1 isScaled:1 hasStride:1 longIpId:1 controlCrc:3',
  ),
};

const PLAIN_FORMATS = {
  random: new FormatSet(PLAIN_PT_0),
  sequential: new FormatSet([
    ...PLAIN_PT_0,
    base(PacketType.PT_1_SEQ_ID, '101 crc:3 msn:6 ipId:4'),
    base(PacketType.PT_2_SEQ_ID, '110 ipId:6 crc:7 msn:8'),
  ]),
  common: base(
    PacketType.CO_COMMON,
    '11111010 longIpId:1 crc:7 hasFlags1:1 hasTtl:1 hasTos:1 ratio:2 controlCrc:3',
  ),
};

export const CO_REPAIR = base(PacketType.CO_REPAIR, '11111011 0 crc:7 00000 controlCrc:3');

export const RTP_DYNAMIC = new Format(
  'rtp_dynamic',
  F,
  `0 ratio:2 hasList:1 hasStride:1 hasTimeStride:1 padding:1 extension:1
   marker:1 payloadType:7 msn:16 ts:32`,
);

export const CoverageBehavior = { INFERRED: 0, STATIC: 1, IRREGULAR: 2 } as const;
export const DEFAULT_STRIDE = 160;

const COVERAGE = ['coverage', 'coverageBehavior', [0, 2, 2]] as const;
const RTP_FLAGS_1 = 'hasOuter:1 hasTtl:1 hasTos:1 df:1 behavior:2 ratio:2';
const RTP_FLAGS_2 = 'hasList:1 hasPayloadType:1 hasTimeStride:1 padding:1 extension:1';
const PLAIN_FLAGS = 'hasOuter:1 df:1 behavior:2';

/** What sets one ROHCv2 profile apart. */
export class Variant {
  readonly id: ProfileId;
  /** -1 for IP-only. */
  readonly protocol: number;
  readonly dialect: Dialect;
  readonly hasRtp: boolean;
  readonly isUdpLite: boolean;
  /** Whether the compressor counts the MSN, as no header has one (RFC 5225 6.3.1). */
  readonly createsMsn: boolean;
  readonly msnBits: number;
  /** The bytes of header after the IP headers, without CSRCs. */
  readonly transportLength: number;
  readonly formats: typeof PLAIN_FORMATS;
  /** The optional flag octets of co_common. */
  readonly flags1: Format;
  readonly flags2: Format | undefined;
  /** The dynamic item of the UDP, UDP-Lite or ESP header. */
  readonly dynamic: ItemFormat | undefined;

  constructor(id: ProfileId, protocol: number, flags: readonly [string, string?], dynamic?: ItemFormat) {
    this.id = id;
    this.protocol = protocol;
    this.dialect = protocol < 0 ? 'v2-ip-only' : 'v2';
    this.hasRtp = id === ProfileId.V2_RTP || id === ProfileId.V2_RTP_UDP_LITE;
    this.isUdpLite = protocol === IpProtocol.UDP_LITE;
    this.createsMsn = !this.hasRtp && protocol !== IpProtocol.ESP;
    this.msnBits = protocol === IpProtocol.ESP ? 32 : 16;
    this.transportLength = (protocol < 0 ? 0 : UDP_HEADER_LENGTH) + (this.hasRtp ? RTP_HEADER_LENGTH : 0);
    this.formats = this.hasRtp ? RTP_FORMATS : PLAIN_FORMATS;
    this.flags1 = new Format('flags1', F, flags[0]);
    this.flags2 = flags[1] === undefined ? undefined : new Format('flags2', F, flags[1]);
    this.dynamic = dynamic;
  }
}

export const VARIANTS: readonly Variant[] = [
  new Variant(
    ProfileId.V2_RTP,
    IpProtocol.UDP,
    [RTP_FLAGS_1, `${RTP_FLAGS_2} 000`],
    new VariableFormat('udp_regular_dynamic', F, 'checksum:16', []),
  ),
  new Variant(
    ProfileId.V2_UDP,
    IpProtocol.UDP,
    [`${PLAIN_FLAGS} 0000`],
    new VariableFormat('udp_endpoint_dynamic', F, 'checksum:16 msn:16 000000 ratio:2', []),
  ),
  new Variant(
    ProfileId.V2_ESP,
    IpProtocol.ESP,
    [`${PLAIN_FLAGS} 0000`],
    new VariableFormat('esp_dynamic', F, 'msn:32 000000 ratio:2', []),
  ),
  new Variant(ProfileId.V2_IP, -1, [`${PLAIN_FLAGS} 0000`]),
  new Variant(
    ProfileId.V2_RTP_UDP_LITE,
    IpProtocol.UDP_LITE,
    [RTP_FLAGS_1, `0 ${RTP_FLAGS_2} coverageBehavior:2`],
    new VariableFormat('udp_lite_regular_dynamic', F, 'coverageBehavior:2 000000', [
      COVERAGE,
      ['checksum', 2],
    ]),
  ),
  new Variant(
    ProfileId.V2_UDP_LITE,
    IpProtocol.UDP_LITE,
    [`00 ${PLAIN_FLAGS} coverageBehavior:2`],
    new VariableFormat('udp_lite_endpoint_dynamic', F, '0000 coverageBehavior:2 ratio:2', [
      COVERAGE,
      ['checksum', 2],
      ['msn', 2],
    ]),
  ),
];

/** Offsets from the start of the UDP, UDP-Lite or ESP header, behind which RTP follows. */
export const At = {
  /** Or the checksum coverage. */
  LENGTH: 4,
  CHECKSUM: 6,
  ESP_SN: 4,
  RTP_FLAGS: 8,
  RTP_TYPE: 9,
  RTP_SN: 10,
  RTP_TS: 12,
  SSRC: 16,
  CSRCS: 20,
} as const;
