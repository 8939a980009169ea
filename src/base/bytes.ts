// Big-endian access to plain byte arrays. Callers check lengths first.

export const NO_BYTES: Uint8Array = new Uint8Array(0);

export function readU16(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

export function writeU16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

/** Signed, because V8 allocates for an unsigned number above 2^31. */
export function readI32(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

export function readU32(bytes: Uint8Array, at: number): number {
  return readI32(bytes, at) >>> 0;
}

export function writeU32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >>> 16;
  bytes[at + 2] = value >>> 8;
  bytes[at + 3] = value;
}

export function sameBytes(a: Uint8Array, aAt: number, b: Uint8Array, bAt: number, length: number): boolean {
  for (let i = 0; i < length; i++) if (a[aAt + i] !== b[bAt + i]) return false;
  return true;
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && sameBytes(a, 0, b, 0, a.length);
}

const { set } = Uint8Array.prototype;

/** `to.set(from, at)`, for which V8 looks the method up at each call. */
export function setBytes(to: Uint8Array, from: Uint8Array, at: number): void {
  set.call(to, from, at);
}

/** Below this, a loop is cheaper than making the view that `set` needs. */
const SHORT_COPY = 48;

/** Copies between two arrays that do not overlap. */
export function copyBytes(from: Uint8Array, at: number, to: Uint8Array, toAt: number, length: number): void {
  if (length > SHORT_COPY) to.set(new Uint8Array(from.buffer, from.byteOffset + at, length), toAt);
  else for (let i = 0; i < length; i++) to[toAt + i] = from[at + i];
}

export function concatBytes(...parts: ArrayLike<number>[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((total, part) => total + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}
