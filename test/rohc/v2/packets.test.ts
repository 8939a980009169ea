// No other implementation sends the compressed RTP formats or has the UDP-Lite profiles. These packets are
// worked out from RFC 5225 6.8.2.4, and both directions are held to them.

import { describe, expect, test } from 'vitest';
import { Compressor, Decompressor } from '../../../src/rohc/index.js';
import { ipPacket } from '../../support/packets.js';
import { bits, bytes, crc, expectRestored, hex, PROFILES, withCrc8 } from '../chains/wire.js';

const HOSTS = 'c0000201 c0000202';
const PORTS = '0400 138c';
const SSRC = '01020304';

/** Without a payload, so that the packet is its header. A `coverage` makes it UDP-Lite. */
function rtp({ sn = 100, ts = 16_000, marker = 0, type = 8, flags = '1000', csrcs = [], coverage, ...ip }) {
  const header = bytes(
    bits(flags, [csrcs.length, 4], [marker, 1], [type, 7], [sn, 16], [ts, 32]),
    SSRC,
    ...csrcs,
  );
  const udp = bytes(
    PORTS,
    bits([coverage ?? 8 + header.length, 16]),
    coverage === undefined ? '0000' : 'beef',
  );
  return ipPacket(ip, coverage === undefined ? 17 : 136, bytes(udp, header));
}

const RTP_DYNAMIC = '00 08 0064 00003e80';
const rtpIr = (ipDynamic, rtpDynamic = RTP_DYNAMIC) =>
  withCrc8('fd01', '40 11', HOSTS, PORTS, SSRC, ipDynamic, '0000', rtpDynamic);
const ZERO_ID = [rtpIr('07 00 40'), rtp({})];
const COUNTING_ID = [rtpIr('04 00 40 01f4'), rtp({ id: 500 })];

/** The compressor gives these very bytes, and the decompressor restores from them. */
function expectBothWays(pairs) {
  const compressor = new Compressor({
    profiles: PROFILES,
    rtpPorts: [5004],
    repetitions: 1,
    random: () => 0,
  });
  const sent = pairs.map(([, original]) => hex(compressor.compress(original).packet));
  expect(sent).toEqual(pairs.map(([compressed]) => hex(bytes(compressed))));
  expectRestored(pairs);
}

/** The compressor's view of the IP-ID settles over the first packets. */
function settled([ir, first], hasId) {
  const pt0 = (step) => {
    const packet = rtp({ sn: 100 + step, ts: 16_000 + 160 * step, id: hasId ? 500 + step : 0 });
    return [bits('0', [100 + step, 4], crc(3, packet)), packet];
  };
  return [[ir, first], pt0(1), pt0(2)];
}

describe('RTP base headers', () => {
  // The reference has SN 102, a scaled timestamp of 102, and an IP-ID offset of 400 if it counts.
  test.for([
    ['pt_0_crc7', 0, { sn: 120, scaled: 120 }, (p) => bits('1000', [120, 5], crc(7, p))],
    ['pt_1_rnd', 0, { sn: 103, scaled: 126, marker: 1 }, (p) => bits('101 1', [103, 4], [126, 5], crc(3, p))],
    [
      'pt_2_rnd',
      0,
      { sn: 200, scaled: 150, marker: 1 },
      (p) => bits('110', [200, 7], [150, 6], '1', crc(7, p)),
    ],
    ['pt_1_seq_id', 412, { sn: 103, scaled: 103 }, (p) => bits('1001', [412, 4], [103, 5], crc(3, p))],
    ['pt_1_seq_ts', 400, { sn: 103, scaled: 95 }, (p) => bits('101 0', [103, 4], [95, 5], crc(3, p))],
    ['pt_2_seq_id', 424, { sn: 103, scaled: 103 }, (p) => bits('11000', [103, 7], [424, 5], crc(7, p))],
    [
      'pt_2_seq_ts',
      400,
      { sn: 150, scaled: 110, marker: 1 },
      (p) => bits('1101', [150, 7], [110, 5], '1', crc(7, p)),
    ],
    [
      'pt_2_seq_both',
      393,
      { sn: 103, scaled: 198, marker: 1 },
      (p) => bits('11001', [103, 7], [393, 5], crc(7, p), [198, 7], '1'),
    ],
  ])('%s', ([, offset, { scaled, ...fields }, format]) => {
    const packet = rtp({ ...fields, ts: 160 * scaled, id: offset && offset + fields.sn });
    expectBothWays([...settled(offset ? COUNTING_ID : ZERO_ID, offset > 0), [format(packet), packet]]);
  });
});

