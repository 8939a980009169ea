// Traffic for the PPP system tests, to run inside a namespace:  node client.js COMMAND ADDRESS OPTIONS-AS-JSON

import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../../support/random.js';
import { prose } from './prose.js';

const ECHO_PORT = 7007;
const SINK_PORT = 7011;

const commands = {
  /** Has text or noise echoed, a piece at a time. */
  async echo(host, { bytes, piece = bytes, isText = false }) {
    const data = isText ? prose(bytes) : Buffer.from(seededRandom(1).bytes(bytes));
    const socket = connect({ host, port: ECHO_PORT, noDelay: true });
    const back = [];
    let [sent, received] = [0, 0];
    const sendPiece = () => {
      socket.write(data.subarray(sent, sent + piece));
      sent += piece;
    };
    sendPiece();
    for await (const chunk of socket) {
      back.push(chunk);
      received += chunk.length;
      if (received >= bytes) break;
      if (received === sent) sendPiece();
    }
    return { intact: Buffer.concat(back).equals(data) };
  },

  /** Takes one upload, and tells its sender how much came and the longest wait in it. */
  async sink() {
    const server = createServer({ allowHalfOpen: true }, (socket) => {
      let [bytes, longestGapMs, lastAt] = [0, 0, undefined];
      socket.on('data', (chunk) => {
        const now = performance.now();
        longestGapMs = Math.max(longestGapMs, now - (lastAt ?? now));
        lastAt = now;
        bytes += chunk.length;
      });
      socket.on('end', () => socket.end(JSON.stringify({ bytes, longestGapMs })));
    });
    await once(server.listen(SINK_PORT), 'listening');
    return 'listening';
  },

  /** Uploads dots, with `mark` a third of the way in. */
  upload(host, { bytes, mark }) {
    const data = Buffer.alloc(bytes, '.');
    data.write(mark, Math.floor(bytes / 3));
    return json(connect({ host, port: SINK_PORT }).end(data));
  },

  /** Sends datagrams of `size` bytes, with or without an RTP header among them, to a port that listens. */
  async datagrams(host, { count, size, isRtp }) {
    const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4');
    socket.connect(5004, host);
    await once(socket, 'connect');
    for (let i = 0; i < count; i++) {
      const payload = Buffer.alloc(size, 'v');
      if (isRtp) {
        payload.writeUInt16BE(0x8000, 0);
        payload.writeUInt16BE(1000 + i, 2);
        payload.writeUInt32BE(160 * i, 4);
      }
      socket.send(payload);
      await sleep(10);
    }
    socket.close();
    return {};
  },

  /** Counts datagrams until it is stopped. */
  async listen() {
    let count = 0;
    await once(
      createSocket('udp6')
        .on('message', () => console.log(`got ${++count}`))
        .bind(5004),
      'listening',
    );
    return 'listening';
  },
};

const [command, address, options = '{}'] = process.argv.slice(2);
console.log(JSON.stringify(await commands[command](address, JSON.parse(options))));
