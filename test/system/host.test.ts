import { existsSync, mkdirSync, readFileSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { A4, B4, until } from '../support/rig.js';
import { testNeeding } from '../support/system.js';

const test = testNeeding('root', 'ping', 'setpriv');

const LAN = { ours: '198.51.100.1', neighbour: '198.51.100.2', peer: '198.51.100.9' };
const read = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : '');
const routes = async (host, family = '-4') =>
  (await host.run('ip', family, 'route')).split(/ *\n/).filter(Boolean);
const forwarding = async (host) => (await host.run('cat', '/proc/sys/net/ipv4/ip_forward')).trim();
const proxies = (host) => host.run('ip', 'neighbour', 'show', 'proxy');

/**
 * A host with a local network and a default route. Its daemons find a fake resolvectl and a runtime
 * folder of the test's own, and so cannot reach this machine's resolver.
 */
async function site(rig, { resolvectlStatus = 0 } = {}) {
  const [host, neighbour] = await Promise.all([rig.host(), rig.host()]);
  const neighbourPid = neighbour.enter[1].match(/\d+/)[0];
  await host.run('ip', 'link', 'add', 'lan', 'type', 'veth', 'peer', 'name', 'lan', 'netns', neighbourPid);
  await host.run('sh', '-c', `ip address add ${LAN.ours}/24 dev lan && ip link set lan up`);
  await neighbour.run('sh', '-c', `ip address add ${LAN.neighbour}/24 dev lan && ip link set lan up`);
  await host.run('ip', 'route', 'add', 'default', 'via', LAN.neighbour);
  await host.sysctl('net.ipv4.ip_forward', 0);
  await until('carrier', async () => !(await routes(host)).join().includes('linkdown'));
  const [bin, runtime, resolvectlLog] = [rig.path('bin'), rig.path('run'), rig.path('resolvectl')];
  mkdirSync(bin);
  const resolvectl = `#!/bin/sh\necho "$*" >> ${resolvectlLog}\nexit ${resolvectlStatus}\n`;
  writeFileSync(join(bin, 'resolvectl'), resolvectl, { mode: 0o755 });
  const env = { PATH: `${bin}:${process.env.PATH}`, RUNTIME_DIRECTORY: runtime, DNS2: 'inherited' };

  async function line(options, peerOptions = {}, launch = {}) {
    const { paths } = await rig.cable();
    const farHost = await rig.host();
    const both = { protocol: 'ppp', retryDelay: 0.1 };
    const start = () =>
      host.attach(paths[0], { ...both, local: A4, remote: B4, ...options }, { env, ...launch });
    const startPeer = () => farHost.attach(paths[1], { ...both, ...peerOptions });
    return { daemon: start(), peer: startPeer(), start, startPeer, farHost };
  }
  return { host, neighbour, line, runtime, resolvectlLog };
}

for (const [metric, winner] of [
  [700, 'lan'],
  [0, 'sl0'],
]) {
  test(`routes of metric ${metric} stand beside a default route that exists, and only ours go`, async ({
    rig,
  }) => {
    const { host, line } = await site(rig);
    const before = await routes(host);
    const options = { defaultRoute: true, routeMetric: metric, route: ['203.0.113.0/25', '2001:db8:1::/48'] };
    const { daemon, peer, startPeer } = await line(options);
    await daemon.up();
    await until('the IPv6 route', async () =>
      (await routes(host, '-6')).join().includes('2001:db8:1::/48 dev sl0'),
    );
    expect(await routes(host)).toEqual(expect.arrayContaining(before));
    expect(await host.run('ip', 'route', 'get', '203.0.113.1')).toContain('dev sl0');
    expect(await host.run('ip', 'route', 'get', '203.0.113.200')).toContain(`dev ${winner}`);
    await peer.stop();
    await expect.poll(() => routes(host), { timeout: 30_000 }).toEqual(before);
    expect((await routes(host, '-6')).join()).not.toContain('2001:db8:1::');
    startPeer();
    await daemon.up();
    expect(await routes(host)).toContainEqual(expect.stringMatching(/^default dev sl0/));
    await daemon.stop();
    expect(await routes(host)).toEqual(before);
  });
}

