// The public library `slipway/rohc`.

export { RohcBuffer } from './buffer.js';
export {
  Compressor,
  type CompressorContextInfo,
  type CompressorInfo,
  type CompressorPacketInfo,
  type CompressResult,
} from './compressor.js';
export {
  Decompressor,
  type DecompressorContextInfo,
  type DecompressorInfo,
  type DecompressorPacketInfo,
  type DecompressResult,
} from './decompressor.js';
export {
  carriesStaticPart,
  carriesStrongCrc,
  counterpartProfile,
  describeExtension,
  describeMode,
  describePacketType,
  describeProfile,
  describeState,
  describeStatus,
  isIrPacket,
  isV1Profile,
  isV2Profile,
  packetTypeFromName,
} from './describe.js';
export {
  type CidType,
  CompressorState,
  DecompressorState,
  Extension,
  Mode,
  PacketType,
  ProfileId,
  ReorderRatio,
  ROHC_ETHERTYPE,
  Status,
  VERSION,
} from './names.js';
export {
  type CompressorChanges,
  type CompressorOptions,
  type CompressorSettings,
  type DecompressorChanges,
  type DecompressorOptions,
  type DecompressorSettings,
  profilesOfVersion,
  type RateLimit,
  type Refreshes,
  type RtpDetector,
} from './settings.js';
export { GENERAL_PROFILE, type Trace, type TraceEntity, type TraceLevel } from './trace.js';
