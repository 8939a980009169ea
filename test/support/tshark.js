import { exec } from './rig.js';

const CHECKS = [
  ...['ip', 'tcp', 'udp'].flatMap((protocol) => ['-o', `${protocol}.check_checksum:TRUE`]),
  // Test payloads are noise, which must not be taken for an application's protocol.
  ...['-d', 'tcp.port==1-65535,data'],
];

/** Wireshark's view: for each frame that passes `filter`, these fields joined by spaces. */
export async function tshark(file, filter, ...fields) {
  const columns = (fields.length > 0 ? fields : ['frame.number']).flatMap((field) => ['-e', field]);
  const { code, stdout, stderr } = await exec([
    'tshark',
    '-n',
    '-r',
    file,
    ...CHECKS,
    '-Y',
    filter,
    '-T',
    'fields',
    '-E',
    'separator=/s',
    ...columns,
  ]);
  if (code !== 0) throw new Error(`tshark: ${stderr}`);
  return stdout.split('\n').filter(Boolean);
}

export const BROKEN = [
  '_ws.malformed',
  ...['ip', 'tcp', 'udp', 'icmp', 'icmpv6'].map((protocol) => `${protocol}.checksum.status == 0`),
].join(' || ');
