import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { tcpPacket, timestampOption } from '../../support/packets.js';
import { seededRandom } from '../../support/random.js';
import { PROFILES } from '../chains/wire.js';
import { SimulatedChannel } from '../support/channel.js';

function line({ mode = 'O', cidType = 'small', delay = 0 } = {}) {
  const shared = { profiles: PROFILES, cidType };
  const decompressor = { ...shared, mode, feedbackLimit: { k: 1, n: 1 } };
  const channel = new SimulatedChannel({ compressor: shared, decompressor, forward: { delay } });
  let id = 0;
  /** Gives the type and the length of the compressed header. */
  const send = (fields, options) => {
    channel.send(tcpPacket({ id: ++id, ...fields }), options);
    const { packetType, compressedHeaderLength } = channel.compressor.lastPacket();
    return `${packetType} ${compressedHeaderLength}`;
  };
  return { channel, send };
}

const steady = (headers) => [...new Set(headers.slice(20))].sort();
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

describe('steady headers', () => {
  test.for([
    [4, ['seq_6 11', 'seq_6 12']],
    [6, ['rnd_5 11', 'rnd_5 12']],
  ])('a keystroke over IPv%i takes at most 12 bytes, and calls for no feedback', ([version, expected]) => {
    const { channel, send } = line();
    const random = seededRandom(version);
    let now = 5000;
    const keys = times(200, (i) => {
      const echoed = now;
      now += 20 + random.below(random() < 0.8 ? 20 : 980);
      const key = send({
        version,
        seq: i,
        ack: i,
        flags: 0x18,
        data: [97],
        options: timestampOption(now, echoed),
      });
      send({ version, seq: i + 1, ack: i + 1, options: timestampOption(now + 5, now) });
      return key;
    });
    expect(steady(keys)).toEqual(expected);
    expect(channel.count('delivered')).toBe(400);
    expect(channel.feedbackBytes).toBe(4);
  });

  test.for([
    [4, 'seq_2 7', 'seq_4 6'],
    [6, 'rnd_2 6', 'rnd_4 6'],
  ])('bulk data and its ACKs over IPv%i use the scaled formats', ([version, data, ack]) => {
    const [sender, receiver] = [line(), line()];
    const common = (i) => ({ version, options: timestampOption(9 * i, 7 * i) });
    const segment = (i) => sender.send({ ...common(i), seq: 77 + 500 * i, data: new Uint8Array(500) });
    expect(steady(times(60, segment))).toEqual([data]);
    expect(steady(times(60, (i) => receiver.send({ ...common(i), ack: 77 + 1000 * i })))).toEqual([ack]);
  });

  test('a retransmission needs no more than seq_1', () => {
    const { send } = line();
    const segment = (i) => send({ seq: 500 * i, data: new Uint8Array(500) });
    times(40, segment);
    expect([39, 36, 40, 20, 41].map(segment)).toEqual([
      'seq_2 5',
      'seq_2 5',
      'seq_2 5',
      'seq_1 6',
      'seq_1 6',
    ]);
  });

  test('a SACK block costs five bytes while it grows and one while it stays', () => {
    const { send } = line();
    const sack = (end) => send({ options: [1, 1, 5, 10, 0, 0, 1, 0, 0, 0, end, 0] });
    expect(steady(times(30, (i) => sack(2 + i)))).toEqual(['seq_3 11']);
    expect(steady(times(30, () => sack(99)))).toEqual(['seq_3 7']);
  });

  test('ECN marks cost a byte while they come, and nothing later', () => {
    const { send } = line();
    expect(steady(times(40, (i) => send({ tos: i % 5 === 0 ? 3 : 2 })))).toEqual(['seq_3 7']);
    expect(steady(times(40, () => send({ tos: 2 })))).toEqual(['seq_3 6']);
  });
});

