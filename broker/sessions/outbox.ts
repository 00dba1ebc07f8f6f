import type { Clock, Timer } from '../../base/clock.js';
import type { NodeClaims } from '../ownership/node-claims.js';
import { generationOfRow } from '../ownership/rank.js';

interface Waiting {
  readonly route: () => void;
  /** Set until the event's own wait is over. */
  timer: Timer | undefined;
}

/**
 * One node's events, between their reading and their routing. A spawn with a chosen id is visible only once its home
 * broker has granted that id, so a broadcast or an answer waits here for the grant, and later events wait behind it.
 */
export class Outbox {
  readonly #clock: Clock;
  readonly #claims: NodeClaims;
  readonly #patienceMs: () => number;
  readonly #waiting: Waiting[] = [];

  constructor(clock: Clock, claims: NodeClaims, patienceMs: () => number) {
    this.#clock = clock;
    this.#claims = claims;
    this.#patienceMs = patienceMs;
  }

  /** Whether an event may be routed at once. Otherwise it must be added. */
  letsPass(awaitedTopic: string | undefined): boolean {
    return this.#waiting.length === 0 && !this.#isSpawningOn(awaitedTopic);
  }

  /** Runs `route` after all earlier ones, and once the spawns made so far on `awaitedTopic` are decided. */
  add(awaitedTopic: string | undefined, route: () => void): void {
    const waiting: Waiting = { route, timer: undefined };
    this.#waiting.push(waiting);
    if (!this.#isSpawningOn(awaitedTopic)) return;
    const end = (): void => {
      waiting.timer?.cancel();
      waiting.timer = undefined;
      while (this.#waiting.length > 0 && !this.#waiting[0].timer) this.#waiting.shift()?.route();
    };
    waiting.timer = this.#clock.after(this.#patienceMs(), end);
    this.#claims.whenDecided(end);
  }

  /** Routes all that waits. The node has been told that its events are taken, so they must not outlast its connection. */
  flush(): void {
    for (const { route, timer } of this.#waiting.splice(0)) {
      timer?.cancel();
      route();
    }
  }

  /** An object that arrives by transfer is in views already. */
  #isSpawningOn(topic: string | undefined): boolean {
    if (topic === undefined || this.#claims.areDecided) return false;
    for (const row of this.#claims.pendingRowsOn(topic)) if (generationOfRow(row) === 0) return true;
    return false;
  }
}
