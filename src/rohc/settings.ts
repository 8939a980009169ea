import { checkInteger, checkOneOf } from './checks.js';
import { counterpartProfile, describeProfile, isV1Profile, isV2Profile } from './describe.js';
import { type CidType, Mode, ProfileId, ReorderRatio } from './names.js';
import { PROFILES } from './profiles/index.js';
import type { Trace } from './trace.js';
import { LARGEST_CID } from './wire.js';

export interface ChannelSettings {
  readonly cidType: CidType;
  readonly maxCid: number;
  readonly profiles: readonly ProfileId[];
  /** The largest unit sent in segments, with its CRC; 0 for no segments. */
  readonly mrru: number;
  readonly trace: Trace | undefined;
  /** Adds the bytes of each packet to the trace. */
  readonly dumpPackets: boolean;
}

/** How long a context in U-mode goes between refreshes of all of it, and of its dynamic part; 0 for ever. */
export interface Refreshes {
  readonly ir: number;
  readonly fo: number;
}

/** Whether a UDP or UDP-Lite packet that could be RTP is. It must not compress or decompress. */
export type RtpDetector = (packet: Uint8Array, udpOffset: number) => boolean;

export interface CompressorSettings extends ChannelSettings {
  readonly repetitions: number;
  readonly reorderRatio: ReorderRatio;
  readonly refreshPackets: Refreshes;
  readonly refreshMilliseconds: Refreshes;
  /** The most bytes of header that may be compressed (MAX_HEADER of RFC 3241). */
  readonly maxHeader: number;
  /** IP-only flows, such as a ping, leave CID 0 free while there are others. It alone costs no byte. */
  readonly spareCidZero: boolean;
  /** Destination ports. */
  readonly rtpPorts: readonly number[];
  readonly isRtp: RtpDetector | undefined;
  /** Like `Math.random`, for first sequence numbers. Without it they follow a fixed series. */
  readonly random: (() => number) | undefined;
}

/** k out of n. */
export interface RateLimit {
  readonly k: number;
  readonly n: number;
}

export interface DecompressorSettings extends ChannelSettings {
  readonly mode: Mode;
  /** Decides how many SN bits feedback carries; 0 for all. */
  readonly packetsPerRoundTrip: number;
  /** At most k feedback elements of a kind in n packets of a context. */
  readonly feedbackLimit: RateLimit;
  /** k1 failures in n1 packets lead from Full to Static Context. */
  readonly nackLimit: RateLimit;
  /** k2 failures in n2 updates lead from Static to No Context. */
  readonly staticNackLimit: RateLimit;
  readonly crcRepair: boolean;
}

export type CompressorOptions = Partial<CompressorSettings>;
export type DecompressorOptions = Partial<DecompressorSettings>;
/** The CID space is fixed when a compressor is made. */
export type CompressorChanges = Omit<CompressorOptions, 'cidType' | 'maxCid'>;
export type DecompressorChanges = Omit<DecompressorOptions, 'cidType' | 'maxCid'>;

export const DEFAULT_PACKETS_PER_ROUND_TRIP = 50;
const LARGEST_U16 = 0xffff;

/** Every profile of one version of ROHC, with TCP and Uncompressed, which serve both. */
export function profilesOfVersion(version: 1 | 2): ProfileId[] {
  checkOneOf('The ROHC version', version, [1, 2]);
  return PROFILES.map(({ id }) => id)
    .filter((id) => isV1Profile(id) === (version === 1) || counterpartProfile(id) === undefined)
    .sort((a, b) => a - b);
}

function channelDefaults({ cidType = 'small' }: Partial<ChannelSettings>): ChannelSettings {
  const maxCid = LARGEST_CID[cidType];
  return { cidType, maxCid, profiles: profilesOfVersion(1), mrru: 0, trace: undefined, dumpPackets: false };
}

export function compressorDefaults(options: CompressorOptions): CompressorSettings {
  return {
    ...channelDefaults(options),
    repetitions: 4,
    reorderRatio: ReorderRatio.NONE,
    refreshPackets: { ir: 1700, fo: 700 },
    refreshMilliseconds: { ir: 0, fo: 0 },
    maxHeader: LARGEST_U16,
    spareCidZero: false,
    rtpPorts: [],
    isRtp: undefined,
    random: undefined,
  };
}

export function decompressorDefaults(options: DecompressorOptions): DecompressorSettings {
  return {
    ...channelDefaults(options),
    mode: Mode.U,
    packetsPerRoundTrip: DEFAULT_PACKETS_PER_ROUND_TRIP,
    feedbackLimit: { k: 1, n: DEFAULT_PACKETS_PER_ROUND_TRIP },
    nackLimit: { k: 30, n: 100 },
    staticNackLimit: { k: 30, n: 100 },
    crcRepair: false,
  };
}

