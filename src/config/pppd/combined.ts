// Options whose meaning depends on others, and so on the whole file.

import { hostname } from 'node:os';
import { basename } from 'node:path';
import { type Draft, numberOf, refusal, remark } from './draft.js';
import type { PppdOption } from './options-file.js';

const METHODS_WE_LACK = ['require-mschap', 'require-mschap-v2', 'require-eap'];
const ENCRYPTION = ['require-mppe', 'require-mppe-40', 'require-mppe-128'];
/** They narrow who passes authentication. */
const CHECKS_WE_LACK = ['login', 'papcrypt', 'enable-session'];
const HARMLESS_PLUGINS = /^(minconn|passprompt|passwordfd)(\.so)?$/;
/** What a chat script on the command line looks like when it logs in or unlocks a SIM. */
const HOLDS_SECRET = /\\q|(word|passw\w*|pwd)\s*[:=]|ssword|\+CPIN\s*=|AUTH=|\$QCPDPP=|\+QICSGP=/i;

function authentication(draft: Draft): void {
  const winner = draft.last('auth', 'noauth', 'require-pap', 'require-chap', ...METHODS_WE_LACK);
  if (!winner)
    draft.differences.push(
      'The peer need not authenticate. pppd may have required it, by default or in /etc/ppp/options; see require-auth.',
    );
  const isRequired = winner !== undefined && winner.name !== 'noauth';
  for (const option of draft.all(...METHODS_WE_LACK, ...CHECKS_WE_LACK)) {
    if (isRequired)
      throw refusal(
        option,
        'cannot be honoured: Slipway checks peers with PAP or CHAP-MD5 against a file of plain passwords; remove it only if that will do',
      );
    draft.leaveOut(option, 'the peer need not authenticate, so it has no effect');
  }
  if (!winner) return;
  const [pap, chap] = [draft.last('require-pap'), draft.last('require-chap')];
  const method = pap && !chap ? 'pap' : chap && !pap ? 'chap' : 'any';
  draft.set('requireAuth', isRequired ? method : 'none', winner);
  if (!isRequired) return;
  const path = draft.pathFor('secrets');
  draft.set('secretsFile', path);
  draft.toDo.push(
    `Copy the callers' lines from /etc/ppp/${method === 'any' ? '*' : method}-secrets to ${path}.`,
  );
}

function otherGuards(draft: Draft): void {
  const encryption = draft.last(...ENCRYPTION, 'nomppe');
  if (encryption && encryption.name !== 'nomppe')
    throw refusal(
      encryption,
      'cannot be honoured: Slipway has no encryption; remove it only if the link may run in the clear',
    );
  for (const option of draft.all(...ENCRYPTION)) draft.leaveOut(option, 'a later nomppe overrules it');
  const check = draft.last('need-peer-eap', 'allow-number');
  if (check)
    throw refusal(
      check,
      'cannot be honoured: Slipway has no such check of the peer; remove it only if you can do without',
    );
  for (const option of draft.all('plugin')) {
    if (!HARMLESS_PLUGINS.test(basename(option.argument)))
      throw refusal(
        option,
        'cannot be honoured: Slipway has no plugins, and this one may authenticate or carry the link; remove it only if you can do without',
      );
    draft.leaveOut(option, 'Slipway has no plugins');
  }
}

/** Without `user`, pppd logs in under its own name. */
function credentials(draft: Draft): void {
  const [user, password] = [draft.last('user'), draft.last('password')];
  const { localName, secretsFile } = draft.values;
  const mayLogIn = user || password || (localName && !secretsFile);
  if (!mayLogIn) return;
  const path = draft.pathFor('password');
  draft.set('user', user?.argument || (localName ?? hostname()), user);
  draft.set('passwordFile', path);
  const where = password ? password.place : '/etc/ppp/chap-secrets or pap-secrets';
  draft.toDo.push(`Put the password from ${where} on the first line of ${path}.`);
}

function commands(draft: Draft): void {
  const passwords = draft.all('password').map(({ argument }) => argument);
  const commandOf = (option: PppdOption): string => {
    const words = option.argument.split(/[\s"',=]+/);
    if (!HOLDS_SECRET.test(option.argument) && !words.some((word) => word && passwords.includes(word)))
      return option.argument;
    const path = draft.pathFor(option.name);
    draft.toDo.push(
      `The ${option.name} command at ${option.place} seems to hold a secret. Put it in ${path} as the shell is to read it, or move to script and pin-file.`,
    );
    return `sh ${path}`;
  };
  const keys = { connect: ['init', 'connect', 'welcome'], disconnect: ['disconnect'] } as const;
  for (const key of ['connect', 'disconnect'] as const) {
    const options = keys[key]
      .flatMap((name) => draft.last(name) ?? [])
      .filter(({ argument }) => argument !== '');
    const parts = options.map(commandOf);
    // The line break ends any comment in a command.
    draft.set(key, parts.length > 1 ? parts.map((part) => `(${part}\n)`).join(' && ') : parts[0], options[0]);
  }
}

function routing(draft: Draft): void {
  const metric = draft.last('defaultroute-metric');
  const replace = draft.last('replacedefaultroute', 'noreplacedefaultroute');
  if (metric) draft.set('routeMetric', Math.max(0, numberOf(metric)), metric);
  if (replace?.name === 'replacedefaultroute' && draft.values.defaultRoute && !metric) {
    draft.set('routeMetric', 0, replace);
    draft.differences.push(remark(replace, 'the old default route stays, and metric 0 puts ours before it'));
  } else if (replace)
    draft.leaveOut(replace, 'no route is ever replaced; route-metric decides which one wins');
  const tune = draft.last('ktune', 'noktune');
  if (tune?.name === 'noktune' || (tune && draft.values.proxyArp))
    draft.set('forwarding', tune.name === 'ktune', tune);
  else if (tune) draft.leaveOut(tune, 'pppd turns on forwarding only for proxyarp; see forwarding');
}

function start(draft: Draft): void {
  const option = draft.last('silent') ?? draft.last('passive');
  if (option) draft.set('start', option.name === 'silent' ? 'silent' : 'passive', option);
}

/** Firewall rules and scripts may know the interface by pppd's name for it. */
function interfaceName(draft: Draft): void {
  const [name, unit] = [draft.last('ifname'), draft.last('unit')];
  if (name && unit) draft.leaveOut(unit, 'ifname names the interface');
  draft.set('interface', name?.argument ?? `ppp${unit ? numberOf(unit) : '%d'}`, name ?? unit);
}

/** Applied in this order, after the direct options. */
export const COMBINED: Readonly<Record<string, (draft: Draft) => void>> = {
  [['auth noauth require-pap require-chap', ...METHODS_WE_LACK, ...CHECKS_WE_LACK].join(' ')]: authentication,
  [['need-peer-eap allow-number= plugin=', ...ENCRYPTION].join(' ')]: otherGuards,
  'user= password=': credentials,
  'init= connect= welcome= disconnect=': commands,
  'defaultroute-metric= replacedefaultroute noreplacedefaultroute ktune noktune': routing,
  'silent passive': start,
  'ifname= unit=': interfaceName,
};
