import { expect } from 'vitest';
import { B4, B6 } from '../support/rig.js';
import { testNeeding } from '../support/system.js';

const test = testNeeding('root', 'socat', 'ping');

// SLIPWAY_TEST_NODES lists other Node binaries to try, separated by colons.
for (const node of [process.execPath, ...(process.env.SLIPWAY_TEST_NODES?.split(':') ?? [])]) {
  for (const protocol of ['cslip', 'ppp']) {
    test(`a ping crosses ${protocol} under ${node}, which prints nothing but the log`, async ({ rig }) => {
      const launch = { node: [node, '--no-addons'] };
      const { hostA, daemonA } = await rig.pair(await rig.socatCable(), { protocol }, { launch });
      expect(await hostA.pings(B4)).toBe(true);
      expect(await hostA.pings(B6, 20, 1400)).toBe(true);
      expect(await daemonA.stop()).toBe(0);
      expect(daemonA.logs.at(-1).msg).toBe('stopped');
    });
  }
}

test('the fallback on public API carries traffic too', async ({ rig }) => {
  const launch = { env: { SLIPWAY_POLL: '1' } };
  const { hostA, hostB } = await rig.pair(await rig.socatCable(), { protocol: 'cslip' }, { launch });
  await hostB.serve();
  expect(await hostA.traffic('send', B4, { bytes: 1_000_000 })).toMatchObject({ intact: true });
});