const CALLBACKS = ['trace', 'isRtp', 'random'];

/** Undefined removes a callback and leaves any other setting alone. Objects are copied, so checks stay true. */
function merge<Settings extends ChannelSettings>(present: Settings, changes: Partial<Settings>): Settings {
  // A spread would give each copy a hidden class of its own, which slows every read of a setting.
  const merged: Record<string, unknown> = Object.fromEntries(Object.entries(present));
  for (const [name, value] of Object.entries(changes)) {
    if (!Object.hasOwn(present, name)) checkOneOf('A setting', name, Object.keys(present));
    if (CALLBACKS.includes(name)) {
      if (value !== undefined && typeof value !== 'function')
        throw new TypeError(`${name} must be a function`);
      merged[name] = value;
    } else if (value !== undefined) {
      if (Array.isArray(merged[name]) && !Array.isArray(value))
        throw new TypeError(`${name} must be an array`);
      merged[name] = Array.isArray(value)
        ? [...new Set(value)]
        : typeof value === 'object'
          ? { ...value }
          : value;
    }
  }
  for (const value of Object.values(merged)) if (typeof value === 'object') Object.freeze(value);
  const settings = Object.freeze(merged) as Settings;
  checkChannel(settings);
  return settings;
}

function checkChannel({ cidType, maxCid, mrru, profiles }: ChannelSettings): void {
  checkOneOf('cidType', cidType, ['small', 'large']);
  checkInteger(`maxCid with ${cidType} CIDs`, maxCid, 0, LARGEST_CID[cidType]);
  checkInteger('mrru', mrru, 0, LARGEST_U16);
  for (const id of profiles) {
    const refuse = (reason: string): never => {
      throw new RangeError(`The profile ${describeProfile(id)} cannot be enabled: ${reason}`);
    };
    if (id === ProfileId.RTP_LLA) refuse('it needs a link layer that reports every loss');
    if (!PROFILES.some((profile) => profile.id === id)) {
      refuse(`choose from ${PROFILES.map((profile) => describeProfile(profile.id)).join(', ')}`);
    }
    const other = counterpartProfile(id);
    if (other !== undefined && profiles.includes(other)) {
      refuse(`packets could not tell it from ${describeProfile(other)}; disable one of the two`);
    }
    if (isV2Profile(id) && mrru > 0) refuse('ROHCv2 allows reordering, which segments do not; set mrru to 0');
  }
}

export function checkSameCidSpace(present: ChannelSettings, changes: Partial<ChannelSettings>): void {
  for (const name of ['cidType', 'maxCid'] as const) {
    if ((changes[name] ?? present[name]) !== present[name])
      throw new RangeError(`${name} is fixed at ${present[name]}`);
  }
}

export function changeCompressor(
  present: CompressorSettings,
  changes: CompressorOptions,
): CompressorSettings {
  const settings = merge(present, changes);
  checkInteger('repetitions', settings.repetitions, 1, 255);
  checkOneOf('reorderRatio', settings.reorderRatio, Object.values(ReorderRatio));
  checkInteger('maxHeader', settings.maxHeader, 0, LARGEST_U16);
  for (const port of settings.rtpPorts) checkInteger('Each of rtpPorts', port, 1, LARGEST_U16);
  for (const name of ['refreshPackets', 'refreshMilliseconds'] as const) {
    const { ir, fo } = settings[name];
    checkInteger(`${name}.ir`, ir, 0, Number.MAX_SAFE_INTEGER);
    checkInteger(`${name}.fo`, fo, 0, ir || Number.MAX_SAFE_INTEGER);
  }
  return settings;
}

/** Until it is set to something else, the feedback limit stays at one per round trip. */
export function changeDecompressor(
  present: DecompressorSettings,
  changes: DecompressorOptions,
): DecompressorSettings {
  const perRoundTrip = (packets: number): RateLimit => ({
    k: 1,
    n: packets || DEFAULT_PACKETS_PER_ROUND_TRIP,
  });
  const { k, n } = present.feedbackLimit;
  const follows = k === 1 && n === perRoundTrip(present.packetsPerRoundTrip).n;
  const followed = follows
    ? perRoundTrip(changes.packetsPerRoundTrip ?? present.packetsPerRoundTrip)
    : undefined;
  const settings = merge(present, { ...changes, feedbackLimit: changes.feedbackLimit ?? followed });
  checkOneOf('mode', settings.mode, Object.values(Mode));
  checkInteger('packetsPerRoundTrip', settings.packetsPerRoundTrip, 0, LARGEST_U16);
  for (const name of ['feedbackLimit', 'nackLimit', 'staticNackLimit'] as const) {
    checkInteger(`${name}.n`, settings[name].n, 1, LARGEST_U16);
    checkInteger(`${name}.k`, settings[name].k, 0, settings[name].n);
  }
  return settings;
}
