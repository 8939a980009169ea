// Builds capture files for tests without the source's writers, and asks tshark about ours.

import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

export const HAS_TSHARK = !spawnSync('tshark', ['-v']).error;
export const NO_TSHARK = 'tshark is not installed';

/** One array of the fields for each frame. */
export function tshark(path, fields, options = []) {
  const args = ['-n', '-r', path, ...options, '-T', 'fields', ...fields.flatMap((field) => ['-e', field])];
  const lines = execFileSync('tshark', args, { encoding: 'utf8', stdio: 'pipe' }).split('\n').slice(0, -1);
  return lines.map((line) => line.split('\t'));
}

/** Gives a function from a name to a path in a folder that lasts for the test file. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'slipway-capture-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  return (name) => join(folder, name);
}

/** Pairs of width and value, as bytes. */
function numbers(little, ...pairs) {
  const parts = pairs.map(([width, value]) => {
    const bytes = Buffer.from(
      BigInt(value)
        .toString(16)
        .padStart(2 * width, '0'),
      'hex',
    );
    return little ? bytes.reverse() : bytes;
  });
  return Buffer.concat(parts);
}

/** Frame `i` is stamped 1000 + i seconds and 250 microseconds. A frame may be `{ bytes, originalLength }`. */
export function pcapFile(linkType, frames, { little = true, nano = false } = {}) {
  const words = (...values) => numbers(little, ...values.map((value) => [4, value]));
  const records = frames.flatMap((frame, i) => {
    const { bytes = frame, originalLength = frame.length } = frame;
    return [words(1000 + i, nano ? 250_999 : 250, bytes.length, originalLength), bytes];
  });
  const header = [
    words(nano ? 0xa1b23c4d : 0xa1b2c3d4),
    numbers(little, [2, 2], [2, 4]),
    words(0, 0, 262144, linkType),
  ];
  return Buffer.concat([...header, ...records]);
}

/** Makers of pcapng blocks in one byte order. */
export function pcapngBlocks(little) {
  const n = (...pairs) => numbers(little, ...pairs);
  const pad = (bytes) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
  const block = (type, ...parts) => {
    const body = Buffer.concat(parts.map(pad));
    return Buffer.concat([n([4, type], [4, body.length + 12]), body, n([4, body.length + 12])]);
  };
  const stamped = (ticks, bytes) => [
    n([4, ticks >> 32n], [4, ticks & 0xffffffffn], [4, bytes.length], [4, bytes.length]),
    bytes,
  ];
  return {
    block,
    option: (code, width, value) => n([2, code], [2, width], [width, value]),
    section: (version = 1) =>
      block(0x0a0d0d0a, n([4, 0x1a2b3c4d], [2, version], [2, 0], [8, 2n ** 64n - 1n])),
    interface: (linkType, ...options) => block(1, n([2, linkType], [2, 0], [4, 0]), ...options),
    enhanced: (index, ticks, bytes, ...options) =>
      block(6, n([4, index]), ...stamped(ticks, bytes), ...options),
    obsolete: (index, ticks, bytes) => block(2, n([2, index], [2, 9]), ...stamped(ticks, bytes)),
    simple: (bytes) => block(3, n([4, bytes.length]), bytes),
  };
}

export function ethernetFrame(type, payload, tags = []) {
  const types = numbers(
    false,
    ...tags.flatMap((tag) => [
      [2, tag],
      [2, 7],
    ]),
    [2, type],
  );
  const frame = Buffer.concat([Buffer.alloc(12, 2), types, payload]);
  return Buffer.concat([frame, Buffer.alloc(Math.max(0, 60 - frame.length))]);
}