describe('context replication', () => {
  test.for(['small', 'large'])('starts a second connection between two hosts, with %s CIDs', (cidType) => {
    const { channel, send } = line({ cidType });
    const first = send({ version: 6 });
    const second = send({ version: 6, sourcePort: 40001, flowLabel: 5 });
    expect([first, second]).toEqual(cidType === 'small' ? ['IR 60', 'IR-CR 28'] : ['IR 61', 'IR-CR 28']);
    expect(channel.count('delivered')).toBe(2);
  });

  test('needs an acknowledged base between the same hosts', () => {
    const unidirectional = line({ mode: 'U' });
    times(9, () => unidirectional.send({}));
    expect(unidirectional.send({ sourcePort: 1 })).toMatch(/^IR \d/);
    const { send } = line();
    send({});
    expect(send({ to: 3 })).toMatch(/^IR \d/);
  });

  test('gives way to IR when the decompressor has lost the base', () => {
    const { channel, send } = line();
    send({});
    channel.decompressor.configure({ profiles: [0] });
    channel.decompressor.configure({ profiles: PROFILES });
    times(2, () => send({ sourcePort: 1 }));
    expect(channel.types).toEqual(['IR', 'IR-CR', 'IR']);
    expect(channel.outcomes).toEqual(['delivered', 'discarded', 'delivered']);
  });

  test('keeps interleaved connections right while CIDs are reused', () => {
    const property = fc.property(fc.nat(), (seed) => {
      const random = seededRandom(seed);
      const { channel, send } = line({ delay: seed % 4 });
      const sent = [];
      let port = 0;
      times(300, () => {
        if (random() < 0.15) port = random.below(24);
        const data = random() < 0.5 ? [1] : [];
        sent[port] = (sent[port] ?? 1000 * port) + data.length;
        send({ sourcePort: 37 * port, ttl: 60 + (port % 2), seq: sent[port] - data.length, data });
      });
      expect(channel.run([]).count('delivered')).toBe(300);
      expect(channel.types).toContain('IR-CR');
    });
    fc.assert(property, { numRuns: 30 });
  });
});

test('a NACK is answered with IR-DYN, but with IR until the static part is acknowledged', () => {
  const answer = (mode) => {
    const { channel, send } = line({ mode });
    times(6, () => send({}));
    channel.decompressor.configure({ mode: 'O', nackLimit: { k: 1, n: 1 } });
    channel.compressor.deliverFeedback(channel.decompressor.decompress(Uint8Array.of(0x90)).feedbackToSend);
    return send({}).split(' ')[0];
  };
  expect([answer('O'), answer('U')]).toEqual(['IR-DYN', 'IR']);
});

describe('options', () => {
  const profileOf = (options) => line().channel.compressor.profileFor(tcpPacket({ options }));

  test.for([
    ['16 options', new Array(16).fill(1)],
    ['10 generic options', times(10, (i) => [40 + i, 2]).flat()],
    ['padding that is not zero', [0, 0, 1, 0]],
    ['32 bytes of padding', [1, 1, 1, ...new Array(33).fill(0)]],
    ['a length that overruns', [30, 5, 0, 0]],
    ['a length below two', [30, 1, 1, 1]],
  ])('a packet with %s goes to IP-only', ([, options]) => {
    expect(profileOf(options)).toBe(0x104);
  });

  test.for([
    ['a known kind twice', [2, 4, 5, 0, 2, 4, 6, 0]],
    ['a known kind of the wrong length', [8, 4, 1, 2]],
    ['31 bytes of padding', new Array(32).fill(0)],
  ])('a packet with %s stays with ROHC-TCP', ([, options]) => {
    expect(profileOf(options)).toBe(6);
  });

  test('any options at all come out as they went in', () => {
    const sized = fc
      .tuple(fc.constantFrom(2, 3, 4, 5, 8, 30), fc.constantFrom(2, 3, 4, 10, 18, 34), fc.nat(2))
      .map(([kind, length, fill]) => [kind, length, ...new Array(length - 2).fill(127 * fill)]);
    const list = fc
      .array(fc.oneof({ weight: 6, arbitrary: sized }, fc.constant([1]), fc.array(fc.nat(255))), {
        maxLength: 4,
      })
      .map((options) => [...options.flat(), 0, 0, 0])
      .map((octets) => octets.slice(0, Math.min(40, octets.length & ~3)));
    const property = fc.property(fc.array(fc.tuple(list, fc.integer({ min: 1, max: 6 }))), (runs) => {
      const { channel, send } = line();
      for (const [options, count] of runs) times(count, () => send({ options }));
      expect(channel.count('delivered')).toBe(channel.outcomes.length);
    });
    fc.assert(property, { numRuns: 300 });
  });
});
