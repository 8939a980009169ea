// Files at and past the limits. Work that grows with the square of these sizes would take hours.

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parseConfig } from '../../src/config/config-file.js';
import { importPppd } from '../../src/config/pppd/import.js';

const folder = mkdtempSync(join(tmpdir(), 'slipway-limits-'));
afterAll(() => rmSync(folder, { recursive: true }));

function imported(text) {
  writeFileSync(join(folder, 'isp'), text);
  return importPppd(join(folder, 'isp'));
}

test('a fault is placed among many keys under a very long table name', () => {
  const keys = Array.from({ length: 40_000 }, (_, index) => `k${index} = 1\n`).join('');
  expect(() => parseConfig(`[${'a'.repeat(400_000)}]\n${keys}[line.b]\nmtu = 1\n`, 'f')).toThrow(
    /f:40003: line\.b\.mtu must be/,
  );
});

test('a clash is found at the end of a very long list of ROHC profiles', () => {
  const profiles = `${'"ip",'.repeat(200_000)}"udp","v2-udp"`;
  expect(() => parseConfig(`[line.a]\ndevice = "/x"\nrohc-profiles = [${profiles}]`, 'f')).toThrow(
    /both udp and v2-udp/,
  );
});

test('the size limit of a pppd file counts what it includes', () => {
  expect(() => imported(`file isp\n${'a '.repeat(300_000)}`)).toThrow(/what it includes are over 1 MiB/);
});

test('a pppd file may have 10,000 options, and no more', () => {
  const options = `${'deflate 15\n'.repeat(9999)}noccp\n`;
  expect(imported(options)).toContain('deflate = false');
  expect(() => imported(`${options}lock\n`)).toThrow(/isp:10001: there are over 10000 options/);
});
