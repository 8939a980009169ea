// Real ptys, namespaces and daemons for tests and benchmarks. All of it runs the built code in dist/.

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { ask } from '../../dist/daemon/control/client.js';
import { Cable } from '../../dist/sim/cable.js';

export { sleep };
export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const MAIN = join(ROOT, 'dist/cli/main.js');
export const [A4, B4, A6, B6] = ['192.0.2.1', '192.0.2.2', '2001:db8::1', '2001:db8::2'];
const TRAFFIC = join(ROOT, 'test/support/traffic.js');

/** Polls until `check` gives something truthy, and returns that. */
export async function until(what, check, limitMs = 60_000) {
  const deadline = Date.now() + limitMs;
  for (;;) {
    const value = await check();
    if (value) return value;
    if (Date.now() > deadline)
      throw new Error(`timed out waiting for ${typeof what === 'function' ? what() : what}`);
    await sleep(25);
  }
}

/** Runs a command to its end. Never rejects. */
export function exec([command, ...args], options = {}) {
  return new Promise((resolve) => {
    execFile(command, args, { timeout: 200_000, maxBuffer: 1 << 26, ...options }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ).stdin.end(options.input);
  });
}

export const slipway = (...args) => exec([process.execPath, '--no-addons', MAIN, ...args.map(String)]);

/** `{ baud: 9600, rtscts: true, ipv6: false }` as flags. */
export function flagsOf(options) {
  return Object.entries(options).flatMap(([name, value]) => {
    const flag = name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
    if (typeof value === 'boolean') return value ? `--${flag}` : `--no-${flag}`;
    return [value ?? []].flat().flatMap((item) => [`--${flag}`, String(item)]);
  });
}

/** So that a script that crashes leaves nothing running. */
const living = new Set();
process.on('exit', () => {
  for (const child of living) child.kill();
});

/** For scripts: a signal, unlike an exit, would leave the children running. */
export function exitOnSignals() {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
}

/** A process in the background. */
class Child {
  output = '';

  constructor([command, ...args], options) {
    this.process = spawn(command, args.map(String), options);
    this.pid = this.process.pid;
    living.add(this.process.on('exit', () => living.delete(this.process)));
    this.exited = once(this.process, 'exit').then(([code, signal]) => code ?? signal);
    this.process.stdin?.on('error', () => {});
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream?.on('data', (text) => {
        this.output = (this.output + text).slice(-1_000_000);
      });
    }
  }

  says(pattern, limitMs) {
    return until(
      () => `${pattern} in:\n${this.output.slice(-4000)}`,
      () => this.output.match(pattern),
      limitMs,
    );
  }

  /** Returns the exit code. */
  async stop(signal = 'SIGTERM') {
    this.process.kill(signal);
    const timer = setTimeout(() => this.process.kill('SIGKILL'), 20_000);
    return this.exited.finally(() => clearTimeout(timer));
  }

  /** A field of /proc/PID/status, such as VmRSS, in megabytes. */
  memory(field) {
    return Number(readFileSync(`/proc/${this.pid}/status`, 'utf8').match(`${field}:\\s*(\\d+)`)[1]) / 1024;
  }

  cpuSeconds() {
    const fields = readFileSync(`/proc/${this.pid}/stat`, 'utf8').split(') ')[1].split(' ');
    return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / 100;
  }
}

class Daemon extends Child {
  get logs() {
    return this.output
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  }

  async lines() {
    const { answer, socket } = await ask(this.control, { command: 'status' });
    socket.destroy();
    return answer.lines;
  }

  async status(name) {
    return (await this.lines()).find((line) => name === undefined || line.name === name);
  }

  /** Waits until the line's status passes `check`, and returns it. */
  reaches(check, name, limitMs) {
    let status;
    const passes = async () => {
      status = await this.status(name).catch(() => undefined);
      return status && check(status) && status;
    };
    return until(() => `${check} of ${JSON.stringify(status)}\n${this.output.slice(-4000)}`, passes, limitMs);
  }

  up(name, limitMs) {
    return this.reaches((line) => line.state === 'up', name, limitMs);
  }
}

/** A network namespace without a name: it goes when its processes do. */
class Host {
  constructor(rig, holder) {
    this.rig = rig;
    /** A process in this namespace, by which `ip` can name it. */
    this.pid = holder.pid;
    this.enter = ['nsenter', `--net=/proc/${holder.pid}/ns/net`];
  }

  exec(...command) {
    return exec([...this.enter, ...command.map(String)]);
  }

  /** Gives the output, and throws if the command fails. */
  run(...command) {
    return this.#runWithin({}, command);
  }

