import type { CidType, Extension, Mode, PacketType, ProfileId } from './names.js';
import type { ChannelSettings } from './settings.js';

export interface Totals {
  packets: number;
  uncompressedBytes: number;
  compressedBytes: number;
}

export interface ContextSummary<State> {
  cid: number;
  profile: ProfileId;
  mode: Mode;
  state: State;
}

/** The sizes leave out padding, feedback and what segments add. */
export interface PacketSummary {
  packetType: PacketType;
  extension: Extension;
  uncompressedLength: number;
  uncompressedHeaderLength: number;
  compressedLength: number;
  compressedHeaderLength: number;
}

/** What a compressor and a decompressor have in common. */
export abstract class Endpoint {
  abstract get settings(): ChannelSettings;

  abstract configure(changes: { profiles: readonly ProfileId[] }): void;

  get cidType(): CidType {
    return this.settings.cidType;
  }

  get maxCid(): number {
    return this.settings.maxCid;
  }

  /** Enables all of them or, if one is refused, none. */
  enableProfiles(...profiles: ProfileId[]): void {
    this.configure({ profiles: [...this.settings.profiles, ...profiles] });
  }

  disableProfiles(...profiles: ProfileId[]): void {
    this.configure({ profiles: this.settings.profiles.filter((id) => !profiles.includes(id)) });
  }

  isProfileEnabled(profile: ProfileId): boolean {
    return this.settings.profiles.includes(profile);
  }
}
