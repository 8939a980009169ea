import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { test } from 'vitest';
import { Rig } from './rig.js';

const CHECKS = {
  root: () =>
    process.getuid() === 0 &&
    existsSync('/dev/net/tun') &&
    spawnSync('unshare', ['--net', 'true']).status === 0,
  'linux-peer': () =>
    ['qemu-system-x86_64', 'busybox', 'pppd', 'slattach', 'iperf3', 'cpio'].every(isInstalled),
};

const WHY = {
  root: 'needs root, /dev/net/tun and network namespaces',
  'linux-peer': 'needs the packages named in test/support/linux-peer',
};

function isInstalled(program) {
  try {
    return Boolean(execFileSync('sh', ['-c', 'command -v "$0"', program]));
  } catch {
    return false;
  }
}

/**
 * Like vitest's `test`, with a `rig` in the context that is cleaned up afterwards. Each need is 'root',
 * 'linux-peer' or a program; where one is lacking the test is skipped and says why, but in CI it fails.
 */
export function testNeeding(...needs) {
  const lacking = needs.find((need) => !(CHECKS[need] ?? isInstalled)(need));
  const reason = lacking && (WHY[lacking] ?? `needs the program ${lacking}`);
  if (reason && !process.env.CI) console.warn(`Some tests here are skipped: each ${reason}.`);
  return test.extend({
    rig: [
      async ({ skip }, use) => {
        if (reason && process.env.CI) throw new Error(`this test ${reason}`);
        if (reason) skip(reason);
        const rig = new Rig();
        await use(rig);
        await rig.close();
      },
      { auto: true },
    ],
  });
}
