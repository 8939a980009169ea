import type { LineSettings } from '../config/schema.js';
import { SMALLEST_IPV6_MTU } from '../config/settings/line.js';
import type { InterfaceAddress, InterfaceState, PacketSource } from '../host/packet-source.js';
import type { Network } from '../link/link.js';

/** Keeps the host in step with a line's network, one change at a time. */
export class HostSetup {
  private work: Promise<void> = Promise.resolve();
  private latest = 0;

  constructor(
    private readonly settings: LineSettings,
    private readonly source: PacketSource,
    /** On SLIP the addresses stay while the port is away, so that connections survive a replug. */
    private readonly keepsAddresses: boolean,
  ) {}

  /** Resolves to false if a later call overtook this one, which bounds the work that a peer can cause. */
  apply(network: Network | undefined): Promise<boolean> {
    const turn = ++this.latest;
    const done = this.work.then(async () => {
      if (turn === this.latest) await this.change(network);
      return turn === this.latest;
    });
    this.work = done.then(ignore, ignore);
    return done;
  }

  /** Resolves when no change is under way. */
  settled(): Promise<void> {
    return this.work;
  }

  private async change(network: Network | undefined): Promise<void> {
    if (!this.source.lost.aborted) await this.source.configure(this.interfaceState(network));
  }

  private interfaceState(network: Network | undefined): InterfaceState {
    const { settings } = this;
    const standing: Network = {
      mtu: settings.mtu,
      ...(this.keepsAddresses && { ipv4: { dns: [] }, ipv6: {} }),
    };
    const { mtu, ipv4, ipv6 } = network ?? standing;
    const addresses: InterfaceAddress[] = [];
    const local = known(ipv4?.local ?? settings.local);
    if (ipv4 && local)
      addresses.push({ local, peer: known(ipv4.remote ?? settings.remote), prefixLength: 32 });
    if (ipv6 && settings.ipv6 && mtu >= SMALLEST_IPV6_MTU) {
      if (ipv6.local) addresses.push({ local: ipv6.local, prefixLength: 64 });
      const [global, length] = settings.local6?.split('/') ?? [];
      if (global) addresses.push({ local: global, prefixLength: Number(length) });
    }
    return { mtu, addresses };
  }
}

function known(address: string | undefined): string | undefined {
  return address === '0.0.0.0' ? undefined : address;
}

function ignore(): void {}
