// How a broker that starts up finds the other members of its cluster.

import type { Clock, Timer } from '../../base/clock.js';
import { Deferred } from '../../base/deferred.js';
import type { Beacon } from './packets.js';

/** A broker that hears no member for this long assumes that it is the first. Meanwhile it sends `CALLS` beacons. */
const LISTEN_MS = 300;
const CALLS = 4;
/** A member that others list, but that does not answer for this long, is not waited for. */
const DEADLINE_MS = 3000;

/**
 * The wait between reaching the backbone and accepting nodes. It ends once every known member has exchanged summaries
 * with this broker.
 */
export class Joining {
  readonly #outcome = new Deferred();
  readonly #isInSync: (brokerId: string) => boolean;
  /** The members that each broker listed in its last beacon, and that broker itself. */
  readonly #expected = new Map<string, readonly string[]>();
  readonly #timers: Timer[] = [];
  #hasListened = false;

  constructor(clock: Clock, callOut: () => void, isInSync: (brokerId: string) => boolean) {
    this.#isInSync = isInSync;
    for (let call = 0; call < CALLS; call++) this.#timers.push(clock.after((call * LISTEN_MS) / CALLS, callOut));
    this.#timers.push(
      clock.after(LISTEN_MS, () => {
        this.#hasListened = true;
        this.check();
      }),
    );
    this.#timers.push(clock.after(DEADLINE_MS, () => this.end()));
  }

  get done(): Promise<void> {
    return this.#outcome.promise;
  }

  heard(from: string, { members, isServing }: Beacon): void {
    this.#expected.set(from, [from, ...members]);
    // A broker that has joined knows the whole cluster.
    this.#hasListened ||= isServing;
    this.check();
  }

  check(): void {
    if (this.#hasListened && [...this.#expected.values()].flat().every(this.#isInSync)) this.end();
  }

  end(error?: Error): void {
    for (const timer of this.#timers) timer.cancel();
    if (error) this.#outcome.reject(error);
    else this.#outcome.resolve();
  }
}
