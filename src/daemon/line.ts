import { randomInt } from 'node:crypto';
import type { LineSettings } from '../config/schema.js';
import { errorMessage, Failure } from '../host/errors.js';
import type { PacketSource } from '../host/packet-source.js';
import type { Device, Port } from '../host/port.js';
import { Tun } from '../host/tun.js';
import type { Network } from '../link/link.js';
import { NO_BYTES } from '../packet/bytes.js';
import { FairQueue } from '../queue/fair-queue.js';
import { Backoff } from './backoff.js';
import { HostSetup } from './host-setup.js';
import { Ledger } from './ledger.js';
import { LineReport } from './line-report.js';
import type { Log } from './log.js';
import { makeDevice } from './make-device.js';
import { LinkMaker, type MakeLink } from './make-link.js';
import { NoiseLog } from './noise-log.js';
import { Pump } from './pump.js';
import { onAbort, pause, untilAny } from './signals.js';
import type { LineStatus } from './status.js';

/** Trying to open a device is cheap and disturbs nobody, so a replugged one is found soon. */
const REOPEN_MS = [100, 2000] as const;
const INTERFACE_RETRY_MS = [500, 30_000] as const;
/** A link that lasted this long was no failure, and the back-off starts again. */
const LASTING_MS = 5000;

/** One line's life: make the interface, then open the port, pump, and retry until stopped. */
export class Line {
  readonly ledger = new Ledger();
  /** Settles once the interface is first set up, or has failed to be. */
  readonly started: Promise<Failure | undefined>;
  /** Resolves when the line has cleaned up: with a failure if it gave up. */
  readonly finished: Promise<Failure | undefined>;
  private readonly stopping = new AbortController();
  private readonly queue = new FairQueue(randomInt(2 ** 30));
  private readonly report: LineReport;
  private readonly noise: NoiseLog;
  private readonly links: LinkMaker;
  private readonly device: Device;
  private readonly reopen = new Backoff(...REOPEN_MS);
  private readonly reconnect: Backoff;
  private failuresInARow = 0;
  private gaveUp: Failure | undefined;
  private pump: Pump | undefined;

  /** Without `source`, the line makes a TUN interface. */
  constructor(
    readonly name: string,
    readonly settings: LineSettings,
    private readonly log: Log,
    private readonly source?: PacketSource,
  ) {
    this.report = new LineReport(name, settings, log);
    this.noise = new NoiseLog(log);
    this.links = new LinkMaker(settings);
    this.device = makeDevice(settings);
    this.reconnect = new Backoff(settings.retryDelay * 1000, settings.retryMaxDelay * 1000);
    let markStarted: (failure?: Failure) => void = () => {};
    this.started = new Promise((resolve) => {
      markStarted = resolve;
    });
    this.finished = this.live(markStarted);
  }

  async stop(): Promise<void> {
    this.stopping.abort(new Failure('stopped'));
    await this.finished;
  }

  status(): LineStatus {
    return this.report.status(this.pump, this.ledger.counts(this.queue));
  }

  /** Resolves the next time that packets can pass, or at once if they can. */
  whenUp(): Promise<void> {
    return this.report.whenUp();
  }

