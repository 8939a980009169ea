import { expect, test } from 'vitest';
import { deviceSetting, LINE_GROUPS } from '../../src/config/schema.js';
import { keyOf } from '../../src/config/setting.js';
import { daemonSettings } from '../../src/config/settings/daemon.js';

const INTRODUCTION = `# Config reference

<!-- Made from the schema by test/config/reference.test.ts. Renew it with "npx vitest run reference -u". -->

A config is a TOML file with a \`[line.NAME]\` table for each line. \`slipway check FILE\` validates it, and
[config/](../config) has examples.

\`\`\`toml
log-level = "info"

[line.lab]
device = "/dev/ttyUSB0"
protocol = "ppp"
local = "192.0.2.1"
remote = "192.0.2.2"
\`\`\`

Each key is also a flag of \`slipway attach\`: \`mtu = 576\` is \`--mtu 576\`, \`rtscts = true\` is \`--rtscts\`, \`ipv6 = false\`
is \`--no-ipv6\`, and a list is a repeated flag. The daemon's keys go above the first table, or all in that of a lone
line. In a file, a relative path starts at the file's folder, except for
\`device\`. The file may be UTF-8 or UTF-16, with or without a byte-order mark and with any line endings.
`;

function section(heading, table) {
  const cell = (text) => text.replaceAll('|', '\\|').replaceAll('*', '\\*');
  const rows = Object.entries(table).map(([name, { kind, default: value, help }]) => {
    const shown = String(value ?? '') === '' ? '' : `\`${JSON.stringify(value)}\``;
    return `| \`${keyOf(name)}\` | ${cell(kind.expects)} | ${shown} | ${cell(help)}. |`;
  });
  return [
    `## ${heading}`,
    '',
    '| key | value | default | meaning |',
    '| --- | --- | --- | --- |',
    ...rows,
    '',
  ].join('\n');
}

test('the reference page says what the schema does', async () => {
  const groups = {
    Daemon: daemonSettings,
    Device: { device: deviceSetting },
    ...LINE_GROUPS,
  };
  const page = [INTRODUCTION, ...Object.entries(groups).map((group) => section(...group))].join('\n');
  await expect(page).toMatchFileSnapshot('../../docs/config.md');
});
