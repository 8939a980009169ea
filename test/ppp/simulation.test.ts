import { expect, test } from 'vitest';
import { tcpPacket, udpPacket } from '../support/packets.js';
import { seededRandom } from '../support/random.js';
import { End, Pair } from './support/ends.js';
import {
  bytes,
  CCP,
  CHAP,
  control,
  frame,
  IPCP,
  IPV6CP,
  LCP,
  option,
  PAP,
  unstuff,
} from './support/frames.js';

function randomSettings(random, own, other) {
  const pick = (...choices) => choices[random.below(choices.length)];
  const family = pick({}, {}, {}, {}, { ipv4: false }, { ipv6: false });
  return {
    ...family,
    seed: random.below(1e9),
    isCall: true,
    local: pick(own, own, own, undefined, '192.0.2.9'),
    remote: pick(other, other, undefined),
    acceptLocal: pick(true, false),
    acceptRemote: pick(true, false),
    mtu: pick(1500, 1500, 296, 9000),
    accm: pick(0, 0xa0000, 0xffffffff),
    xonXoff: pick(true, false),
    magicNumber: pick(true, false),
    pfc: pick(true, false),
    acfc: pick(true, false),
    compression: pick('auto', 'none', 'vj', 'rohc'),
    rohcContexts: pick(1, 16, 300),
    rohcMode: pick('u', 'o', 'r'),
    vjSlots: pick(3, 16, 254),
    vjSlotCompression: pick(true, false),
    deflate: pick(true, false),
    requestDns: pick(true, false),
    serveDns: pick([], ['192.0.2.53']),
    requireAuth: pick('none', 'none', 'pap', 'chap', 'any'),
    accounts: { alice: 'right' },
    user: 'alice',
    password: random() < 0.9 ? 'right' : 'wrong',
    refuseAuth: pick([], [], [], [], ['pap'], ['chap']),
  };
}

test('over 1,000 seeds with 20% loss, two ends open and carry packets, or fail with a reason', async () => {
  let opened = 0;
  for (let seed = 0; seed < 1000; seed++) {
    const random = seededRandom(seed);
    const settings = [
      randomSettings(random, '192.0.2.1', '192.0.2.2'),
      randomSettings(random, '192.0.2.2', '192.0.2.1'),
    ];
    const pair = await Pair.create(settings[0], {
      ...settings[1],
      start: ['active', 'passive', 'silent'][seed % 3],
    });
    const { a, b } = pair;
    pair.delay = 1 + random.below(600);
    pair.drops = () => pair.now < 60_000 && random() < 0.2;
    pair.open().run(260_000);

    if (a.finished !== undefined || b.finished !== undefined) {
      for (const end of [a, b]) expect(end.finished, `seed ${seed}`).toMatch(/^(the|wrong|IPv4) /);
      continue;
    }
    opened++;
    for (const [index, from, to] of [
      [0, a, b],
      [1, b, a],
    ]) {
      if (settings[index].requireAuth !== 'none') expect(settings[1 - index].password).toBe('right');
      const version = from.network.ipv4 && to.network.ipv4 ? 4 : 6;
      const packets = [0, 1, 2].map((i) =>
        tcpPacket({ version, id: i, seq: 40 * i, data: new Uint8Array(40) }),
      );
      for (const packet of packets) pair.carry(packet, from);
      expect(to.packets, `seed ${seed}`).toEqual(packets);
    }
  }
  expect(opened).toBeGreaterThan(500);
});

test('ends that have no quarrel nearly always open through 20% loss', async () => {
  let opened = 0;
  for (let seed = 0; seed < 200; seed++) {
    const random = seededRandom(seed);
    const pair = await Pair.create(
      { requireAuth: 'any', accounts: { u: 'p' } },
      { user: 'u', password: 'p' },
    );
    pair.drops = () => random() < 0.2;
    pair.open().run(90_000);
    if (pair.a.network?.ipv4 && pair.b.network?.ipv4) opened++;
  }
  expect(opened).toBeGreaterThanOrEqual(195);
});

const PROTOCOLS = [LCP, LCP, IPCP, IPV6CP, CCP, PAP, CHAP, 3, 5, 0x21, 0x2d, 0x2f, 0x57, 0xfd];

/** Noise, a control packet of sound shape, or a changed copy of what the end itself has sent. */
function randomFrame(random, end) {
  const pick = (choices) => choices[random.below(choices.length)];
  const own = unstuff(pick(end.written.slice(-6)));
  const options = Array.from({ length: random.below(4) }, () =>
    option(pick([1, 2, 3, 5, 7, 26, 129]), random.bytes(pick([0, 1, 2, 4, 8]))),
  );
  const changed = own.frame.map((octet, at) => (at > 3 && random() < 0.05 ? random.below(256) : octet));
  return pick([
    bytes(random.bytes(random.below(8))),
    frame(pick(PROTOCOLS), random.bytes(random.below(60))),
    control(pick(PROTOCOLS), random.below(16), own.id ?? 0, options),
    control(own.protocol, 1 + random.below(4), own.id ?? 0, pick([options, changed.slice(8)])),
    changed,
  ]);
}

test('random frames with a good FCS never throw, in any phase, and what they cause is well formed', async () => {
  for (let seed = 0; seed < 150; seed++) {
    const random = seededRandom(seed);
    const login = { user: 'u', password: 'p', accounts: { u: 'p' }, deflate: seed % 2 === 0 };
    const both = {
      ...login,
      requireAuth: ['none', 'pap', 'chap'][seed % 3],
      compression: seed % 5 ? 'auto' : 'vj',
    };
    const pair = await Pair.create(both, both);
    const end = pair.open().run(random.below(120)).a;
    end.now = pair.now;
    for (let i = 0; i < 100 && end.finished === undefined; i++) {
      end.link.send((i % 2 ? tcpPacket : udpPacket)({ id: i, seq: i, data: [i] }), end.now);
      end.hear(randomFrame(random, end));
      if (random() < 0.1) end.link.receive(random.bytes(20), end.now);
      end.wait(random.below(50));
    }
    expect(end.link.deadline()).toBeGreaterThan(end.now);
    expect(`${end.finished} ${end.notices}`).toMatch(/^[ -~]*$/);
  }
});

test('an end that needs a password opens nothing without it, whatever else arrives', async () => {
  const random = seededRandom(1);
  for (let round = 0; round < 50; round++) {
    const end = await End.opened({
      requireAuth: 'any',
      accounts: { u: 'p' },
      local: '192.0.2.1',
      seed: round,
    });
    for (let i = 0; i < 20; i++) {
      end.hear(randomFrame(random, end));
      end.agree(LCP);
      end.hear(control(IPCP, 1, 1));
    }
    expect([end.networks, end.sent(IPCP)]).toEqual([[], []]);
  }
});
