// One search for a server that works: it dials the servers in turn, and does not wait long for one that is silent.
import { type Clock, every, type Timer } from '../../base/clock.js';
import { Deferred } from '../../base/deferred.js';
import type { ServerAddress } from '../backbone-settings.js';
import { ClientIdClash, ServerRefusal } from './connection.js';

export interface AttemptProgress {
  /** The server has let the client in, so it is not dialled again. */
  accepted(): void;
  /** It has fallen silent since, so it is. */
  stalled(): void;
}

export interface SearchOptions<T> {
  readonly clock: Clock;
  /** In the order in which to try them. */
  readonly servers: readonly ServerAddress[];
  /** An attempt that has not ended after this long goes on, but the next begins beside it. */
  readonly staggerMs: number;
  /** Gives each server one try, instead of going on without end. */
  readonly isOnce: boolean;
  /** It must end, and leave nothing open, upon `signal`. */
  attempt(server: ServerAddress, signal: AbortSignal, progress: AttemptProgress): Promise<T>;
  /** For the result of an attempt that came second. */
  discard(result: T): void;
  failed(error: Error): void;
}

interface Candidate {
  readonly server: ServerAddress;
  dueMs: number;
}

const POLL_MS = 25;
/** A server that is down is tried often at first, since most cuts are short and players are waiting. */
const [EAGER_MS, EAGER_RETRY_MS, RETRY_MS] = [30_000, 100, 500];
const REFUSED_RETRY_MS = 500;

export class ServerSearch<T> {
  readonly #options: SearchOptions<T>;
  /** The one that was tried longest ago is first. */
  readonly #candidates: Candidate[];
  readonly #attempts = new Set<AbortController>();
  readonly #outcome = new Deferred<T>();
  readonly #timer: Timer;
  readonly #startMs: number;
  readonly #errors: Error[] = [];
  #nextMs = 0;
  #isOver = false;

  constructor(options: SearchOptions<T>, delayMs = 0) {
    const { clock, servers } = options;
    this.#options = options;
    this.#startMs = clock.now();
    this.#candidates = servers.map((server, at) => ({
      server,
      dueMs: at === servers.length - 1 ? this.#startMs + delayMs : 0,
    }));
    this.#timer = every(clock, POLL_MS, () => this.#poll());
    this.#poll();
  }

  /** Never settles once the search is cancelled. */
  get found(): Promise<T> {
    return this.#outcome.promise;
  }

  cancel(): void {
    this.#isOver = true;
    this.#timer.cancel();
    for (const attempt of this.#attempts) attempt.abort(new Error('the search is over'));
  }

  #poll(): void {
    const { clock, staggerMs, isOnce } = this.#options;
    const nowMs = clock.now();
    const at = this.#candidates.findIndex(({ dueMs }) => dueMs <= nowMs);
    if (at < 0 || nowMs < this.#nextMs) return;
    const [candidate] = this.#candidates.splice(at, 1);
    if (!isOnce) this.#candidates.push(candidate);
    this.#nextMs = candidate.dueMs = nowMs + staggerMs;
    void this.#try(candidate);
  }

  async #try(candidate: Candidate): Promise<void> {
    const { attempt, discard } = this.#options;
    const controller = new AbortController();
    this.#attempts.add(controller);
    try {
      const result = await attempt(candidate.server, controller.signal, {
        accepted: () => {
          candidate.dueMs = Number.POSITIVE_INFINITY;
        },
        stalled: () => {
          candidate.dueMs = 0;
        },
      });
      this.#attempts.delete(controller);
      if (this.#isOver) return discard(result);
      this.cancel();
      this.#outcome.resolve(result);
    } catch (error) {
      this.#attempts.delete(controller);
      if (!this.#isOver) this.#failed(candidate, error as Error);
    }
  }

  #failed(candidate: Candidate, error: Error): void {
    const { clock, isOnce, failed } = this.#options;
    const nowMs = clock.now();
    // A clash is tried again soon, so that the other client learns of it too.
    const isRefused = error instanceof ServerRefusal && !(error instanceof ClientIdClash);
    const retryMs = nowMs - this.#startMs < EAGER_MS ? EAGER_RETRY_MS : RETRY_MS;
    candidate.dueMs = nowMs + (isRefused ? REFUSED_RETRY_MS : retryMs);
    this.#nextMs = nowMs;
    failed(error);
    if (!isOnce) return;
    this.#errors.push(error);
    if (this.#candidates.length + this.#attempts.size > 0) return;
    this.cancel();
    // A server that is down says less than one that has answered.
    const telling = this.#errors.find((each) => !/ECONNREFUSED|connection refused|timeout/i.test(each.message));
    this.#outcome.reject(this.#errors.find((each) => each instanceof ServerRefusal) ?? telling ?? error);
  }
}
