import { expect } from 'vitest';
import { Decompressor } from '../../dist/rohc/index.js';
import { CLIENT, client, loseOneFrame, tap, UPLOAD_BYTES } from '../ppp/support/line.js';
import { A4, A6, B4, B6 } from '../support/rig.js';
import { testNeeding } from '../support/system.js';

const test = testNeeding('root', 'ping');

/** The protocol field and the FCS. */
const FRAMING = 3;
/** A route option, so that a busy machine causes no TCP time-out of its own. */
const PATIENT = ['rto_min', '3s'];
/** Escapes depend on the kernel's random sequence numbers and clocks, so sizes are taken without them. */
const withoutEscapes = (frame) =>
  frame.flatMap((byte, at) => (byte === 0x7d ? [] : [frame[at - 1] === 0x7d ? byte ^ 0x20 : byte]));

async function defaultPair(rig, cable) {
  const pair = await rig.pair(cable, { protocol: 'ppp' });
  await Promise.all([pair.hostB.serve(), pair.hostA.pings(B4), pair.hostA.pings(B6)]);
  expect(await pair.hostA.run('cat', '/proc/sys/net/ipv4/tcp_timestamps')).toBe('1\n');
  expect((await pair.daemonA.status()).compression).toEqual({ sent: 'rohc', received: 'rohc' });
  return pair;
}

test("a keystroke's frame is at most 17 bytes", async ({ rig }) => {
  const cable = await rig.cable();
  const frames = tap(cable.wires[0]);
  const { hostA, hostB } = await defaultPair(rig, cable);
  for (const [host, peer] of [
    [hostA, B4],
    [hostA, B6],
    [hostB, A4],
    [hostB, A6],
  ])
    await host.run('ip', 'route', 'replace', peer, 'dev', 'sl0', ...PATIENT);
  // Context 0 alone costs no byte. This must leave it to the first connection.
  await hostA.run('ping', '-c', 4, '-i', 0.2, B4);
  for (const address of [B4, B6]) {
    expect(await hostA.traffic('type', address, { keys: 40, gapMs: 60 })).toMatchObject({ intact: true });
  }
  const decompressor = new Decompressor();
  const rohcFrames = frames.map(withoutEscapes).filter(([protocol]) => protocol === 0x03);
  const packets = rohcFrames.map(
    (frame) => decompressor.decompress(Uint8Array.from(frame.slice(1, -2))).packet,
  );
  // One byte behind the IPv4 or IPv6 header and a TCP header with timestamps.
  for (const [length, most] of [
    [53, 16],
    [73, 17],
  ]) {
    const keys = rohcFrames.filter((_, i) => packets[i].length === length).map((frame) => frame.length);
    expect(keys).toHaveLength(40);
    expect(Math.max(...keys.slice(10)), `of ${keys}`).toBeLessThanOrEqual(most);
  }
});

test('a steady RTP or UDP header is at most 4 bytes', async ({ rig }) => {
  const cable = await rig.cable();
  const { hostA, hostB } = await defaultPair(rig, cable);
  const listener = hostB.spawn([...CLIENT, 'listen']);
  await listener.says(/listening/);
  const [count, size] = [80, 172];
  let total = 0;
  for (const address of [B4, B6]) {
    for (const isRtp of [false, true]) {
      const frames = tap(cable.wires[0]);
      await client(hostA, 'datagrams', address, { count, size, isRtp });
      total += count;
      await listener.says(`got ${total}\n`);
      const payload = isRtp ? size - 12 : size;
      const headers = frames
        .map((frame) => withoutEscapes(frame).length - FRAMING - payload)
        .filter((length) => length > 0);
      expect(headers).toHaveLength(count);
      expect(Math.max(...headers.slice(20))).toBeLessThanOrEqual(4);
    }
  }
});

for (const bitErrorRate of [0, 1e-6]) {
  test(`5 MB of TCP arrive intact over IPv4 and IPv6 at a bit error rate of ${bitErrorRate}`, async ({
    rig,
  }) => {
    const { hostA, daemonA, daemonB } = await defaultPair(rig, await rig.cable({ bitErrorRate }));
    for (const address of [B4, B6]) {
      expect(await hostA.traffic('send', address, { bytes: 5_000_000 })).toMatchObject({ intact: true });
    }
    const [{ sent }, { errors, connections }] = [await daemonA.status(), await daemonB.status()];
    expect(sent.savedBytes / sent.packets).toBeGreaterThan(35);
    expect([errors.badFcs > 20, connections]).toEqual([bitErrorRate > 0, 1]);
    if (bitErrorRate === 0) expect(errors.rohc).toBe(0);
  });
}

test('after one lost frame ROHC goes on, where VJ waits for a TCP time-out', async ({ rig }) => {
  const rohc = await loseOneFrame(rig, 'auto', PATIENT);
  const vj = await loseOneFrame(rig, 'vj', PATIENT);
  const oneLoss = { bytes: UPLOAD_BYTES, damagedFrames: 1 };
  expect(rohc).toMatchObject({ ...oneLoss, scheme: 'rohc', discardedAfter: 0, timeouts: 0 });
  expect(vj).toMatchObject({ ...oneLoss, scheme: 'vj', timeouts: 1 });
  expect(vj.discardedAfter).toBeGreaterThan(5);
});