  async #runWithin(limits, command) {
    const { code, stdout, stderr } = await exec([...this.enter, ...command.map(String)], limits);
    if (code !== 0) throw new Error(`${command.join(' ')} gave ${code}: ${stdout}${stderr}`);
    return stdout;
  }

  spawn(command, options) {
    return this.rig.spawn([...this.enter, ...command], options);
  }

  sysctl(name, value) {
    return this.run('sh', '-c', `echo ${value} > /proc/sys/${name.replaceAll('.', '/')}`);
  }

  /** Most machines, and the Linux peer, use CUBIC. A namespace may choose it by route alone. */
  useCubic() {
    return this.run(
      'sh',
      '-c',
      'ip -4 route | while read route; do ip route replace $route congctl cubic; done',
    );
  }

  /** Starts `slipway ARGS`. `prefix` may drop privileges; `node` replaces the interpreter and its flags, and `main` the build. */
  daemon(
    args,
    {
      prefix = [],
      node = [process.execPath, '--no-addons'],
      main = MAIN,
      env,
      control = this.rig.path('control'),
    } = {},
  ) {
    const command = [...this.enter, ...prefix, ...node, main, ...args, '--control', control];
    return Object.assign(this.rig.own(new Daemon(command, { env: { ...process.env, ...env } })), { control });
  }

  /** `device` is a path, or a list of them for a bundle. */
  attach(device, options = {}, launch = {}) {
    const node = options.driver === 'serialport' ? [process.execPath] : undefined;
    return this.daemon(['attach', ...[device].flat(), ...flagsOf(options)], { node, ...launch });
  }

  /** True if a ping is answered within `seconds`. */
  async pings(address, seconds = 20, size = 56) {
    return (await this.exec('ping', '-n', '-c', 1, '-i', 0.3, '-w', seconds, '-s', size, address)).code === 0;
  }

  /** Starts the servers of traffic.js. */
  async serve() {
    const server = this.spawn([process.execPath, TRAFFIC, 'serve']);
    await server.says(/listening/);
    return server;
  }

  /** Runs a client of traffic.js and gives its result. */
  async traffic(command, address, options = {}, limits = {}) {
    const client = [process.execPath, TRAFFIC, command, address, JSON.stringify(options)];
    return JSON.parse(await this.#runWithin(limits, client));
  }
}

/** Owns all that a test makes, and removes it in `close`. */
export class Rig {
  folder = mkdtempSync(join(tmpdir(), 'slipway-test-'));
  #cleanUps = [];
  #names = 0;

  defer(cleanUp) {
    this.#cleanUps.push(cleanUp);
  }

  own(child) {
    this.defer(() => child.stop());
    return child;
  }

  /** A new path in the rig's folder. */
  path(name) {
    return join(this.folder, `${this.#names++}-${name}`);
  }

  file(name, content, options) {
    const path = this.path(name);
    writeFileSync(path, content, options);
    return path;
  }

  spawn(command, options) {
    return this.own(new Child(command, options));
  }

  async host() {
    const holder = this.spawn([
      'unshare',
      '--net',
      'sh',
      '-c',
      'ip link set lo up && echo ready && exec cat',
    ]);
    await holder.says(/ready/);
    return new Host(this, holder);
  }

  /** Our own cable. With `links`, its ends are also linked there until it is closed. */
  async cable(options = {}, links = []) {
    const cable = await Cable.make(options);
    const unplug = cable.close.bind(cable);
    const made = [...links];
    for (const [end, link] of made.entries()) symlinkSync(cable.paths[end], link);
    cable.close = () => {
      // Pty numbers are reused at once, so a link left behind would lead a daemon to another test's pty.
      for (const link of made.splice(0)) rmSync(link);
      unplug();
    };
    this.defer(() => cable.close());
    return cable;
  }

  /** A cable with a Unix socket at each of `guestEnds`. Unlike a pty, a socket holds little of what QEMU writes. */
  guestCable(options = {}, guestEnds = [1]) {
    const sockets = [0, 1].map((end) => (guestEnds.includes(end) ? this.path('line') : undefined));
    return this.cable({ ...options, sockets });
  }

  async socatCable(paths = [this.path('tty'), this.path('tty')]) {
    const socat = this.spawn(['socat', ...paths.map((path) => `pty,raw,echo=0,link=${path}`)]);
    await until('socat', () => paths.every((path) => existsSync(path)));
    return { paths, close: () => socat.stop() };
  }

  /** Two daemons, up, on the ends of `cable`. Each gets the addresses above, `both`, and then `a` or `b`. */
  async pair(cable, both = {}, { a = {}, b = {}, launch } = {}) {
    const [hostA, hostB] = await Promise.all([this.host(), this.host()]);
    const six = (address) => (both.ipv6 === false || both.mtu < 1280 ? {} : { local6: `${address}/64` });
    const daemonA = hostA.attach(
      cable.paths[0],
      { local: A4, remote: B4, ...six(A6), ...both, ...a },
      launch,
    );
    const daemonB = hostB.attach(
      cable.paths[1],
      { local: B4, remote: A4, ...six(B6), ...both, ...b },
      launch,
    );
    await Promise.all([daemonA.up(), daemonB.up()]);
    return { hostA, hostB, daemonA, daemonB };
  }

  /** Boots Linux with one to three `lines` as its /dev/ttyS1 and up, and runs `commands` in it. */
  async linuxPeer(lines, commands) {
    const guest = this.spawn([join(ROOT, 'test/support/linux-peer'), [lines].flat().join(), commands]);
    await guest.says(/peer: ready/, 220_000);
    return guest;
  }

  async close() {
    for (const cleanUp of this.#cleanUps.splice(0).reverse()) await cleanUp();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
