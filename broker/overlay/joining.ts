import type { Clock, Timer } from '../../protocol/clock.js';
import { Deferred } from '../../protocol/deferred.js';

/** A broker that hears no member for this long takes itself for the first. It calls out several times meanwhile. */
const LISTEN_MS = 300;
const CALLS = 4;
/** A member that others list, but that does not answer for this long, is not waited for. */
const DEADLINE_MS = 3000;

/** The wait between reaching the backbone and accepting nodes. */
export class Joining {
  readonly #outcome = new Deferred();
  readonly #isInSync: (brokerId: string) => boolean;
  readonly #expected = new Set<string>();
  readonly #timers: Timer[] = [];
  #hasListened = false;

  constructor(clock: Clock, callOut: () => void, isInSync: (brokerId: string) => boolean) {
    this.#isInSync = isInSync;
    for (let call = 0; call < CALLS; call++) this.#timers.push(clock.after((call * LISTEN_MS) / CALLS, callOut));
    this.#timers.push(clock.after(LISTEN_MS, () => this.heard([], true)));
    this.#timers.push(clock.after(DEADLINE_MS, () => this.end()));
  }

  get done(): Promise<void> {
    return this.#outcome.promise;
  }

  /** `isComplete` says that the list is from a broker which has joined, and so knows the whole cluster. */
  heard(members: readonly string[], isComplete: boolean): void {
    for (const brokerId of members) this.#expected.add(brokerId);
    this.#hasListened ||= isComplete;
    this.check();
  }

  check(): void {
    if (this.#hasListened && [...this.#expected].every(this.#isInSync)) this.end();
  }

  end(error?: Error): void {
    for (const timer of this.#timers) timer.cancel();
    if (error) this.#outcome.reject(error);
    else this.#outcome.resolve();
  }
}
