import { closeSync, openSync, readSync } from 'node:fs';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { watchDescriptor } from '../descriptor.js';
import { errorMessage, Failure, quietly } from '../errors.js';
import { openPty } from '../pty.js';
import { stty, TERMINAL_FLAGS } from '../serial/termios.js';

/** Far more than a pty holds, so reached only while some stray process keeps writing. */
const MOST_LAST_READS = 64;

/** Programs such as chat insist on a terminal. Gives `borrower` one that is joined to the paused socket. */
export async function lendThroughPty<T>(socket: Socket, borrower: (fd: number) => Promise<T>): Promise<T> {
  const { master, slave, path } = await openPty().catch((error: unknown) => {
    throw new Failure(`cannot make a pty for the command: ${errorMessage(error)}`);
  });
  const terminal = watchDescriptor(master, {
    data: (bytes) => socket.write(Buffer.from(bytes)) || terminal.pause(),
    ended: () => terminal.pause(),
  });
  let isLent = true;
  let isWriting = false;
  const toTerminal = (bytes: Buffer): void => {
    socket.pause();
    isWriting = true;
    terminal.write(bytes, () => {
      isWriting = false;
      if (isLent) socket.resume();
    });
  };
  const resumeTerminal = (): void => terminal.resume();
  let lent: number | undefined;
  try {
    // An open file of its own, as the child makes it blocking.
    lent = openSync(path, TERMINAL_FLAGS);
    socket.on('data', toTerminal).on('drain', resumeTerminal).resume();
    terminal.resume();
    return await borrower(lent);
  } finally {
    isLent = false;
    socket.off('data', toTerminal).off('drain', resumeTerminal).pause();
    terminal.pause();
    socket.write(readWaiting(master));
    // What the child left unread, such as the first frame, belongs to the link. Line mode would hold it back.
    await stty(slave, ['raw', '-echo']).catch(() => {});
    const unread = [readWaiting(slave)];
    for (let tries = 0; isWriting && tries < MOST_LAST_READS; tries++) {
      await sleep(5);
      unread.push(readWaiting(slave));
    }
    if (socket.readable) socket.unshift(Buffer.concat(unread));
    terminal.close();
    for (const fd of [slave, lent]) if (fd !== undefined) closeSync(fd);
  }
}

function readWaiting(fd: number): Buffer {
  const chunks: Buffer[] = [];
  while (chunks.length < MOST_LAST_READS) {
    const chunk = Buffer.alloc(4096);
    const length = quietly(() => readSync(fd, chunk));
    if (!length) break;
    chunks.push(chunk.subarray(0, length));
  }
  return Buffer.concat(chunks);
}
