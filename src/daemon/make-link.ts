import type { LineSettings } from '../config/schema.js';
import type { Link, LinkEvents } from '../link/link.js';
import { SlipLink } from '../link/slip-link.js';

export type MakeLink = (events: LinkEvents) => Link;

/** Gives one line its links. What must outlast a connection lives here. */
export class LinkMaker {
  constructor(private readonly settings: LineSettings) {}

  /** Whether the addresses exist only while a negotiated link is up. */
  get negotiatesAddresses(): boolean {
    return this.settings.protocol === 'ppp';
  }

  /** Loads the code and reads the secrets for the next connection. Throws a `Failure` if it cannot. */
  async prepare(): Promise<MakeLink> {
    const { protocol, mtu, vjSlots, vjSlotCompression } = this.settings;
    const mode = protocol === 'slip' || protocol === 'cslip' ? protocol : 'adaptive';
    return (events) =>
      new SlipLink({ mode, mtu, slots: vjSlots, compressSlotId: vjSlotCompression ?? false }, events);
  }
}