  private async live(markStarted: (failure?: Failure) => void): Promise<Failure | undefined> {
    const retry = new Backoff(...INTERFACE_RETRY_MS);
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        await this.withSource(() => {
          retry.reset();
          markStarted();
        });
      } catch (error) {
        this.report.down(this.reasonOf(error));
        markStarted(new Failure(errorMessage(error)));
      }
      await pause(retry.next(), signal);
    }
    await this.device.close();
    this.report.stopped(this.gaveUp?.message);
    return this.gaveUp;
  }

  private async withSource(onReady: () => void): Promise<void> {
    const { settings } = this;
    const keepsAddresses = !this.links.negotiatesAddresses;
    const source =
      this.source ??
      (await Tun.open({ name: settings.interface, linkLocal: settings.ipv6 && keepsAddresses }));
    const host = new HostSetup(settings, source, keepsAddresses);
    try {
      source.listen((packet) => {
        if (this.pump) this.pump.offer(packet);
        else this.ledger.dropped.down++;
      });
      await host.apply(undefined);
      this.report.interfaceName = source.name;
      onReady();
      await untilAny([this.stopping.signal, source.lost], async (signal) => {
        while (!signal.aborted) await pause(await this.attempt(source, host, signal), signal);
      });
      if (!this.stopping.signal.aborted) source.lost.throwIfAborted();
    } finally {
      await host.settled();
      await source.close();
      this.report.interfaceName = undefined;
    }
  }

  /** One go at opening the port and running a link on it. Returns how long to wait before the next. */
  private async attempt(source: PacketSource, host: HostSetup, signal: AbortSignal): Promise<number> {
    let makeLink: MakeLink;
    let port: Port;
    try {
      makeLink = await this.links.prepare();
      port = await this.device.open(signal);
    } catch (error) {
      if (!signal.aborted) this.report.down(this.reasonOf(error));
      return this.reopen.next();
    }
    const connectionsBefore = this.ledger.connections;
    const reason = await untilAny([signal, port.lost], (either) =>
      this.connect(port, makeLink, source, host, either),
    ).catch((error: unknown) =>
      this.reasonOf(port.lost.aborted ? port.lost.reason : signal.aborted ? signal.reason : error),
    );
    const upFor = this.report.upFor;
    const wasLost = port.lost.aborted;
    if (!signal.aborted) this.report.down(reason, wasLost);
    await port.close();
    await host.settled();
    if (signal.aborted) return 0;

    const cameUp = this.ledger.connections > connectionsBefore;
    this.giveUpIfDue(cameUp, reason);
    if (cameUp && upFor >= LASTING_MS) {
      this.reopen.reset();
      this.reconnect.reset();
    }
    return wasLost ? this.reopen.next() : this.reconnect.next();
  }

  /** Returns why the link ended. */
  private async connect(
    port: Port,
    makeLink: MakeLink,
    source: PacketSource,
    host: HostSetup,
    signal: AbortSignal,
  ): Promise<string> {
    const { settings, queue, ledger, noise } = this;
    if (settings.carrier) {
      this.report.connecting('waiting for carrier');
      await port.requireCarrier(signal);
    }
    this.report.connecting('starting the link');
    const networkChanged = (network: Network | undefined): void => this.networkChanged(pump, host, network);
    const pump: Pump = new Pump(
      { settings, source, queue, ledger, noise, networkChanged, heard: () => {} },
      port,
      makeLink,
    );
    this.pump = pump;
    try {
      pump.start(NO_BYTES);
      onAbort(signal, () => port.lost.aborted || pump.close(errorMessage(signal.reason)));
      return await pump.ended;
    } finally {
      this.pump = undefined;
    }
  }

  private networkChanged(pump: Pump, host: HostSetup, network: Network | undefined): void {
    if (!network) this.report.connecting('starting the link again');
    host.apply(network).then(
      (isCurrent) => {
        if (!network || !isCurrent) return;
        if (!this.report.isUp) this.ledger.connections++;
        this.report.up(network, pump.linkStatus());
      },
      (error: unknown) => (network ? pump.close(this.reasonOf(error)) : this.log.warn(this.reasonOf(error))),
    );
  }

  private giveUpIfDue(cameUp: boolean, reason: string): void {
    const { persist, maxFailures } = this.settings;
    this.failuresInARow = cameUp ? 0 : this.failuresInARow + 1;
    if (persist && (maxFailures === 0 || this.failuresInARow < maxFailures)) return;
    if (!cameUp)
      this.gaveUp = new Failure(persist ? `gave up after ${maxFailures} failures: ${reason}` : reason);
    this.stopping.abort(new Failure('stopped'));
  }

  private reasonOf(error: unknown): string {
    if (error instanceof Failure) return error.message;
    this.log.error(
      `a bug ended this link; please report it: ${error instanceof Error ? error.stack : error}`,
    );
    return `internal error: ${errorMessage(error)}`;
  }
}
