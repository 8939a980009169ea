// What the PPP system tests and the lost-frame benchmark do to a real line.

import { fileURLToPath } from 'node:url';
import { B4 } from '../../support/rig.js';

export const CLIENT = [process.execPath, fileURLToPath(new URL('client.js', import.meta.url))];

export async function client(host, command, address, options) {
  return JSON.parse(await host.run(...CLIENT, command, address, JSON.stringify(options)));
}

/** Collects each frame on a wire as it is between its flags. */
export function tap(wire) {
  const frames = [];
  let open = [];
  wire.filter = (bytes) => {
    for (const byte of bytes) {
      if (byte !== 0x7e) open.push(byte);
      else if (open.length > 0) {
        frames.push(open);
        open = [];
      }
    }
  };
  return frames;
}

/** Flips a bit in the first place where `findAt` gives an offset. */
export function damageOnce(wire, findAt) {
  wire.filter = (bytes) => {
    const at = findAt(bytes);
    if (at < 0) return;
    bytes[at] ^= 1;
    wire.filter = undefined;
  };
}

/** A counter of /proc/net/netstat or /proc/net/snmp. */
export async function tcpCounter(host, name) {
  const rows = (await host.run('cat', '/proc/net/netstat', '/proc/net/snmp'))
    .split('\n')
    .map((row) => row.split(' '));
  const at = rows.findIndex((row) => row.includes(name));
  return Number(rows[at + 1][rows[at].indexOf(name)]);
}

export const UPLOAD_BYTES = 300_000;
const MARK = '########';

/**
 * Uploads between two daemons 20 ms apart, and loses one frame on the way. Ten segments
 * in flight build no queue, so nothing else is lost. Timestamps are off, or VJ would not compress.
 */
export async function loseOneFrame(rig, compression, routeOptions = []) {
  const cable = await rig.cable({ delayMs: 20 });
  const { hostA, hostB, daemonA, daemonB } = await rig.pair(cable, { protocol: 'ppp', compression });
  await hostA.sysctl('net.ipv4.tcp_timestamps', 0);
  await hostA.run(
    'ip',
    'route',
    'replace',
    B4,
    'dev',
    'sl0',
    'cwnd',
    'lock',
    10,
    'congctl',
    'reno',
    ...routeOptions,
  );
  await hostB.spawn([...CLIENT, 'sink']).says(/listening/);
  damageOnce(cable.wires[0], (bytes) => bytes.indexOf(MARK.slice(MARK.length / 2)));
  const result = await client(hostA, 'upload', B4, { bytes: UPLOAD_BYTES, mark: MARK });
  const { errors, tossed } = await daemonB.status();
  return {
    ...result,
    scheme: (await daemonA.status()).compression.sent,
    damagedFrames: errors.badFcs,
    discardedAfter: tossed + errors.rohc + (await tcpCounter(hostB, 'InCsumErrors')),
    timeouts: await tcpCounter(hostA, 'TCPTimeouts'),
    retransmitted: await tcpCounter(hostA, 'RetransSegs'),
  };
}
