import { nextTurn, type Timeline } from './timeline.js';

/** A promise that has let this much virtual time pass is left pending, so that a test hangs no process. */
const PATIENCE_MS = 120_000;
const { setTimeout: realSetTimeout, clearTimeout: realClearTimeout } = globalThis;

/**
 * Lets virtual time pass: as far as a test asks, and otherwise for as long as the test is waiting on a promise of the
 * SDK. Without that, `await view.ready` would wait for a tick that nobody is there to bring.
 */
export class Driver {
  readonly #timeline: Timeline;
  readonly #awaited = new Set<Promise<unknown>>();
  readonly #outside: Promise<unknown>[] = [];
  #runs: Promise<unknown> = Promise.resolve();
  #runCount = 0;
  #isPumping = false;
  #lastAwaitedAt = 0;

  constructor(timeline: Timeline) {
    this.#timeline = timeline;
  }

  awaited<T>(promise: Promise<T>): Promise<T> {
    const forget = (): boolean => this.#awaited.delete(promise);
    this.#awaited.add(promise);
    this.#lastAwaitedAt = this.#timeline.now;
    promise.then(forget, forget);
    void this.#pump();
    return promise;
  }

  /** Work that may itself be waiting for virtual time is given only `patienceMs` of real time. */
  standStillFor(work: Promise<unknown>, patienceMs?: number): void {
    this.#outside.push(
      new Promise((resolve) => {
        const timer = patienceMs === undefined ? undefined : realSetTimeout(resolve, patienceMs);
        const end = (): void => resolve(realClearTimeout(timer));
        work.then(end, end);
      }),
    );
  }

  /** Runs `job` after any that were started before it, with time standing still but for what the job runs. */
  exclusively(job: () => Promise<void>): Promise<void> {
    this.#runCount++;
    const run = this.#runs.then(job).finally(() => {
      this.#runCount--;
      void this.#pump();
    });
    this.#runs = run.catch(() => {});
    return run;
  }

  async runFor(durationMs: number): Promise<void> {
    const timeline = this.#timeline;
    const end = timeline.now + durationMs;
    for (await this.#rest(); timeline.nextAt <= end; await this.#rest()) timeline.step();
    timeline.now = end;
  }

  async #pump(): Promise<void> {
    if (this.#isPumping) return;
    this.#isPumping = true;
    try {
      for (await this.#rest(); this.#shouldPump(); await this.#rest()) this.#timeline.step();
    } finally {
      this.#isPumping = false;
    }
  }

  /** Lets promise callbacks, and work outside the simulation, run to their end. */
  async #rest(): Promise<void> {
    for (await nextTurn(); this.#outside.length > 0; await nextTurn()) {
      const [work] = this.#outside;
      await work;
      if (this.#outside[0] === work) this.#outside.shift();
    }
  }

  #shouldPump(): boolean {
    return this.#runCount === 0 && this.#awaited.size > 0 && this.#timeline.nextAt <= this.#lastAwaitedAt + PATIENCE_MS;
  }
}