describe('RTP co_common', () => {
  const control = (behavior, stride = '000000a0', timeStride = '00000000') =>
    crc(3, bytes(0, stride, timeStride, behavior));
  const common = (packet, indicators, controlCrc, ...rest) => [
    bytes('fa', bits([packet[29] >> 7, 1], crc(7, packet), indicators, controlCrc), ...rest),
    packet,
  ];

  test('carries both flag octets and all that they announce', () => {
    const fields = { sn: 5000, ts: 16_000 + 160 * 300, id: 9000, tos: 0x28, ttl: 9, fragment: 0, marker: 1 };
    const packet = rtp({ ...fields, type: 96, flags: '1001', csrcs: ['aaaaaaaa', 'bbbbbbbb', 'cccccccc'] });
    const flags = bits('0 1 1 0 00 00', '1 1 0 0 1 000');
    const counters = bits('10', [5000, 14], [9000, 16], '10', [400, 14]);
    const list = '03 89 a0 aaaaaaaa bbbbbbbb cccccccc';
    expectBothWays([
      ...settled(COUNTING_ID, true),
      common(packet, '11101', control(0), flags, '28 09 60', counters, list),
    ]);
  });

  test('sets a new stride with an unscaled timestamp, from which pt_0 goes on', () => {
    const [a, b, c, d] = [1, 2, 3, 4].map((step) => rtp({ sn: 100 + step, ts: 16_000 + 1024 * step }));
    expectBothWays([
      ZERO_ID,
      common(a, '00000', control(3), 101, bits('10', [17_024, 14])),
      common(b, '00000', control(3), 102, bits('10', [18_048, 14])),
      common(c, '00010', control(3, '00000400'), 103, bits('10', [19_072, 14]), '8400'),
      [bits('0', [104, 4], crc(3, d)), d],
    ]);
  });

  test('sends whole fields behind an octet of ones', () => {
    const packet = rtp({ sn: 40_000, ts: 0x7654_3211 });
    expectBothWays([ZERO_ID, common(packet, '00000', control(3), 'ff 9c40', 'ff 76543211')]);
  });

  test('names known CSRCs by their index', () => {
    const ir = rtpIr('07 00 40', '10 08 0064 00003e80 12 8c 83 aaaaaaaa bbbbbbbb');
    const next = rtp({ sn: 101, csrcs: ['bbbbbbbb', 'dddddddd'] });
    const withList = (list) => common(next, '01100', control(3), '80', 101, 100, list);
    const decompressor = expectRestored([
      [ir, rtp({ csrcs: ['aaaaaaaa', 'bbbbbbbb'] })],
      withList('02 38 dddddddd'),
    ]);
    expect(decompressor.decompress(withList('02 35')[0]).status).toBe('MALFORMED');
  });

  test('is refused if the control fields fail their CRC, or a scaled timestamp comes with a stride', () => {
    const next = rtp({ sn: 101 });
    const statusOf = ([compressed]) => expectRestored([ZERO_ID]).decompress(compressed).status;
    expect(statusOf(common(next, '00100', control(3), 101, 100))).toBe('OK');
    expect(statusOf(common(next, '00100', [control(3)[0] ^ 1, 3], 101, 100))).toBe('BAD_CRC');
    expect(statusOf(common(next, '00110', control(3), 101, 100, '80a0'))).toBe('MALFORMED');
  });

  test('co_repair carries the dynamic chain, with the stride', () => {
    const [next, after] = [rtp({ sn: 7, ts: 90, ttl: 3 }), rtp({ sn: 8, ts: 170, ttl: 3 })];
    const head = bits('11111011 0', crc(7, next), '00000', control(3, '00000050'));
    expectRestored([
      ZERO_ID,
      [bytes(head, '07 00 03', '0000', '08 08 0007 0000005a 50'), next],
      [bits('0', [8, 4], crc(3, after)), after],
    ]);
  });
});