test('proxy ARP puts the peer on the local network, and is undone', async ({ rig }) => {
  const { host, neighbour, line } = await site(rig);
  const options = { local: LAN.ours, remote: LAN.peer, proxyArp: true, forwarding: true };
  const { daemon, peer } = await line(options, { defaultRoute: true });
  await Promise.all([daemon.up(), peer.up()]);
  expect(await neighbour.pings(LAN.peer)).toBe(true);
  await daemon.stop();
  expect([await proxies(host), await forwarding(host)]).toEqual(['', '0']);
});

test('a proxy entry and forwarding that were there before stay', async ({ rig }) => {
  const { host, line } = await site(rig);
  await host.run('ip', 'neighbour', 'add', 'proxy', LAN.peer, 'dev', 'lan');
  await host.sysctl('net.ipv4.ip_forward', 1);
  const { daemon } = await line({ remote: LAN.peer, proxyArp: true, forwarding: true });
  await daemon.up();
  await daemon.stop();
  expect([await proxies(host), await forwarding(host)]).toEqual([expect.stringContaining(LAN.peer), '1']);
});

test('forwarding stays on until the last line that needs it is down', async ({ rig }) => {
  const { host, line } = await site(rig);
  const first = await line({ forwarding: true });
  await first.daemon.up();
  const second = await line({ forwarding: true, remote: '192.0.2.3' });
  await second.daemon.up();
  await first.daemon.stop();
  expect(await forwarding(host)).toBe('1');
  await second.daemon.stop();
  expect(await forwarding(host)).toBe('0');
});

test("a killed daemon's leftovers are removed by the next, and others' routes are not", async ({ rig }) => {
  const { host, line } = await site(rig);
  await host.run(
    'sh',
    '-c',
    'ip tuntap add kept0 mode tun && ip link set kept0 up && ip route add 203.0.113.0/24 dev kept0',
  );
  await host.run('ip', 'address', 'add', '192.0.2.77/32', 'dev', 'kept0');
  const resolvFile = rig.path('resolv.conf');
  const changes = { defaultRoute: true, proxyArp: true, forwarding: true, dns: '192.0.2.53', resolvFile };
  const { daemon, peer, start } = await line({ interface: 'kept0', remote: LAN.peer, ...changes });
  await daemon.up();
  const state = async () => [
    (await routes(host)).join().includes('default dev kept0'),
    (await proxies(host)) !== '',
    (await forwarding(host)) === '1',
    existsSync(resolvFile),
  ];
  await daemon.stop('SIGKILL');
  await peer.stop('SIGKILL');
  expect(await state()).toEqual([true, true, true, true]);
  await start().reaches((status) => status.state === 'connecting');
  expect(await state()).toEqual([false, false, false, false]);
  expect((await routes(host)).join()).toContain('203.0.113.0/24 dev kept0');
});

test('systemd-resolved gets per-link DNS, and no file is written', async ({ rig }) => {
  const { line, runtime, resolvectlLog } = await site(rig);
  const { daemon, peer } = await line({ requestDns: true }, { serveDns: ['192.0.2.53', '192.0.2.54'] });
  await daemon.says(/given to systemd-resolved/);
  expect(existsSync(join(runtime, 'resolv-sl0.conf'))).toBe(false);
  await peer.stop();
  await expect
    .poll(() => read(resolvectlLog), { timeout: 30_000 })
    .toBe('dns sl0 192.0.2.53 192.0.2.54\nrevert sl0\n');
});

