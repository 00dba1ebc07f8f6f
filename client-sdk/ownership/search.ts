import type { Timer } from '../../base/clock.js';
import { type LocateAnswer, UNSETTLED } from '../../protocol/world/locations.js';
import { askWhere, type Location, locationOf } from '../rpc/locate.js';
import type { OwnershipEnv } from './environment.js';

/** Lookups that can wait are put off to multiples of this, so that many go in one request. */
const STEP_MS = 100;
const RETRY_MS = 500;

export interface Searcher {
  /** Whether this host should find out now where the object is. If not, the id is forgotten until it is asked for again. */
  isWanted(id: string): boolean;
  /** Does what is to be done about it, and gives the time until the next lookup. If it rejects, that is soon. */
  found(id: string, location: Location | undefined): number | Promise<number>;
}

/** Keeps asking brokers where some objects are that must exist, one lookup at a time for each. */
export class Search {
  readonly #env: OwnershipEnv;
  readonly #searcher: Searcher;
  readonly #dueMs = new Map<string, number>();
  readonly #busy = new Set<string>();
  #next: { readonly timer: Timer; readonly atMs: number } | undefined;

  constructor(env: OwnershipEnv, searcher: Searcher) {
    this.#env = env;
    this.#searcher = searcher;
  }

  /** Looks within so long, or sooner if that is due already. */
  look(id: string, delayMs = 0): void {
    const nowMs = this.#env.client.clock.now();
    const dueMs = delayMs > 0 ? Math.ceil((nowMs + delayMs) / STEP_MS) * STEP_MS : nowMs;
    if (dueMs >= (this.#dueMs.get(id) ?? Number.POSITIVE_INFINITY)) return;
    this.#dueMs.set(id, dueMs);
    if (!this.#busy.has(id)) this.#wakeAt(dueMs);
  }

  #wakeAt(atMs: number): void {
    const { client, timers } = this.#env;
    if (atMs >= (this.#next?.atMs ?? Number.POSITIVE_INFINITY)) return;
    this.#next?.timer.cancel();
    this.#next = { atMs, timer: timers.after(Math.max(0, atMs - client.clock.now()), () => this.#lookUp(atMs)) };
  }

  #lookUp(atMs: number): void {
    const { client, world } = this.#env;
    const [ids, nowMs] = [[] as string[], Math.max(atMs, client.clock.now())];
    this.#next = undefined;
    for (const [id, dueMs] of this.#dueMs) {
      if (this.#busy.has(id)) continue;
      if (dueMs > nowMs) this.#wakeAt(dueMs);
      else if (this.#dueMs.delete(id) && this.#searcher.isWanted(id)) ids.push(id);
    }
    if (ids.length === 0) return;
    // Not `locate`, where one object that is between owners would hold up the answers for all.
    const answers = askWhere(client, { world, isCaching: false, ids });
    for (const [at, id] of ids.entries()) void this.#settle(id, answers, at);
  }

  async #settle(id: string, answers: Promise<LocateAnswer[]>, at: number): Promise<void> {
    let delayMs = RETRY_MS;
    this.#busy.add(id);
    try {
      const answer = (await answers)[at];
      if (answer === UNSETTLED) delayMs = STEP_MS;
      else if (this.#searcher.isWanted(id))
        delayMs = await this.#searcher.found(id, answer ? locationOf(answer) : undefined);
    } catch {
      // A failure of the store or the connection has been reported where it was met.
    }
    const askedMs = this.#dueMs.get(id);
    this.#busy.delete(id);
    if (askedMs !== undefined) this.#wakeAt(askedMs);
    this.look(id, delayMs);
  }
}
