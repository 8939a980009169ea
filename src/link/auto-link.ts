import type { Link, LinkEvents, LinkStatus } from './link.js';
import { PppDetector } from './ppp/detector.js';

type MakeLink = (events: LinkEvents) => Link;

/** SLIP until a valid PPP frame arrives, and PPP from that frame on. */
export class AutoLink implements Link {
  private link: Link;
  /** Gone once there is nothing more to decide. */
  private detector: PppDetector | undefined = new PppDetector();

  constructor(
    makeSlip: MakeLink,
    private readonly makePpp: MakeLink,
    private readonly events: LinkEvents,
  ) {
    this.link = makeSlip(events);
  }

  open(now: number): void {
    this.link.open(now);
  }

  close(reason: string, now: number): void {
    this.detector = undefined;
    this.link.close(reason, now);
  }

  receive(bytes: Uint8Array, now: number): void {
    const found = this.detector?.push(bytes);
    if (found === undefined) {
      this.link.receive(bytes, now);
      return;
    }
    this.detector = undefined;
    this.link.receive(bytes.subarray(0, found.before), now);
    this.events.network(undefined);
    this.events.notice('info', 'the peer speaks PPP, so this end does too');
    this.link = this.makePpp(this.events);
    this.link.open(now);
    this.link.receive(found.input, now);
  }

  lineError(cause: 'uart' | 'lostPort', now: number): void {
    this.link.lineError(cause, now);
  }

  send(packet: Uint8Array, now: number): boolean {
    return this.link.send(packet, now);
  }

  deadline(): number {
    return this.link.deadline();
  }

  tick(now: number): void {
    this.link.tick(now);
  }

  status(): LinkStatus {
    return this.link.status();
  }
}