test('a timer-based timestamp is read by the clock, and the compressor is asked to stop', () => {
  const decompressor = new Decompressor({ profiles: PROFILES, mode: 'O' });
  const { feedbackToSend } = decompressor.decompress(rtpIr('07 00 40', '04 08 0064 00003e80 14'), 1000);
  expect(hex(feedbackToSend)).toMatch(/a100$/);
  const later = rtp({ sn: 101, ts: 16_000 + 160 * 490 });
  expectRestored([[bits('101 0', [101, 4], [590, 5], crc(3, later)), later, 1000 + 20 * 500]], decompressor);
});

test('a scaled timestamp is refused while the stride is zero', () => {
  const decompressor = expectRestored([[rtpIr('07 00 40', '08 08 0064 00003e80 00'), rtp({})]]);
  expect(decompressor.decompress(bytes('a5 00')).status).toBe('MALFORMED');
});

describe('UDP-Lite', () => {
  const lite = (coverage) => ipPacket({}, 136, bytes('0400 0035', bits([coverage, 16]), 'beef'));
  const ir = (dynamic) => withCrc8('fd08', '40 88', HOSTS, '0400 0035', '07 00 40', dynamic);
  const pt0 = (msn, packet, irregular) => [bytes(bits('0', [msn, 4], crc(3, packet)), irregular), packet];

  test('a static coverage is sent once', () => {
    expectBothWays([[ir('04 0000 beef 0001'), lite(0)], pt0(2, lite(0), 'beef')]);
  });

  test('an inferred coverage is never sent, and co_common makes it irregular', () => {
    const common = bits(
      '11111010 0',
      crc(7, lite(0)),
      '1 0 0 00',
      crc(3, bytes('00 0003 02 03')),
      '00 0 1 11 10',
    );
    expectBothWays([
      [ir('00 beef 0001'), lite(8)],
      pt0(2, lite(8), 'beef'),
      [bytes(common, 3, '0000 beef'), lite(0)],
      pt0(4, lite(8), '0008 beef'),
    ]);
  });

  test('with RTP the behaviour is in the second flag octet', () => {
    const [a, b, c] = [12, 12, 8].map((coverage, step) =>
      rtp({ coverage, sn: 100 + step, ts: 16_000 + 160 * step }),
    );
    const control = crc(3, bytes('00 000000a0 00000000 02 03'));
    expectBothWays([
      [withCrc8('fd07', '40 88', HOSTS, PORTS, SSRC, '07 00 40', '40 000c beef', RTP_DYNAMIC), a],
      pt0(101, b, 'beef'),
      [bytes(bits('11111010 0', crc(7, c), '01100', control, '0 00000 10'), 102, 102, '0008 beef'), c],
    ]);
  });
});

test.for([
  ['without', ''],
  ['with', '02'],
])('the control CRC is accepted %s a behaviour for IPv6', ([, behavior]) => {
  const packet = (ttl) => ipPacket({ version: 6, ttl }, 59, []);
  const common = bits('11111010 0', crc(7, packet(9)), '0 1 0 00', crc(3, bytes('00 0002', behavior)));
  expectRestored([
    [withCrc8('fd04', 'c0 3b', packet(64).subarray(8), '00 40 00 0001'), packet(64)],
    [bytes(common, 9, 2), packet(9)],
  ]);
});
