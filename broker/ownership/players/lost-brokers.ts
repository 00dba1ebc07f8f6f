import type { Clock } from '../../../base/clock.js';
import { Recent } from '../../../base/recent.js';
import type { BrokerContext } from '../../context.js';

const MAX_REMEMBERED = 1000;
/** Less than any wait, even one of 0 ms. */
const NOT_YET = -1;

/**
 * The peers that this broker has lost, and whose nodes may still be there. Silence does not tell a broker that has died
 * from one that is cut off, so each is given `partitionGraceMs` to come back. One that said goodbye has no nodes, but
 * they are given `graceMs` to reach another.
 */
export class LostBrokers {
  readonly partitionGraceMs: number;
  readonly #clock: Clock;
  readonly #graceMs: number;
  readonly #isBackboneUp: (() => boolean) | undefined;
  readonly #lost = new Map<string, { readonly atMs: number; readonly hasSaidBye: boolean }>();
  readonly #known = new Recent<string, true>(MAX_REMEMBERED);
  #backboneDownAtMs = Number.NEGATIVE_INFINITY;

  /** A broker that is not clustered has no `isBackboneUp`. */
  constructor({ id, clock, settings }: BrokerContext, isBackboneUp: (() => boolean) | undefined) {
    this.#clock = clock;
    this.#graceMs = settings.graceMs;
    this.partitionGraceMs = settings.partitionGraceMs;
    this.#isBackboneUp = isBackboneUp;
    this.#known.set(id, true);
  }

  /** For how long the peer that was lost last has been awaited; infinity if none is. */
  get leastAwaitedMs(): number {
    this.#prune();
    const times = Array.from(this.#lost.values(), ({ atMs, hasSaidBye }) =>
      hasSaidBye ? NOT_YET : this.#counted(this.#clock.now() - atMs),
    );
    return Math.min(...times);
  }

  /** Whether that broker is this one, or is or was its peer. Without a cluster, any other is this one's predecessor. */
  knows(brokerId: string): boolean {
    return !this.#isBackboneUp || this.#known.get(brokerId) === true;
  }

  /** For how long a broker would have been awaited that fell silent this long ago. */
  awaitedMsAfter(silentMs: number): number {
    return this.#counted(silentMs - this.#graceMs);
  }

  /** As much of a wait as counts. While the backbone is down this broker is the one that is lost, so none does. */
  #counted(waitedMs: number): number {
    const nowMs = this.#clock.now();
    if (this.#isBackboneUp?.() !== false) return Math.min(waitedMs, nowMs - this.#backboneDownAtMs);
    this.#backboneDownAtMs = nowMs;
    return NOT_YET;
  }

  met(brokerId: string): void {
    this.#known.set(brokerId, true);
    this.#lost.delete(brokerId);
  }

  lost(brokerId: string, hasSaidBye: boolean): void {
    this.#lost.set(brokerId, { atMs: this.#clock.now(), hasSaidBye });
    this.#prune();
  }

  #prune(): void {
    for (const [brokerId, { atMs, hasSaidBye }] of this.#lost) {
      const waitedMs = this.#clock.now() - atMs;
      if (hasSaidBye ? waitedMs >= this.#graceMs : this.#counted(waitedMs) >= this.partitionGraceMs)
        this.#lost.delete(brokerId);
    }
  }
}
