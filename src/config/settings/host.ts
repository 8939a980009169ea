import { parseIpv4, parseIpv6 } from '../../packet/address.js';
import {
  integer,
  type Kind,
  listOf,
  onOff,
  optional,
  path,
  type Rule,
  seconds,
  setting,
  text,
  type Values,
} from '../setting.js';
import type { linkSettings } from './line.js';
import type { pppSettings } from './ppp.js';

export const shellCommand: Kind<string> = text('COMMAND', 'a shell command');

const address = text(
  'ADDRESS',
  'an IP address',
  (value) => (parseIpv4(value) ?? parseIpv6(value)) !== undefined,
);

const network = text(
  'PREFIX',
  'an address, or a network with no host bits set such as 198.51.100.0/24 or 2001:db8:1::/48',
  (value) => {
    const [, start = '', length] = value.match(/^([^/]+)(?:\/(0|[1-9]\d{0,2}))?$/) ?? [];
    const bytes = parseIpv4(start) ?? parseIpv6(start);
    if (!bytes || length === undefined) return bytes !== undefined;
    const bits = Array.from(bytes, (byte) => byte.toString(2).padStart(8, '0')).join('');
    return Number(length) <= bits.length && !bits.includes('1', Number(length));
  },
);

export const hostSettings = {
  route: setting(
    listOf(network, { commas: true }),
    [],
    'Networks to reach through the line; ::/0 is all of IPv6',
  ),
  defaultRoute: setting(onOff, false, 'Add an IPv4 default route through the line, beside any that exists'),
  routeMetric: setting(integer(0, 0xffffffff), 700, "The metric of the line's routes. The lowest wins"),
  proxyArp: setting(onOff, false, 'Answer ARP for the peer on the local network that holds its address'),
  forwarding: setting(onOff, false, 'Turn on IPv4 forwarding while the link is up'),
  dns: setting(
    listOf(address, { commas: true }),
    [],
    'DNS servers to use while the link is up, before any from the peer',
  ),
  resolvFile: optional(path(), 'Write the DNS servers to this file, and do not tell systemd-resolved'),
  up: optional(shellCommand, 'A shell command to run when the link has come up'),
  down: optional(shellCommand, 'A shell command to run when the link has gone down'),
  ipparam: optional(text('TEXT'), 'Given to every command as $IPPARAM'),
  commandTimeout: setting(seconds(0.1, 3600), 30, 'How long the up, down and disconnect commands may take'),
};

type Settings = Values<typeof hostSettings & typeof linkSettings & typeof pppSettings>;

/** Whether a link changes more on the host than its own interface. */
export function changesHost(settings: Settings): boolean {
  const { route, defaultRoute, proxyArp, forwarding, dns, requestDns, up, down } = settings;
  const hasCommand = (up ?? down) !== undefined;
  return route.length + dns.length > 0 || defaultRoute || proxyArp || forwarding || requestDns || hasCommand;
}

export const hostRules: readonly Rule<Settings>[] = [
  ({ proxyArp, remote = '0.0.0.0', acceptRemote }) =>
    proxyArp &&
    (remote === '0.0.0.0' || acceptRemote) && {
      name: 'proxyArp',
      message: "needs remote, without accept-remote, or the peer could take over any neighbour's address",
    },
  ({ route, ipv6 }) =>
    !ipv6 &&
    route.some((prefix) => prefix.includes(':')) && {
      name: 'route',
      message: 'has an IPv6 network, but ipv6 is off',
    },
  ({ route, defaultRoute, ipv4 }) =>
    !ipv4 &&
    (defaultRoute || route.some((prefix) => !prefix.includes(':'))) && {
      name: defaultRoute ? 'defaultRoute' : 'route',
      message: 'needs IPv4, which is off; the IPv6 default is route = "::/0"',
    },
  ({ resolvFile, dns, requestDns }) =>
    resolvFile !== undefined &&
    dns.length === 0 &&
    !requestDns && { name: 'resolvFile', message: 'needs dns or request-dns, to have something to write' },
];
