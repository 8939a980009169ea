import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { slipFrames } from '../support/far-end.js';
import { seededRandom } from '../support/random.js';
import { A4, B4, slipway, until } from '../support/rig.js';
import { testNeeding } from '../support/system.js';
import { BROKEN, tshark } from '../support/tshark.js';

const test = testNeeding('root', 'linux-peer', 'socat', 'tshark');

/** Route options, so that a busy machine causes no loss or time-out, whose repair would go uncompressed. */
const UNHURRIED = 'cwnd lock 4 rto_min 3s';

/** The guest takes a file and sends it back, echoes keys, and waits to be told to go on. */
const guestPhase = (mode, mtu) => `
  /sbin/slattach -L -p ${mode} -s 115200 /dev/ttyS1 &
  attached=$!
  until ifconfig sl0 ${B4} pointopoint ${A4} mtu ${mtu} up 2>/dev/null; do sleep 0.2; done
  /sbin/ip route replace ${A4} dev sl0 ${UNHURRIED}
  nc -l -p 7007 -e cat &
  nc -l -p 7001 -e dd of=/tmp/file &
  receiver=$!
  until [ $(netstat -ltn | grep -c :700) = 2 ]; do sleep 0.2; done
  echo "${mode} listening"
  wait $receiver
  echo "${mode} got $(sha256sum /tmp/file)"
  nc ${A4} 7002 -e cat /tmp/file
  nc -l -p 7003 -e true
  kill $attached; wait $attached`;

test("data crosses intact both ways to Linux's own driver, in slip and cslip", async ({ rig }) => {
  const [host, cable] = await Promise.all([rig.host(), rig.cable()]);
  const guest = await rig.linuxPeer(cable.paths[1], guestPhase('slip', 296) + guestPhase('cslip', 1500));
  const data = Buffer.from(seededRandom(1).bytes(300_000));
  const digest = createHash('sha256').update(data).digest('hex');

  for (const protocol of ['slip', 'cslip']) {
    const [sent, recorded] = [[], []];
    cable.wires[1].filter = (bytes) => void recorded.push(bytes);
    cable.wires[0].filter = (bytes) => void sent.push(bytes);
    await guest.says(`\\b${protocol} listening`);
    const daemon = host.attach(cable.paths[0], {
      protocol,
      local: A4,
      remote: B4,
      ipv6: false,
      stripTimestamps: true,
    });
    await daemon.up();
    await host.run('ip', 'route', 'replace', B4, 'dev', 'sl0', ...UNHURRIED.split(' '));
    const returned = host.spawn(['sh', '-c', 'socat -d -d -u TCP-LISTEN:7002,reuseaddr - | sha256sum']);
    await returned.says(/listening/);

    expect(await host.traffic('type', B4, { keys: 20 })).toMatchObject({ intact: true });
    const keySizes = slipFrames(Buffer.concat(sent))
      .map((frame) => frame.length)
      .sort((a, b) => a - b);
    await host.run('socat', '-u', rig.file('data', data), `TCP:${B4}:7001`);
    expect((await guest.says(`\\b${protocol} got (\\w{64})`, 120_000))[1]).toBe(digest);
    expect((await returned.says(/\w{64}/, 120_000))[0]).toBe(digest);

    const tcp = slipFrames(Buffer.concat(sent)).filter((frame) => frame[0] >= 0x70 || frame[9] === 6);
    const compressed = tcp.filter((frame) => frame[0] >= 0x80).length / tcp.length;
    const { received } = await daemon.status();
    console.log(`${protocol}: ${(100 * compressed).toFixed(1)}% of ${tcp.length} TCP frames compressed`);
    if (protocol === 'slip') expect([compressed, received.savedBytes]).toEqual([0, 0]);
    else {
      expect(compressed).toBeGreaterThan(0.8);
      expect(received.savedBytes).toBeGreaterThan(0);
      expect(keySizes[keySizes.length >> 1]).toBeLessThanOrEqual(5);
    }
    await until(
      'the guest to go on',
      async () => (await host.exec('socat', '-u', `TCP:${B4}:7003`, '-')).code === 0,
    );
    await daemon.stop();

    const decoded = rig.path('decoded.pcap');
    await slipway('decode', '--protocol', protocol, rig.file('dump', Buffer.concat(recorded)), decoded);
    expect((await tshark(decoded, 'tcp.checksum.status == 1')).length).toBeGreaterThanOrEqual(
      received.packets,
    );
    expect(await tshark(decoded, BROKEN)).toEqual([]);
  }
});
