import { checkInteger, checkOneOf } from './checks.js';
import { counterpartProfile, describeProfile, isProfileId, isV1Profile, isV2Profile } from './describe.js';
import { type CidType, Mode, ProfileId, ReorderRatio } from './names.js';
import { PROFILES } from './profiles/index.js';
import type { Trace } from './trace.js';
import { MAX_CID } from './wire.js';

export interface ChannelSettings {
  readonly cidType: CidType;
  readonly maxCid: number;
  readonly profiles: readonly ProfileId[];
  /** The largest unit sent in segments, with its CRC; 0 for no segments. */
  readonly mrru: number;
  /** How many packets carry each change. A decompressor needs it only for profile 0x0005 (RFC 4362 4.3). */
  readonly repetitions: number;
  readonly trace: Trace | undefined;
  /** Adds the bytes of each packet to the trace. */
  readonly dumpPackets: boolean;
}

/** How long a context in U-mode goes between refreshes of all of it, and of its dynamic part; 0 for ever. */
export interface Refreshes {
  readonly ir: number;
  readonly fo: number;
}

/** Whether a UDP or UDP-Lite packet that could be RTP is. It must not use the compressor that asks. */
export type RtpDetector = (packet: Uint8Array, udpOffset: number) => boolean;

export interface CompressorSettings extends ChannelSettings {
  /** `repetitions` grows up to this while feedback shows loss. */
  readonly maxRepetitions: number;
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
  /** Under profile 0x0005, at least one packet in this many has a header; 0 for no limit. */
  readonly verificationPeriod: number;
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
  /** After loss, a packet must pass its TCP or UDP checksum if those of its flow were right before. */
  readonly verifyChecksums: boolean;
}

export type CompressorOptions = Partial<CompressorSettings>;
export type DecompressorOptions = Partial<DecompressorSettings>;
/** The CID space is fixed when a compressor is made. */
export type CompressorChanges = Omit<CompressorOptions, 'cidType' | 'maxCid'>;
export type DecompressorChanges = Omit<DecompressorOptions, 'cidType' | 'maxCid'>;

export const DEFAULT_PACKETS_PER_ROUND_TRIP = 50;
/** A NACK may be lost too, and each packet until it is repeated may be discarded. */
const MAX_FEEDBACK_INTERVAL = 10;
const MAX_U16 = 0xffff;
const MAX_REPETITIONS = 255;

/** Every profile of one version of ROHC, with TCP and Uncompressed, which serve both. Not 0x0005. */
export function profilesOfVersion(version: 1 | 2): ProfileId[] {
  checkOneOf('The ROHC version', version, [1, 2]);
  return PROFILES.map(({ id }) => id)
    .filter((id) => id !== ProfileId.RTP_LLA)
    .filter((id) => isV1Profile(id) === (version === 1) || counterpartProfile(id) === undefined)
    .sort((a, b) => a - b);
}

function channelDefaults({ cidType = 'small' }: Partial<ChannelSettings>): ChannelSettings {
  const maxCid = MAX_CID[cidType];
  return {
    cidType,
    maxCid,
    profiles: profilesOfVersion(1),
    mrru: 0,
    repetitions: 4,
    trace: undefined,
    dumpPackets: false,
  };
}

export function compressorDefaults(options: CompressorOptions): CompressorSettings {
  return Object.assign(channelDefaults(options), {
    // The most that the four MSN bits of ROHC-TCP bridge.
    maxRepetitions: 11,
    reorderRatio: ReorderRatio.NONE,
    refreshPackets: { ir: 1700, fo: 700 },
    refreshMilliseconds: { ir: 0, fo: 0 },
    maxHeader: MAX_U16,
    spareCidZero: false,
    rtpPorts: [],
    isRtp: undefined,
    random: undefined,
    verificationPeriod: 0,
  });
}

export function decompressorDefaults(options: DecompressorOptions): DecompressorSettings {
  return Object.assign(channelDefaults(options), {
    mode: Mode.U,
    packetsPerRoundTrip: DEFAULT_PACKETS_PER_ROUND_TRIP,
    feedbackLimit: perRoundTrip(DEFAULT_PACKETS_PER_ROUND_TRIP),
    nackLimit: { k: 30, n: 100 },
    staticNackLimit: { k: 30, n: 100 },
    crcRepair: false,
    verifyChecksums: true,
  });
}

