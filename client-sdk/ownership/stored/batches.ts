import type { Clock } from '../../../base/clock.js';
import { Deferred } from '../../../base/deferred.js';

/** A call is small enough that building it, and taking its results, never holds up the game loop. */
export const BATCH_ITEMS = 128;
const BATCH_BYTES = 1 << 20;
/** A field counts as this many bytes besides its value, so that a call has at most about 256. */
export const FIELD_BYTES = BATCH_BYTES / 256;
const CALLS_AT_ONCE = 4;

interface Request<Item, Result> {
  readonly item: Item;
  /** No two requests in one call have one of these in common. */
  readonly ids: readonly string[];
  readonly bytes: number;
  readonly outcome: Deferred<Result>;
}

/** Gathers the requests of one turn of the event loop into calls to a store. */
export class Batches<Item, Result> {
  readonly #clock: Clock;
  readonly #call: (items: Item[]) => Promise<Result[]>;
  readonly #errorForUnsent: (error: unknown) => unknown;
  #queue: Request<Item, Result>[] = [];
  #next = 0;
  #running = 0;
  #isDue = false;

  /** When a call fails, so do the requests that wait, rather than each after a timeout of its own. */
  constructor(clock: Clock, call: (items: Item[]) => Promise<Result[]>, errorForUnsent: (error: unknown) => unknown) {
    this.#clock = clock;
    this.#call = call;
    this.#errorForUnsent = errorForUnsent;
  }

  /** How many requests have yet to be sent. */
  get size(): number {
    return this.#queue.length - this.#next;
  }

  add(item: Item, ids: readonly string[] = [], bytes = 0): Promise<Result> {
    const outcome = new Deferred<Result>();
    this.#queue.push({ item, ids, bytes, outcome });
    this.#sendSoon();
    return outcome.promise;
  }

  #sendSoon(): void {
    if (this.#isDue || this.size === 0 || this.#running >= CALLS_AT_ONCE) return;
    this.#isDue = true;
    this.#clock.defer(() => {
      this.#isDue = false;
      if (this.size > 0) void this.#send(this.#take());
      this.#sendSoon();
    });
  }

  #take(): Request<Item, Result>[] {
    const [batch, taken] = [[] as Request<Item, Result>[], new Set<string>()];
    for (let bytes = 0; this.size > 0 && batch.length < BATCH_ITEMS && bytes < BATCH_BYTES; this.#next++) {
      const request = this.#queue[this.#next];
      if (request.ids.some((id) => taken.has(id))) break;
      for (const id of request.ids) taken.add(id);
      bytes += request.bytes;
      batch.push(request);
    }
    if (2 * this.#next >= this.#queue.length) [this.#queue, this.#next] = [this.#queue.slice(this.#next), 0];
    return batch;
  }

  async #send(batch: readonly Request<Item, Result>[]): Promise<void> {
    this.#running++;
    try {
      const results = await this.#call(batch.map(({ item }) => item));
      for (let at = 0; at < batch.length; at++) batch[at].outcome.resolve(results[at]);
    } catch (error) {
      const [unsent, unsentError] = [this.#queue.slice(this.#next), this.#errorForUnsent(error)];
      [this.#queue, this.#next] = [[], 0];
      for (const { outcome } of batch) outcome.reject(error);
      for (const { outcome } of unsent) outcome.reject(unsentError);
    }
    this.#running--;
    this.#sendSoon();
  }
}
