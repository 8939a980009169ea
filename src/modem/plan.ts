import type { AtModem } from './at-modem.js';
import { isUnregistered, readySim, type SimPin, setApn } from './cellular.js';
import type { Fault, Talk } from './terminal.js';

/** Asks for packet data on the default context (3GPP TS 27.007). */
const PACKET_DATA_NUMBER = '*99#';

export interface ModemPlan {
  readonly init: readonly string[];
  readonly pin?: SimPin;
  readonly apn?: string;
  readonly apnType: string;
  readonly number?: string;
  /** Answer after this many rings, and do not dial. */
  readonly rings?: number;
}

/** Prepares the modem, then dials or answers if the plan says how. */
export function* followPlan(modem: AtModem, plan: ModemPlan): Talk<Fault> {
  const { pin, apn, number, rings } = plan;
  let fault = yield* modem.wake();
  // By number alone, as an init string may hold a password.
  for (const [index, command] of plan.init.entries())
    fault ??= yield* modem.require(`sending init string ${index + 1}`, command, { isSecret: true });
  // After a dropped call, a modem that echoes would send our frames back, and so bury its NO CARRIER.
  if (!fault) yield* modem.command('ATE0');
  if (pin || apn) fault ??= yield* readySim(modem, pin);
  if (apn) fault ??= yield* setApn(modem, apn, plan.apnType);
  if (fault) return fault;
  if (rings !== undefined) return yield* modem.answer(rings);
  if (apn === undefined) return number === undefined ? undefined : yield* modem.dial(number);
  fault = yield* modem.dial(number ?? PACKET_DATA_NUMBER);
  if (fault === undefined || modem.mayBeOnline || !(yield* isUnregistered(modem))) return fault;
  return `${fault}; it is not registered on a network, so check the antenna and the SIM's plan`;
}
