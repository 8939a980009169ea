import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PcapFile } from '../../src/capture/files.js';
import { interfaceBlock, packetBlock, sectionBlock } from '../../src/capture/pcapng-writer.js';
import { LinkType, timestampAt } from '../../src/capture/record.js';
import { udpPacket } from '../support/packets.js';
import { HAS_TSHARK, NO_TSHARK, pcapFile, scratchFolder, tshark } from './files.js';

const path = scratchFolder();
const PACKET = udpPacket({ data: [1, 2, 3] });

test('a pcap file is written in full, over many chunks', () => {
  const frames = Array(5000).fill(PACKET);
  const file = new PcapFile(path('a.pcap'), LinkType.RAW);
  for (const [i, frame] of frames.entries()) file.write(frame, { seconds: 1000 + i, microseconds: 250 });
  file.close();
  expect(readFileSync(path('a.pcap')).equals(pcapFile(101, frames))).toBe(true);
});

test('tshark reads the interfaces, times, directions, errors and comments of our pcapng', ({ skip }) => {
  skip(!HAS_TSHARK, NO_TSHARK);
  const time = timestampAt(1_700_000_000_123.456);
  const ppp = Buffer.concat([Buffer.of(0xff, 3, 0, 0x21), PACKET]);
  const errors = ['crc', 'tooLong', 'tooShort', 'unaligned', 'symbol'];
  const blocks = [
    sectionBlock('a test'),
    interfaceBlock(LinkType.RAW, 'sl0'),
    interfaceBlock(LinkType.PPP, 'modem'),
    packetBlock(PACKET, time),
    packetBlock(ppp, time, { interfaceIndex: 1, direction: 'in', comment: 'déjà vu' }),
    ...errors.map((error) => packetBlock(PACKET, time, { direction: 'out', error })),
  ];
  writeFileSync(path('b.pcapng'), Buffer.concat(blocks));
  const flags = ['crc', 'packet_too', 'packet_too_short', 'unaligned_frame', 'symbol'];
  const fields = ['interface_name', 'time_epoch', 'packet_flags_direction', 'comment'].map(
    (name) => `frame.${name}`,
  );
  const rows = tshark(path('b.pcapng'), [
    ...fields,
    'udp.length',
    ...flags.map((name) => `frame.packet_flags_${name}_error`),
  ]);
  expect(rows.slice(0, 3).map((row) => row.slice(0, 5))).toEqual([
    ['sl0', '1700000000.123456000', '', '', '11'],
    ['modem', '1700000000.123456000', '0x00000001', 'déjà vu', '11'],
    ['sl0', '1700000000.123456000', '0x00000002', '', '11'],
  ]);
  expect(rows.slice(2).map((row) => row.slice(5).findIndex((flag) => /1|True/.test(flag)))).toEqual([
    0, 1, 2, 3, 4,
  ]);
});