test('without systemd-resolved, DNS goes to a file of our own', async ({ rig }) => {
  const { line, runtime } = await site(rig, { resolvectlStatus: 1 });
  const { daemon } = await line({ requestDns: true, dns: '2001:db8::53' }, { serveDns: '192.0.2.53' });
  const path = join(runtime, 'resolv-sl0.conf');
  await expect
    .poll(() => read(path), { timeout: 30_000 })
    .toMatch(/\nnameserver 2001:db8::53\nnameserver 192.0.2.53\n$/);
  await daemon.stop();
  expect(existsSync(path)).toBe(false);
});

test("a resolv-file that is someone else's, or a link, is left as it is", async ({ rig }) => {
  const { line } = await site(rig);
  const theirs = rig.file('stub-resolv.conf', 'nameserver 192.0.2.99\n');
  const link = rig.path('resolv.conf');
  symlinkSync(theirs, link);
  for (const resolvFile of [theirs, link]) {
    const { daemon } = await line({ dns: '192.0.2.53', resolvFile });
    await daemon.says(/is not ours to replace/);
    await daemon.stop();
  }
  expect([read(theirs), readlinkSync(link)]).toEqual(['nameserver 192.0.2.99\n', theirs]);
});

test("up and down run once each, with their values in the environment and never in the shell's line", async ({
  rig,
}) => {
  const { line } = await site(rig);
  const [out, marker] = [rig.path('out'), rig.path('marker')];
  const user = `$(touch\${IFS}${marker});x`;
  const show = (word) =>
    `echo "${word} $IFNAME $IPLOCAL $IPREMOTE $MTU $PEERNAME $IPPARAM \${DNS2-unset}" >> ${out}`;
  const options = { up: show('up'), down: show('down'), ipparam: '`id`', requireAuth: 'pap' };
  const { daemon } = await line(
    { ...options, secretsFile: rig.file('secrets', `'${user}' secret\n`) },
    { user, passwordFile: rig.file('password', 'secret\n') },
  );
  await until('the up command', () => read(out));
  await daemon.stop();
  const values = `sl0 ${A4} ${B4} 1500 ${user} \`id\` unset`;
  expect(read(out)).toBe(`up ${values}\ndown ${values}\n`);
  expect(existsSync(marker)).toBe(false);
});

test('commands that hang cost neither the link nor the stop', async ({ rig }) => {
  const { host, line } = await site(rig);
  const { daemon, peer } = await line({ up: 'sleep 1000', down: 'sleep 1000', commandTimeout: 1000 });
  await Promise.all([daemon.up(), peer.up()]);
  expect(await host.pings(B4)).toBe(true);
  expect(await daemon.stop()).toBe(0);
  expect(daemon.output).toMatch(/the up command was stopped.*the down command was stopped/s);
});

test("a peer cannot take a neighbour's address, nor give us the gateway's", async ({ rig }) => {
  const { host, line } = await site(rig);
  const unset = { local: undefined, remote: undefined };
  const thief = await line(unset, { local: LAN.peer, remote: A4 });
  await until('an address', async () => (await thief.daemon.up()).local);
  expect(await thief.daemon.status()).toMatchObject({ local: A4, remote: null });
  expect(await host.run('ip', 'route', 'get', LAN.peer)).toContain('dev lan');
  const giver = await line(unset, { local: B4, remote: LAN.neighbour });
  await giver.daemon.says(/the peer gave us the address 198.51.100.2/);
  expect(await host.pings(LAN.neighbour)).toBe(true);
});

test('routes, proxy ARP and forwarding need no capability but CAP_NET_ADMIN', async ({ rig }) => {
  const { host, line } = await site(rig);
  const prefix = ['setpriv', '--bounding-set=-all,+net_admin', '--inh-caps=-all', '--no-new-privs'];
  const { daemon } = await line(
    { remote: LAN.peer, proxyArp: true, forwarding: true, defaultRoute: true },
    {},
    { prefix },
  );
  await daemon.up();
  await expect.poll(() => proxies(host), { timeout: 30_000 }).toContain(LAN.peer);
  expect(await forwarding(host)).toBe('1');
  expect(daemon.logs.filter(({ level }) => level !== 'info')).toEqual([]);
});
