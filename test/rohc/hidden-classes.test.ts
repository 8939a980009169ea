// V8 gives a spread that gains a key a new hidden class each time. Those pile up in the old generation, and
// make every collection slow.

import { setFlagsFromString } from 'node:v8';
import { expect, test } from 'vitest';
import { Compressor, Decompressor } from '../../src/rohc/index.js';
import { compressorDefaults, decompressorDefaults } from '../../src/rohc/settings.js';
import { series, udp } from './support/traffic.js';

setFlagsFromString('--allow-natives-syntax');
const haveSameClass = new Function('a', 'b', 'return %HaveSameMap(a, b)');

const [compressor, decompressor] = [new Compressor(), new Decompressor()];
decompressor.decompress(compressor.compress(udp(0)).packet);

test.for(
  Object.entries({
    "a compressor's defaults": () => compressorDefaults({}),
    "a decompressor's defaults": () => decompressorDefaults({}),
    settings: () => new Compressor().settings,
    'assisted results': () => compressor.compressAssisted(udp(1)),
    "a compressor's packet reports": () => compressor.lastPacket(),
    "a compressor's context reports": () => compressor.contextInfo(0),
    "a decompressor's packet reports": () => decompressor.lastPacket(),
    "a decompressor's context reports": () => decompressor.contextInfo(0),
  }),
)('%s share one hidden class', ([, make]) => {
  expect(haveSameClass(...series(100, make).slice(-2))).toBe(true);
});
