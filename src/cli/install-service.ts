import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parseConfig, readConfig } from '../config/config-file.js';
import { readTextFile } from '../config/text-file.js';
import { errorCode, Failure, fileProblem, UsageError } from '../host/errors.js';
import { PACKAGE_ROOT } from '../host/package.js';
import { runProgram } from '../host/program.js';
import { unitDropIn } from '../host/unit-drop-in.js';

const CONFIG = '/etc/slipway/slipway.toml';
const UNIT = '/etc/systemd/system/slipway.service';
const SYSUSERS = '/etc/sysusers.d/slipway.conf';
const SHIPPED_FILES = {
  'slipway.service': UNIT,
  'slipway.sysusers': SYSUSERS,
  'slipway.rules': '/etc/polkit-1/rules.d/50-slipway.rules',
};

export async function run(file: string | undefined, { root }: { root?: string }): Promise<void> {
  const at = (path: string): string => join(root ?? '/', path);
  if (root === undefined && !existsSync('/run/systemd/system')) {
    throw new Failure('systemd is not running here; have your init system start "slipway run --config FILE"');
  }
  if (file === undefined && !existsSync(at(CONFIG))) {
    throw new UsageError(
      `there is no ${CONFIG} yet; name a config to install, such as an edited copy of one in ${PACKAGE_ROOT}config`,
    );
  }
  const text = readTextFile(file ?? at(CONFIG));
  parseConfig(text, file ?? at(CONFIG));
  const dropIn = unitDropIn(process.execPath, resolve(PACKAGE_ROOT), CONFIG);

  // The service's user must be able to read all of this.
  process.umask(0o022);
  if (file !== undefined) install(at(CONFIG), text, { keepOld: true });
  for (const [name, path] of Object.entries(SHIPPED_FILES)) {
    install(at(path), readFileSync(join(PACKAGE_ROOT, 'systemd', name), 'utf8'), { keepOld: true });
  }
  install(at(`${UNIT}.d/10-program.conf`), dropIn);
  if (root === undefined) {
    await runProgram('systemd-sysusers', [SYSUSERS]);
    await runProgram('systemctl', ['daemon-reload']);
  }
  remindOfFiles(at(CONFIG));
  console.log('To start it now and at every boot:\n  sudo systemctl enable --now slipway');
}

function install(path: string, text: string, { keepOld = false } = {}): void {
  try {
    const old = existsSync(path) ? readTextFile(path) : undefined;
    if (old === text) return;
    mkdirSync(dirname(path), { recursive: true });
    if (keepOld && old !== undefined) {
      let backup = `${path}.old`;
      for (let n = 2; existsSync(backup); n++) backup = `${path}.old${n}`;
      renameSync(path, backup);
      console.log(`Kept the earlier file as ${backup}`);
    }
    writeFileSync(path, text);
    console.log(`Wrote ${path}`);
  } catch (error) {
    throw new Failure(
      `cannot write ${path}: ${errorCode(error) === 'EACCES' ? 'permission denied; use sudo' : fileProblem(error)}`,
    );
  }
}

/** A relative path now starts in /etc/slipway, and secrets are not ours to copy. */
function remindOfFiles(config: string): void {
  for (const [line, settings] of readConfig(config).lines) {
    const paths = Object.entries(settings).filter(
      ([name, path]) => /^(password|secrets|pin)File$/.test(name) && path,
    );
    for (const [, path] of paths)
      console.log(`Line ${line} reads ${path}: it must exist, and the user slipway must be able to read it.`);
  }
}
