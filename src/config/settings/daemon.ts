import { oneOf, optional, path, setting, type Values } from '../setting.js';

export const daemonSettings = {
  control: optional(
    path('SOCKET'),
    'The control socket. By default it is in /run/slipway, or for other users than root in their runtime folder',
  ),
  logLevel: setting(oneOf('debug', 'info', 'warn', 'error'), 'info', 'The least serious messages to log'),
};

export type DaemonSettings = Values<typeof daemonSettings>;
