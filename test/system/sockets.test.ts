import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect } from 'vitest';
import { slipFrame } from '../support/far-end.js';
import { A4, B4, slipway, until } from '../support/rig.js';
import { testNeeding } from '../support/system.js';

const test = testNeeding('root', 'ping', 'socat', 'chat');

const OURS = { local: A4, remote: B4, retryDelay: 0.1 };
const THEIRS = { local: B4, remote: A4, retryDelay: 0.1 };

/** Each gives our device, and socat's address for the other end. TCP stays inside the test's namespace. */
const DEVICES = {
  tcp: () => ['tcp:127.0.0.1:4001', 'tcp-listen:4001,bind=127.0.0.1,reuseaddr'],
  'tcp over IPv6': () => ['tcp:[::1]:4001', 'tcp6-listen:4001,bind=[::1],reuseaddr'],
  'tcp-listen': () => ['tcp-listen:4001', 'tcp:127.0.0.1:4001'],
  unix: (path) => [`unix:${path}`, `unix-listen:${path}`],
};

for (const [kind, addresses] of Object.entries(DEVICES)) {
  test(`a ${kind} device carries traffic, and recovers when the far end comes back`, async ({ rig }) => {
    const [device, farSide] = addresses(rig.path('socket'));
    const [host, farHost] = await Promise.all([rig.host(), rig.host()]);
    const protocol = kind === 'unix' ? 'cslip' : 'ppp';
    const tty = rig.path('tty');
    const daemon = host.attach(device, { ...OURS, protocol });
    const peer = farHost.attach(tty, { ...THEIRS, protocol });
    await farHost.serve();
    for (let round = 0; round < 2; round++) {
      await daemon.reaches((line) => /^waiting for a connection|start the emulator/.test(line.reason));
      const socat = host.spawn(['socat', farSide, `pty,raw,echo=0,link=${tty}`]);
      await Promise.all([daemon.up(), peer.up()]);
      expect(await host.pings(B4)).toBe(true);
      expect(await host.traffic('send', B4, { bytes: 500_000 })).toMatchObject({ intact: true });
      await socat.stop();
      await peer.reaches((line) => line.state === 'down');
    }
    expect(await daemon.stop()).toBe(0);
  });
}

test('tcp-listen is on loopback unless an address is given, and names a port that is taken', async ({
  rig,
}) => {
  const host = await rig.host();
  const listening = (device) =>
    host.attach(device).reaches((line) => line.reason === 'waiting for a connection');
  await Promise.all([listening('tcp-listen:4001'), listening('tcp-listen:127.0.0.2:4002')]);
  const table = await host.run('ss', '-Hltn');
  expect(table.match(/\S+:400\d/g).sort()).toEqual(['127.0.0.1:4001', '127.0.0.2:4002']);
  await host.attach('tcp-listen:4001').says(/another program has the port/);
});

test('chat dials through a socket, and what it leaves unread reaches the link', async ({ rig }) => {
  const path = rig.path('socket');
  const emptyIpv6Packet = Buffer.from(
    `6000000000003b40${'fe80'.padEnd(31, '0')}1${'fe80'.padEnd(31, '0')}2`,
    'hex',
  );
  const server = createServer((socket) => {
    let heard = '';
    socket.on('error', () => {});
    socket.on('data', (bytes) => {
      heard += bytes;
      if (heard === 'ATD1\r')
        socket.write(Buffer.concat([Buffer.from('\r\nCONNECT\r\n'), slipFrame(emptyIpv6Packet)]));
    });
  });
  await once(server.listen(path), 'listening');
  rig.defer(() => void server.close());
  const connect = "test -t 0 && chat '' ATD1 CONNECT";
  const daemon = (await rig.host()).attach(`unix:${path}`, { ...OURS, protocol: 'slip', connect });
  expect(await daemon.reaches((line) => line.received.packets === 1)).toMatchObject({
    errors: { malformed: 0 },
  });
});

test('a call that ends as a lost port is made again after retry-delay, not at once', async ({ rig }) => {
  const path = rig.path('socket');
  const calledAt = [];
  const server = createServer((socket) => {
    calledAt.push(Date.now());
    socket.resume().end('CONNECT');
  });
  await once(server.listen(path), 'listening');
  rig.defer(() => void server.close());
  (await rig.host()).attach(`unix:${path}`, { ...OURS, retryDelay: 1, script: 'expect CONNECT' });
  await until('three calls', () => calledAt.length >= 3);
  expect(calledAt[1] - calledAt[0]).toBeGreaterThanOrEqual(1000);
  expect(calledAt[2] - calledAt[1]).toBeGreaterThanOrEqual(2000);
});

test('a faulty socket device is a usage error that shows the form', async () => {
  expect(await slipway('attach', 'tcp:4001')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('tcp:HOST:PORT'),
  });
});
