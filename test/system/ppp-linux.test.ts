import { afterAll, expect } from 'vitest';
import { client, damageOnce } from '../ppp/support/line.js';
import { A4, B4, Rig, slipway, until } from '../support/rig.js';
import { testNeeding } from '../support/system.js';
import { BROKEN, tshark } from '../support/tshark.js';

const test = testNeeding('root', 'linux-peer', 'ping', 'tshark');

const GUEST6 = 'fe80::2%sl0';
const KILL_PORT = 7010;

// The guest takes its commands from the console, so that each case can start and end its own pppd.
const GUEST = `
echo 'alice * "right word" *' | tee /etc/ppp/pap-secrets > /etc/ppp/chap-secrets
chmod 600 /etc/ppp/*-secrets
nc -ll -p 7007 -e cat &
nc -ll -p ${KILL_PORT} -e sh -c 'kill -9 $(head -1 /run/ppp0.pid)' &
run() {
  number=$1; shift
  [ -e /tmp/over-$number ] && return
  echo "case $number begins"
  pppd /dev/ttyS1 115200 nodetach local nocrtscts noipdefault lcp-restart 2 lcp-max-configure 999 ipv6 ::2 "$@"
  echo "case $number ended with $?"
}
finish() {
  touch /tmp/over-$1
  while killall -q -9 pppd; do sleep 0.1; done
  echo "case $1 is over"
}
stty -echo
echo 'taking commands'
while read -r command; do eval "$command"; done`;

const PPPD_SERVES = `${B4}:${A4}`;
const WE_SERVE = { local: A4, remote: B4 };
const both = (scheme) => ({ sent: scheme, received: scheme });

async function isUp({ daemon, host }, scheme) {
  await daemon.reaches((line) => line.state === 'up' && line.protocol === 'ppp');
  await until('a ping', () => host.pings(B4, 5));
  expect(await daemon.status()).toMatchObject({ local: A4, remote: B4, compression: both(scheme) });
}

async function echoes({ host }, address, options) {
  expect(await client(host, 'echo', address, options)).toEqual({ intact: true });
}

const carries = (scheme) => async (line) => {
  await isUp(line, scheme);
  await until('an IPv6 ping', () => line.host.pings(GUEST6, 5));
  await Promise.all([B4, GUEST6].map((address) => echoes(line, address, { bytes: 20_000 })));
  const { sent, received, errors } = await line.daemon.status();
  expect([sent.savedBytes > 0, received.savedBytes > 0]).toEqual([scheme === 'vj', scheme === 'vj']);
  expect(errors.vj).toBe(0);
};

async function carriesAndDecodes(line) {
  const { rig, cable, daemon } = line;
  const recorded = [];
  cable.wires[1].filter = (bytes) => void recorded.push(bytes);
  await carries('vj')(line);
  const { received } = await daemon.status();
  const decoded = rig.path('decoded.pcap');
  const { stdout } = await slipway(
    'decode',
    '--protocol',
    'ppp',
    rig.file('dump', Buffer.concat(recorded)),
    decoded,
  );
  expect(stdout).toContain('IPCP Configure-Ack');
  expect((await tshark(decoded, 'ip || ipv6')).length).toBeGreaterThanOrEqual(received.packets);
  expect((await tshark(decoded, 'ip && tcp.checksum.status == 1')).length).toBeGreaterThan(10);
  expect(await tshark(decoded, BROKEN)).toEqual([]);
}

const isRefused =
  (reason, exitCode) =>
  async ({ daemon, guest, number }) => {
    await daemon.says(reason);
    expect((await daemon.status()).connections).toBe(0);
    await daemon.stop();
    expect((await guest.says(`case ${number} ended with (\\d+)\\s`))[1]).toBe(String(exitCode));
  };

/** Finds a byte of a Compressed Datagram. The loss of a CCP or LCP frame would not disturb Deflate. */
function inDeflatedFrame(bytesToPass) {
  let [passed, frame] = [0, []];
  return (bytes) =>
    bytes.findIndex((byte) => {
      if (byte === 0x7e) frame = [];
      else frame.push(byte);
      const isDue = ++passed > bytesToPass && frame.length === 20;
      return isDue && /^(ff03)?(00)?fd/.test(Buffer.from(frame).toString('hex'));
    });
}

async function deflates(line) {
  const { daemon, cable } = line;
  await isUp(line, 'none');
  await daemon.reaches(({ deflate }) => deflate.sent && deflate.received);

  // In step, so that both compressors get the same segments.
  await echoes(line, B4, { bytes: 60_000, piece: 1000, isText: true });
  const { sent, received, errors } = await daemon.status();
  const [ours, theirs] = [sent, received].map(({ bytes, savedBytes }) => 1 - savedBytes / bytes);
  expect(theirs).toBeLessThan(0.6);
  // Acknowledgements fall differently each run, so allow the 5% that the goodput target does.
  expect(ours).toBeLessThanOrEqual(theirs / 0.95);

  // Counted from here on: Linux drops a packet of its own as CCP opens, which costs one reset.
  await echoes(line, B4, { bytes: 20_000 });
  await echoes(line, B4, { bytes: 5000, isText: true });
  expect((await daemon.status()).errors.deflate).toBe(errors.deflate);

  for (const wire of cable.wires) damageOnce(wire, inDeflatedFrame(2000));
  const before = await daemon.status();
  await echoes(line, B4, { bytes: 30_000, isText: true });
  const after = await daemon.status();
  expect(cable.wires.map((wire) => wire.filter)).toEqual([undefined, undefined]);
  expect(after).toMatchObject({ deflate: both(true), connections: 1 });
  expect(after.errors.deflate).toBeGreaterThan(errors.deflate);
  for (const way of ['sent', 'received'])
    expect(after[way].savedBytes - before[way].savedBytes).toBeGreaterThan(10_000);
}

