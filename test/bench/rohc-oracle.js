// Has librohc decompress what we make of each vector, and compares our sizes with its own.
//
//   ROHC_ORACLE=path/to/rohc-oracle node test/bench/rohc-oracle.js [pattern of case names]
//
// It fails if librohc restores a stream wrongly or one of our totals is the larger. A case that needs
// a profile that librohc cannot read is checked with that profile disabled, and marked.

import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Compressor, ProfileId, profilesOfVersion, ROHC_ETHERTYPE } from '../../dist/rohc/index.js';
import { HAS_VECTORS, NO_VECTORS, RTP_PORTS, readPackets, vectorCases } from '../rohc/support/vectors.js';

const ORACLE = process.env.ROHC_ORACLE;
if (!ORACLE || !HAS_VECTORS) {
  console.error(ORACLE ? NO_VECTORS : 'Set ROHC_ORACLE to a client of librohc.');
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), 'slipway-oracle-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
const ROHC_FILE = join(folder, 'rohc.pcap');
const IP_FILE = join(folder, 'ip.pcap');

/** librohc has no UDP-Lite profiles, and of ROHCv2 RTP it reads only IR and co_repair. */
const UNREADABLE = [
  ProfileId.RTP_UDP_LITE,
  ProfileId.UDP_LITE,
  ProfileId.V2_RTP_UDP_LITE,
  ProfileId.V2_UDP_LITE,
  ProfileId.V2_RTP,
];

function oracle(...args) {
  const { error, stdout } = spawnSync(ORACLE, args.map(String), { encoding: 'utf8' });
  if (error) throw error;
  return Number.parseInt(stdout, 10);
}

function compress(packets, options) {
  const compressor = new Compressor({ rtpPorts: RTP_PORTS, ...options });
  return packets.map((packet) => ({ bytes: compressor.compress(packet).packet, ...compressor.lastPacket() }));
}

function writeStream(stream) {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const ethernet = Buffer.alloc(14);
  ethernet.writeUInt16BE(ROHC_ETHERTYPE, 12);
  const frames = stream.flatMap(({ bytes }) => [
    words(0, 0, bytes.length + 14, bytes.length + 14),
    ethernet,
    bytes,
  ]);
  writeFileSync(ROHC_FILE, Buffer.concat([words(0xa1b2c3d4, 0x00040002, 0, 0, 0x40000, 1), ...frames]));
}

/** What went wrong when librohc read the stream, or undefined. */
function fault(stream, packets, version, cidType) {
  writeStream(stream);
  const failed = oracle('decompress', version, cidType, ROHC_FILE, IP_FILE);
  if (Number.isNaN(failed)) return 'librohc crashed';
  const restored = readPackets(IP_FILE);
  const first = packets.findIndex((packet, i) => !restored[i] || Buffer.compare(packet, restored[i]) !== 0);
  if (first < 0) return undefined;
  const { bytes, packetType, profile, compressedHeaderLength } = stream[first];
  const header = Buffer.from(bytes.subarray(0, Math.min(compressedHeaderLength, 80))).toString('hex');
  return `${failed} refused; first bad is packet ${first + 1}, ${packetType} of 0x${profile.toString(16)}: ${header}`;
}

const totals = new Map();
const counts = { checked: 0, reduced: 0, faults: 0 };
const pattern = new RegExp(process.argv[2] ?? '');

for (const { name, ipPath, streams } of vectorCases().filter((each) => pattern.test(each.name))) {
  const packets = readPackets(ipPath);
  for (const version of new Set(streams.map((stream) => stream.version))) {
    const profiles = profilesOfVersion(version);
    const readable = profiles.filter((id) => !UNREADABLE.includes(id));
    const stream = compress(packets, { profiles });
    const reduced = stream.some(({ profile }) => UNREADABLE.includes(profile));
    const ours = stream.reduce((sum, { bytes }) => sum + bytes.length, 0);
    const theirs = oracle('compress', version, 'small', ipPath, ROHC_FILE);
    const group = version === 2 ? 'ROHCv2' : name.startsWith('rfc6846') ? 'TCP' : 'RFC 3095 family';
    const total = totals.get(group) ?? { ours: 0, theirs: 0 };
    totals.set(group, { ours: total.ours + ours, theirs: total.theirs + theirs });
    const notes = `${ours > theirs ? '  LARGER' : ''}${reduced ? '  (read back without the profiles librohc lacks)' : ''}`;
    console.log(`${name.padEnd(84)} v${version} ${`${ours}`.padStart(8)} ${`${theirs}`.padStart(8)}${notes}`);
    for (const cidType of ['small', 'large']) {
      const problem = fault(compress(packets, { profiles: readable, cidType }), packets, version, cidType);
      counts[reduced ? 'reduced' : 'checked']++;
      if (!problem) continue;
      counts.faults++;
      console.log(`  FAILED with ${cidType} CIDs: ${problem}`);
    }
  }
}

console.log();
for (const [group, { ours, theirs }] of totals) {
  console.log(`${group}: ${ours} bytes, librohc ${theirs} (${(ours / theirs).toFixed(4)})`);
}
console.log(
  `librohc read ${counts.checked} streams as they are and ${counts.reduced} without the profiles it lacks; ` +
    `${counts.faults} failed.`,
);
const larger = [...totals.values()].some(({ ours, theirs }) => !(ours <= theirs));
process.exitCode = counts.faults > 0 || larger || totals.size === 0 ? 1 : 0;
