import { expect } from 'vitest';
import { HOSTILE } from '../fuzz/mutate.js';
import { ACK, control, ECHO, LCP, REQUEST, stuff, TERMINATE, unstuff } from '../ppp/support/frames.js';
import { farEnd } from '../support/far-end.js';
import { slipway, until } from '../support/rig.js';
import { testNeeding } from '../support/system.js';

const test = testNeeding('root');

/** A daemon with LCP open to a peer that the test plays. */
async function withLcpOpen(rig) {
  const [host, peer] = await Promise.all([rig.host(), farEnd(rig)]);
  const options = { protocol: 'ppp', logLevel: 'debug', rate: 'off', retryDelay: 60, restartTimer: 10 };
  const daemon = host.attach(peer.path, options);
  await until('a Configure-Request', () => peer.heard().lastIndexOf(0x7e) > 0);
  const { id, data } = unstuff(peer.heard().subarray(0, peer.heard().indexOf(0x7e, 1)));
  await peer.write([...stuff(control(LCP, ACK, id, data)), ...stuff(control(LCP, REQUEST, 1))]);
  await daemon.reaches((line) => line.reason.includes('agree on addresses'));
  return { peer, daemon };
}

test("a PPP peer's words reach the log and status only as printable text", async ({ rig }) => {
  const { peer, daemon } = await withLcpOpen(rig);
  await peer.write(stuff(control(LCP, TERMINATE, 2, HOSTILE)));
  const { reason } = await daemon.reaches((line) => line.reason.includes('saying'));
  const { stdout } = await slipway('status', '--control', daemon.control);
  await daemon.says(/saying.*\n/);
  for (const shown of [reason, stdout, daemon.logs.map(({ msg }) => msg).join(' ')])
    expect(shown).toContain(String.raw`saying "\x1b[2J\x1b]0;x\x07\x9b31m\x0d\x0a{"level":"error"}\x0a`);
  expect(reason + daemon.logs.map(({ msg }) => msg) + stdout.replaceAll('\n', '')).toMatch(/^[ -~]*$/);
});

test('a peer that asks for echoes and reads none gets few queued for it', async ({ rig }) => {
  const { peer, daemon } = await withLcpOpen(rig);
  peer.pause();
  const request = stuff(control(LCP, ECHO, 3, 0, 0, 0, 0, 'x'.repeat(1000)));
  await peer.write(Buffer.alloc(2000 * request.length, request));
  const { sent } = await daemon.reaches((line) => line.received.lineBytes > 2000 * request.length);
  // The pty itself holds up to 68 KiB.
  expect(sent.lineBytes).toBeGreaterThan(16 * 1024);
  expect(sent.lineBytes).toBeLessThan(100 * 1024);
});
