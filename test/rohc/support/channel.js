// A compressor and a decompressor joined by a line that loses, delays and reorders, in both directions.

import { Compressor, Decompressor } from '../../../src/rohc/index.js';
import { seededRandom } from '../../support/random.js';

/**
 * One direction. Time is counted in packets sent.
 *   loss      the chance that a packet is lost on its own
 *   burst     how many packets a burst loses; `burstRate` is the chance that one starts
 *   maxRun    no more than this many are lost in a row
 *   delay     how long each packet takes
 *   reorder   the chance that a packet takes up to `depth` longer
 */
export class FaultyLine {
  #flying = [];
  #burstLeft = 0;
  #run = 0;

  constructor(random, faults = {}) {
    this.random = random;
    this.faults = faults;
  }

  /** False if the packet is lost. */
  send(packet, now) {
    const { loss = 0, burst = 0, burstRate = 0.01, maxRun = Infinity } = this.faults;
    const { delay = 0, reorder = 0, depth = 1 } = this.faults;
    if (this.#burstLeft === 0 && burst > 0 && this.random() < burstRate) this.#burstLeft = burst;
    const lost = (this.#burstLeft > 0 || this.random() < loss) && this.#run < maxRun;
    this.#burstLeft = lost ? Math.max(0, this.#burstLeft - 1) : 0;
    this.#run = lost ? this.#run + 1 : 0;
    if (lost) return false;
    const late = this.random() < reorder ? 1.5 + this.random.below(depth) : 0;
    this.#flying.push({ packet, due: now + delay + late });
    return true;
  }

  arrivals(now) {
    const due = this.#flying.filter((item) => item.due <= now).sort((a, b) => a.due - b.due);
    this.#flying = this.#flying.filter((item) => item.due > now);
    return due.map((item) => item.packet);
  }
}

/**
 * `compressor` and `decompressor` are their options; `forward` and `back` are the faults of each direction;
 * `interval` is the milliseconds between packets, or 0 for no clock.
 */
export class SimulatedChannel {
  /** What became of each packet: lost, flying, delivered, discarded or wrong. */
  outcomes = [];
  /** The type that each packet was sent as. */
  types = [];
  feedbackBytes = 0;
  #now = 0;

  constructor({
    seed = 0,
    compressor = {},
    decompressor = {},
    forward = {},
    back = forward,
    interval = 0,
  } = {}) {
    const random = seededRandom(seed);
    this.compressor = new Compressor({ random, ...compressor });
    this.decompressor = new Decompressor(decompressor);
    this.forward = new FaultyLine(random, forward);
    this.back = new FaultyLine(random, back);
    this.interval = interval;
  }

  /** Sends one packet, moves time on, and gives the compressed bytes. `lose` drops it whatever the faults. */
  send(original, { lose = false } = {}) {
    const { status, packet } = this.compressor.compress(original, (this.#now + 1) * this.interval);
    if (status !== 'OK') throw new Error(`packet ${this.outcomes.length} was not compressed: ${status}`);
    const flying = !lose && this.forward.send({ index: this.outcomes.length, original, packet }, this.#now);
    this.outcomes.push(flying ? 'flying' : 'lost');
    this.types.push(this.compressor.lastPacket().packetType);
    this.#tick();
    return packet;
  }

  /** Sends them all and waits for the last to arrive. */
  run(packets) {
    for (const packet of packets) this.send(packet);
    while (this.outcomes.includes('flying')) this.#tick();
    return this;
  }

  /** From now on nothing is lost or reordered. */
  heal() {
    for (const line of [this.forward, this.back]) line.faults = { delay: line.faults.delay, maxRun: 0 };
    return this;
  }

  /** How many packets had this outcome, from index `from` on; a negative index counts from the end. */
  count(outcome, from = 0) {
    return this.outcomes.slice(from).filter((each) => each === outcome).length;
  }

  #tick() {
    for (const { index, original, packet } of this.forward.arrivals(this.#now)) {
      const result = this.decompressor.decompress(packet, (this.#now + 1) * this.interval);
      const intact = Buffer.compare(result.packet, original) === 0;
      this.outcomes[index] = result.status !== 'OK' ? 'discarded' : intact ? 'delivered' : 'wrong';
      this.feedbackBytes += result.feedbackToSend.length;
      if (result.feedbackToSend.length > 0) this.back.send(result.feedbackToSend, this.#now);
    }
    for (const feedback of this.back.arrivals(this.#now)) this.compressor.deliverFeedback(feedback);
    this.#now++;
  }
}
