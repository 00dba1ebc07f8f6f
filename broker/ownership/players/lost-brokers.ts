import type { Clock } from '../../../base/clock.js';
import { Recent } from '../../../base/recent.js';
import type { BrokerContext } from '../../context.js';

const MAX_REMEMBERED = 1000;

/**
 * The peers that this broker has lost, and whose nodes may still be there. Silence does not tell a broker that has died
 * from one that is cut off, so each is given `partitionGraceMs` to come back. One that said goodbye has no nodes, but
 * they are given `graceMs` to reach another.
 */
export class LostBrokers {
  readonly #clock: Clock;
  readonly #graceMs: number;
  readonly #partitionGraceMs: number;
  readonly #isBackboneUp: (() => boolean) | undefined;
  readonly #lost = new Map<string, { readonly atMs: number; readonly hasSaidBye: boolean }>();
  readonly #known = new Recent<string, true>(MAX_REMEMBERED);
  #backboneDownAtMs = Number.NEGATIVE_INFINITY;

  /** A broker that is not clustered has no `isBackboneUp`. */
  constructor({ id, clock, settings }: BrokerContext, isBackboneUp: (() => boolean) | undefined) {
    this.#clock = clock;
    this.#graceMs = settings.graceMs;
    this.#partitionGraceMs = settings.partitionGraceMs;
    this.#isBackboneUp = isBackboneUp;
    this.#known.set(id, true);
  }

  /** Whether some lost peer's time has yet to run out. */
  get isAnyAwaited(): boolean {
    this.#prune();
    return this.#lost.size > 0;
  }

  /** Whether that broker is this one, or is or was its peer. Without a cluster, any other is this one's predecessor. */
  knows(brokerId: string): boolean {
    return !this.#isBackboneUp || this.#known.get(brokerId) === true;
  }

  /** Whether a broker that fell silent this long ago would be awaited no longer. */
  isOver(silentMs: number): boolean {
    return this.#hasWaited(silentMs - this.#graceMs);
  }

  /** While the backbone is down this broker is the one that is lost, so no wait is long enough. */
  #hasWaited(waitedMs: number): boolean {
    const nowMs = this.#clock.now();
    if (this.#isBackboneUp?.() !== false)
      return Math.min(waitedMs, nowMs - this.#backboneDownAtMs) >= this.#partitionGraceMs;
    this.#backboneDownAtMs = nowMs;
    return false;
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
      if (hasSaidBye ? waitedMs >= this.#graceMs : this.#hasWaited(waitedMs)) this.#lost.delete(brokerId);
    }
  }
}