const CALLBACKS: readonly string[] = ['trace', 'isRtp', 'random'];

/** A spread that gains a key gives each copy a hidden class of its own: slow to read, and slow to collect. */
function copyOf(value: unknown): unknown {
  return typeof value === 'object' ? Object.fromEntries(Object.entries(value ?? {})) : value;
}

/** Undefined removes a callback and leaves any other setting alone. Objects are copied, so checks stay true. */
function merge<Settings extends ChannelSettings>(present: Settings, changes: Partial<Settings>): Settings {
  const merged = copyOf(present) as Record<string, unknown>;
  for (const [name, value] of Object.entries(changes)) {
    if (!Object.hasOwn(present, name)) checkOneOf('A setting', name, Object.keys(present));
    if (CALLBACKS.includes(name)) {
      if (value !== undefined && typeof value !== 'function')
        throw new TypeError(`${name} must be a function`);
      merged[name] = value;
    } else if (value !== undefined) {
      if (Array.isArray(merged[name]) && !Array.isArray(value))
        throw new TypeError(`${name} must be an array`);
      merged[name] = Array.isArray(value) ? [...new Set(value)] : copyOf(value);
    }
  }
  for (const value of Object.values(merged)) if (typeof value === 'object') Object.freeze(value);
  const settings = Object.freeze(merged) as Settings;
  checkChannel(settings);
  return settings;
}

function checkChannel({ cidType, maxCid, mrru, repetitions, profiles }: ChannelSettings): void {
  checkOneOf('cidType', cidType, ['small', 'large']);
  checkInteger(`maxCid with ${cidType} CIDs`, maxCid, 0, MAX_CID[cidType]);
  checkInteger('mrru', mrru, 0, MAX_U16);
  checkInteger('repetitions', repetitions, 1, MAX_REPETITIONS);
  for (const id of profiles) {
    const refuse = (reason: string): never => {
      throw new RangeError(`The profile ${describeProfile(id)} cannot be enabled: ${reason}`);
    };
    if (!isProfileId(id)) {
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

export function changeCompressor(old: CompressorSettings, changes: CompressorOptions): CompressorSettings {
  const settings = merge(old, changes);
  checkInteger('maxRepetitions', settings.maxRepetitions, 1, MAX_REPETITIONS);
  checkInteger('verificationPeriod', settings.verificationPeriod, 0, Number.MAX_SAFE_INTEGER);
  checkOneOf('reorderRatio', settings.reorderRatio, Object.values(ReorderRatio));
  checkInteger('maxHeader', settings.maxHeader, 0, MAX_U16);
  for (const port of settings.rtpPorts) checkInteger('Each of rtpPorts', port, 1, MAX_U16);
  for (const name of ['refreshPackets', 'refreshMilliseconds'] as const) {
    const { ir, fo } = settings[name];
    checkInteger(`${name}.ir`, ir, 0, Number.MAX_SAFE_INTEGER);
    checkInteger(`${name}.fo`, fo, 0, ir || Number.MAX_SAFE_INTEGER);
  }
  return settings;
}

function perRoundTrip(packets: number): RateLimit {
  return { k: 1, n: Math.min(packets || MAX_FEEDBACK_INTERVAL, MAX_FEEDBACK_INTERVAL) };
}

/** Until it is set to something else, the feedback limit follows the round trip. */
export function changeDecompressor(old: DecompressorSettings, to: DecompressorOptions): DecompressorSettings {
  const { k, n } = old.feedbackLimit;
  const follows = k === 1 && n === perRoundTrip(old.packetsPerRoundTrip).n;
  const followed = follows ? perRoundTrip(to.packetsPerRoundTrip ?? old.packetsPerRoundTrip) : undefined;
  const settings = merge(old, Object.assign({}, to, { feedbackLimit: to.feedbackLimit ?? followed }));
  checkOneOf('mode', settings.mode, Object.values(Mode));
  checkInteger('packetsPerRoundTrip', settings.packetsPerRoundTrip, 0, MAX_U16);
  for (const name of ['feedbackLimit', 'nackLimit', 'staticNackLimit'] as const) {
    checkInteger(`${name}.n`, settings[name].n, 1, MAX_U16);
    checkInteger(`${name}.k`, settings[name].k, 0, settings[name].n);
  }
  return settings;
}
