// ROHC packets a second, each way, beside librohc's if ROHC_ORACLE names a client of it.
//
// Both take a vector from start to end with a new compressor and decompressor (U-mode, small CIDs), again and
// again for a second, and time only the packets.

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Compressor, Decompressor, RohcBuffer } from '../../dist/rohc/index.js';
import { HAS_VECTORS, NO_VECTORS, RTP_PORTS, readPackets, VECTORS } from '../rohc/support/vectors.js';

const CASES = {
  'RTP voice': 'rfc3095-ipv4-udp-rtp-voip-large-ts-stride',
  'snaketrap-hptcp': 'rfc6846-ipv4-tcp-snaketrap-hptcp',
};
/** V8 is still compiling in the first two. */
const ROUNDS = 5;

function ours(packets) {
  const compressed = packets.map((packet) => RohcBuffer.empty(packet.length + 512));
  const output = RohcBuffer.empty(70_000);
  const spent = { compress: 0, decompress: 0 };
  let done = 0;
  for (; spent.compress + spent.decompress < 1000; done += packets.length) {
    const compressor = new Compressor({ rtpPorts: RTP_PORTS });
    const decompressor = new Decompressor();
    const start = performance.now();
    compressAll(compressor, packets, compressed);
    const middle = performance.now();
    decompressAll(decompressor, compressed, output);
    spent.decompress += performance.now() - middle;
    spent.compress += middle - start;
  }
  return { compress: (1000 * done) / spent.compress, decompress: (1000 * done) / spent.decompress };
}

function compressAll(compressor, packets, compressed) {
  for (let i = 0; i < packets.length; i++) {
    compressed[i].reset();
    if (compressor.compressInto(packets[i], compressed[i]) !== 'OK')
      throw new Error(`packet ${i} was not compressed`);
  }
}

function decompressAll(decompressor, compressed, output) {
  for (let i = 0; i < compressed.length; i++) {
    output.reset();
    if (decompressor.decompressInto(compressed[i], output) !== 'OK')
      throw new Error(`packet ${i} was not restored`);
  }
}

function librohc(oracle, path) {
  const words = execFileSync(oracle, ['bench', '1', 'small', path], { encoding: 'utf8' }).split(' ');
  return { compress: Number(words[1]), decompress: Number(words[3]) };
}

/** The cores of a virtual machine often differ in speed, so both sides get the same one, with all their threads. */
function onOneCore(measure) {
  const taskset = (...cores) =>
    execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', ...cores, `${process.pid}`], {
      encoding: 'utf8',
    });
  const [allowed] = /[\d,-]+$/m.exec(taskset());
  taskset(/\d+$/.exec(allowed)[0]);
  try {
    return measure();
  } finally {
    taskset(allowed);
  }
}

/**
 * Rows of `{ vector, direction, ours, librohc }`, each the best of five alternating rounds. `librohc` is
 * undefined without an oracle, and there are no rows without the vectors.
 */
export function measureRohcSpeed(oracle = process.env.ROHC_ORACLE, cases = CASES) {
  return Object.entries(HAS_VECTORS ? cases : {}).flatMap(([vector, folder]) => {
    const path = join(VECTORS, folder, 'ip.pcap');
    const packets = readPackets(path);
    const round = () => [ours(packets), oracle && librohc(oracle, path)];
    const rounds = onOneCore(() => Array.from({ length: ROUNDS }, round));
    return ['compress', 'decompress'].map((direction) => {
      const best = (side) => Math.round(Math.max(...rounds.map((sides) => sides[side][direction])));
      return { vector, direction, ours: best(0), librohc: oracle ? best(1) : undefined };
    });
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const named = process.argv.slice(2).map((folder) => [folder, folder]);
  const rows = measureRohcSpeed(undefined, named.length > 0 ? Object.fromEntries(named) : undefined);
  if (rows.length === 0) console.error(NO_VECTORS);
  else
    console.table(
      rows.map((row) => ({ ...row, ratio: row.librohc && +(row.ours / row.librohc).toFixed(2) })),
    );
}
