import type { LineSettings } from '../config/schema.js';
import type { Device } from '../host/port.js';
import { SerialDevice } from '../host/serial/serial-device.js';

export function makeDevice(settings: LineSettings): Device {
  return new SerialDevice(settings.device, settings.driver, settings);
}
