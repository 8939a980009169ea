export type TraceLevel = 'debug' | 'info' | 'warning' | 'error';
export type TraceEntity = 'compressor' | 'decompressor';

/** The profile of a trace that concerns none in particular. */
export const GENERAL_PROFILE = 0xffff;

/** It must not compress or decompress. */
export type Trace = (level: TraceLevel, entity: TraceEntity, profile: number, message: string) => void;

const MOST_DUMPED = 128;

export function dump(label: string, bytes: Uint8Array): string {
  const octets = Array.from(bytes.subarray(0, MOST_DUMPED), (octet) => octet.toString(16).padStart(2, '0'));
  return `${label} (${bytes.length} bytes): ${octets.join(' ')}${bytes.length > MOST_DUMPED ? ' ...' : ''}`;
}