async function outlivesPppd(line) {
  const { daemon, host, guest, number } = line;
  await carries('vj')(line);
  await guest.says(/primary +DNS address 192.0.2.53/);
  const killer = host.spawn([process.execPath, '-e', `net.connect(${KILL_PORT}, '${B4}')`]);
  await guest.says(`case ${number} ended with 137[^]*remote IP address`);
  await killer.stop();
  await isUp(line, 'vj');
  await echoes(line, B4, { bytes: 20_000 });
  expect((await daemon.status()).connections).toBeGreaterThan(1);
}

const CASES = [
  { name: 'client without authentication', pppd: `${PPPD_SERVES} noauth`, check: carriesAndDecodes },
  {
    name: 'server that began as SLIP, and outlives pppd',
    pppd: 'noauth usepeerdns',
    runs: 2,
    settings: { ...WE_SERVE, protocol: 'auto', serveDns: '192.0.2.53' },
    check: outlivesPppd,
  },
  {
    name: 'PAP client, VJ off in pppd',
    pppd: `${PPPD_SERVES} require-pap novj`,
    password: 'right word',
    check: carries('none'),
  },
  {
    name: 'CHAP client',
    pppd: `${PPPD_SERVES} require-chap asyncmap a0000`,
    password: 'right word',
    check: carries('vj'),
  },
  {
    name: 'PAP server',
    pppd: 'noauth user alice vj-max-slots 4 novjccomp',
    requireAuth: 'pap',
    check: carries('vj'),
  },
  {
    name: 'CHAP server, VJ off here',
    pppd: 'noauth user alice',
    requireAuth: 'chap',
    settings: { compression: 'none' },
    check: carries('none'),
  },
  // pppd's exit codes: 11 if the peer failed to authenticate, 19 if pppd did.
  ...['pap', 'chap'].flatMap((method) => [
    {
      name: `${method} client with a wrong password`,
      pppd: `${PPPD_SERVES} require-${method}`,
      password: 'wrong',
      check: isRefused(/wrong user or password/, 11),
    },
    {
      name: `${method} server given a wrong password`,
      pppd: 'noauth user alice password wrong',
      requireAuth: method,
      check: isRefused(/gave a wrong password for/, 19),
    },
  ]),
  { name: 'Deflate', pppd: `${PPPD_SERVES} noauth novj`, settings: { deflate: true }, check: deflates },
];

function settingsOf({ settings, password, requireAuth }, rig) {
  return {
    protocol: 'ppp',
    ...(password && { user: 'alice', passwordFile: rig.file('password', `${password}\n`) }),
    ...(requireAuth && {
      ...WE_SERVE,
      requireAuth,
      secretsFile: rig.file('secrets', 'alice "right word"\n'),
    }),
    ...settings,
  };
}

let sharedRig: Rig | undefined;
afterAll(() => sharedRig?.close());

/** The first case that runs boots the guest for all. */
let booting: ReturnType<typeof boot> | undefined;

async function boot() {
  sharedRig = new Rig();
  const cable = await sharedRig.cable();
  const guest = await sharedRig.linuxPeer(cable.paths[1], GUEST);
  await guest.says(/taking commands/);
  return { cable, guest, tell: (command) => guest.process.stdin.write(`${command}\n`) };
}

for (const [number, each] of CASES.entries()) {
  test(`with stock pppd: ${each.name}`, { timeout: 400_000 }, async ({ rig }) => {
    booting ??= boot();
    const [{ cable, guest, tell }, host] = await Promise.all([booting, rig.host()]);
    await host.sysctl('net.ipv4.tcp_timestamps', 0);
    tell(`{ ${`run ${number} ${each.pppd}; `.repeat(each.runs ?? 1)}} &`);
    rig.defer(async () => {
      for (const wire of cable.wires) wire.filter = undefined;
      tell(`finish ${number}`);
      await guest.says(`case ${number} is over`);
    });
    await guest.says(`case ${number} begins[^]*Connect: ppp`);

    const daemon = host.attach(cable.paths[0], settingsOf(each, rig));
    await each.check({ rig, daemon, host, guest, cable, number }).catch((error) => {
      error.message += `\n${daemon.output}\n${guest.output.slice(-2000)}`;
      throw error;
    });
    await daemon.stop();
    expect(daemon.output).not.toContain('right word');
  });
}
