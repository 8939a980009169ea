// TCP servers and clients, to run inside a namespace:  node traffic.js COMMAND [ADDRESS] [OPTIONS-AS-JSON]
// Each client prints its result as JSON.

import { createCipheriv, createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const ECHO_PORT = 7007;
const DIGEST_PORT = 7009;
const GREETING = '>';

/** The same incompressible bytes every time. */
function noise(length) {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(length));
}

const commands = {
  async serve() {
    const echo = createServer({ noDelay: true }, (socket) => socket.on('error', () => {}).pipe(socket));
    const digest = createServer({ allowHalfOpen: true }, (socket) => {
      const hash = createHash('sha256');
      socket.on('data', (bytes) => hash.update(bytes)).on('error', () => {});
      socket.once('data', () => socket.write(GREETING));
      socket.on('end', () => socket.end(hash.digest('hex')));
    });
    await Promise.all([
      once(echo.listen(ECHO_PORT), 'listening'),
      once(digest.listen(DIGEST_PORT), 'listening'),
    ]);
    return 'listening';
  },

  /** Sends `bytes` of noise, and compares the digest that the server gives. */
  async send(host, { bytes }) {
    const data = noise(bytes);
    const start = performance.now();
    const socket = connect({ host, port: DIGEST_PORT });
    socket.write(data.subarray(0, 1));
    // Linux forgets a half-open connection that loses its route, and later resets it.
    await once(socket, 'readable').catch((error) => {
      throw new Error(`the server never accepted: ${error.message}`);
    });
    const answer = await text(socket.end(data.subarray(1)));
    return {
      intact: answer === GREETING + createHash('sha256').update(data).digest('hex'),
      seconds: (performance.now() - start) / 1000,
    };
  },

  /** Keeps one connection to each of the comma-separated addresses full. */
  async flood(hosts, { seconds }) {
    const data = noise(65536);
    const sockets = hosts.split(',').map((host) => {
      const socket = connect({ host, port: DIGEST_PORT });
      const fill = () => socket.write(data, (error) => error || fill());
      return socket.on('connect', fill);
    });
    await sleep(seconds * 1000);
    return sockets.map((socket) => socket.destroy().bytesWritten);
  },

  /** Types `keys` letters, each `gapMs` after the last one's echo. */
  async type(host, { keys = 40, gapMs = 20, port = ECHO_PORT }) {
    const socket = connect({ host, port, noDelay: true });
    const echoMs = [];
    let intact = true;
    for (let i = 0; i < keys; i++) {
      const key = String.fromCharCode(97 + (i % 26));
      const start = performance.now();
      socket.write(key);
      intact &&= String(await once(socket, 'data')) === key;
      echoMs.push(performance.now() - start);
      await sleep(gapMs);
    }
    socket.destroy();
    return { intact, echoMs };
  },
};

const [command, address, options = '{}'] = process.argv.slice(2);
console.log(JSON.stringify(await commands[command](address, JSON.parse(options))));
