import { statSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { Failure, quietly } from './errors.js';

/** Where the service sees a program that is kept somewhere it may not look. */
const MOUNTS = '/run/slipway-program';
/** The unit's sandbox hides these. */
const HIDDEN = /^\/(home|root|tmp|var\/tmp|run\/user)(\/|$)/;

/** The part of the unit that depends on where Node and this package are, as with nvm in a home folder. */
export function unitDropIn(node: string, packageRoot: string, config: string): string {
  // Dependencies may lie anywhere under the outermost node_modules.
  const [tree] = packageRoot.match(/^.*?\/node_modules(?=\/)/) ?? [packageRoot];
  const binds: string[] = [];
  const reachable = (path: string, name: string): string => {
    if (/["'\\$:\n]/.test(path))
      throw new Failure(`systemd cannot name the path ${path}; install Slipway and Node under a plainer one`);
    if (isOpenToAll(path)) return path;
    binds.push(`BindReadOnlyPaths=${quote(path)}:${MOUNTS}/${name}`);
    return `${MOUNTS}/${name}`;
  };
  const main = join(reachable(tree, 'node_modules'), relative(tree, packageRoot), 'dist/cli/main.js');
  const command = `/usr/bin/env ${quote(reachable(node, 'node'))} ${quote(main)}`;
  return [
    '# Written by "slipway install-service". Run that again after moving Node or Slipway.',
    '[Service]',
    ...binds,
    'ExecStart=',
    `ExecStart=${command} run --config ${config}`,
    'ExecReload=',
    `ExecReload=${command} check ${config}`,
    "ExecReload=/bin/sh -c 'kill -HUP $MAINPID'",
    '',
  ].join('\n');
}

function isOpenToAll(path: string): boolean {
  const mayEnter = ((quietly(() => statSync(path).mode) ?? 0) & 0o001) !== 0;
  return path === '/' || (mayEnter && !HIDDEN.test(path) && isOpenToAll(dirname(path)));
}

function quote(path: string): string {
  return `"${path.replaceAll('%', '%%')}"`;
}
