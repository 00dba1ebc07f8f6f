import { EarshotError } from '../../base/errors.js';
import { handoverMs } from '../../protocol/world/calls.js';
import type { Tenure } from '../world/tenure.js';
import type { Hosting } from './hosting.js';

/** Objects on their way at once. Few enough that none stands still for long behind the others' bodies. */
const AT_ONCE = 32;
/** As long as a caller waits by default. */
const HANDLER_PATIENCE_MS = 5000;
const POLL_MS = 10;
/** Callers that have yet to see an object move still send here, so the node stays until none has for this long. */
const [LEAST_LINGER_MS, LINGER_TICKS] = [500, 4];
/** A host that keeps spawning is not waited for more often than this. */
const MAX_LINGERS = 3;
const MAX_FAILURES = 3;

/** Hands over all that a node holds. It throws `no-host` when nobody is left to take it. */
export class Drain {
  readonly #hosting: Hosting;
  readonly #failures = new Map<string, number>();
  #turn = 0;

  constructor(hosting: Hosting) {
    this.#hosting = hosting;
  }

  async run(): Promise<void> {
    const { roster, seats, arrivals, departures, wards, world } = this.#hosting;
    const { client } = world;
    await roster.refresh();
    await this.#until(Math.max(HANDLER_PATIENCE_MS, client.graceMs), () => arrivals.size + seats.greetings === 0);
    const lingerMs = Math.max(LEAST_LINGER_MS, LINGER_TICKS * client.tickMs);
    for (let round = 0; (await this.#handOver()) || round === 0; round++) {
      if (round === MAX_LINGERS) break;
      const sinceMs = client.clock.now();
      await this.#until(
        handoverMs(client),
        () =>
          client.clock.now() - Math.max(sinceMs, departures.lastForwardMs) >= lingerMs && wards.size + seats.size === 0,
      );
    }
    await client.flush(true);
  }

  /** Returns whether there was anything. */
  async #handOver(): Promise<boolean> {
    const { world, seats, departures, timers } = this.#hosting;
    let hasHandedOver = false;
    for (;;) {
      await Promise.allSettled(departures.outcomes);
      world.client.checkOpen();
      const tenures = Array.from(world.masters.values(), ({ tenure }) => tenure);
      if (tenures.length + seats.settled.length === 0) return hasHandedOver;
      hasHandedOver = true;
      const queue = tenures.values();
      const results = await Promise.allSettled(Array.from({ length: AT_ONCE }, () => this.#work(queue)));
      for (const result of results) if (result.status === 'rejected') throw result.reason;
      for (const nodeId of seats.settled) seats.pass(nodeId, this.#next());
      if (world.masters.size + seats.settled.length > 0) await timers.sleep(POLL_MS);
    }
  }

  async #work(queue: IterableIterator<Tenure>): Promise<void> {
    const { departures, world } = this.#hosting;
    for (const tenure of queue) {
      if (world.client.isBusy) await world.client.flush(true);
      if (tenure.claim.isOver || tenure.passage) continue;
      const to = this.#next();
      const failures = this.#failures.get(to) ?? 0;
      try {
        await departures.transfer(tenure, to, undefined, HANDLER_PATIENCE_MS);
      } catch (error) {
        const { code } = error as EarshotError;
        if (code === 'limit-exceeded' && !world.client.isBusy) throw error;
        // Those that were on their way together count once.
        if (code === 'refused' || code === 'unreachable')
          this.#failures.set(to, Math.max(failures + 1, this.#failures.get(to) ?? 0));
      }
    }
  }

  /** Each of the hosts that have failed least, in turn. */
  #next(): string {
    const { roster, world, seats } = this.#hosting;
    const failuresOf = (nodeId: string): number => this.#failures.get(nodeId) ?? 0;
    const all = roster.others.map(({ peer }) => peer.nodeId);
    const least = Math.min(MAX_FAILURES - 1, ...all.map(failuresOf));
    const fit = all.filter((nodeId) => failuresOf(nodeId) === least);
    if (fit.length > 0) return fit[this.#turn++ % fit.length];
    const kept = `${world.masters.size} objects and ${seats.nodeIds.length} players`;
    throw new EarshotError(
      'no-host',
      `drain: there is nobody to hand over to, so this node keeps its ${kept}; start another host first`,
    );
  }

  async #until(patienceMs: number, isDone: () => boolean): Promise<void> {
    const { timers, world } = this.#hosting;
    const { client } = world;
    const endMs = client.clock.now() + patienceMs;
    while (!isDone() && client.clock.now() < endMs) {
      await timers.sleep(POLL_MS);
      client.checkOpen();
    }
  }
}
