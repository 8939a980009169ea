import { type Rule, type SettingTable, text, type Values } from './setting.js';
import { lineRules, linkSettings, portSettings, retrySettings, trafficSettings } from './settings/line.js';

/** Every setting of a line, under its heading in the help and the reference. */
export const LINE_GROUPS: Readonly<Record<string, SettingTable>> = {
  Link: linkSettings,
  'Serial port': portSettings,
  Traffic: trafficSettings,
  Retrying: retrySettings,
};

export const deviceSetting = {
  kind: text('DEVICE', 'a path such as /dev/ttyUSB0'),
  default: '',
  help: 'The serial port',
};

export const lineSettings = {
  device: deviceSetting,
  ...linkSettings,
  ...portSettings,
  ...trafficSettings,
  ...retrySettings,
};

export type LineSettings = Values<typeof lineSettings>;

export const LINE_RULES: readonly Rule<LineSettings>[] = [
  ({ device }) =>
    device === '' && { name: 'device', message: 'is missing; add one such as device = "/dev/ttyUSB0"' },
  ...lineRules,
];
