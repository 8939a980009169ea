/** What a decoder of raw line bytes reports. Bytes are lent for the call alone. */
export interface Findings {
  packet(packet: Uint8Array, wasCompressed: boolean): void;
  /** Described in printable words that hold no secret. */
  control(description: string): void;
  text(bytes: Uint8Array): void;
  /** With `lacksContext`, the frame may be sound, and compressed against one from before the dump. */
  error(description: string, lacksContext?: boolean): void;
}

export interface FrameDecoder {
  readonly delimiter: number;
  push(bytes: Uint8Array): void;
  /** Reports text that no delimiter followed. */
  finish(): void;
}

export const FRAMING_FAULTS: Readonly<Record<string, string>> = {
  badEscape: 'a bad escape',
  oversize: 'a frame too long for any packet',
  badFcs: 'a bad FCS',
  malformed: 'a frame too short to be one',
};
