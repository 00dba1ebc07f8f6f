import { nextTurn, type Timeline } from './timeline.js';

/** A promise that has let this much virtual time pass is left pending, so that a test hangs no process. */
const PATIENCE_MS = 120_000;

/**
 * Lets virtual time pass: as far as a test asks, and otherwise for as long as the test is waiting on a promise of the
 * SDK. Without that, `await view.ready` would wait for a tick that nobody is there to bring.
 */
export class Driver {
  readonly #timeline: Timeline;
  readonly #awaited = new Set<Promise<unknown>>();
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
    for (await nextTurn(); timeline.nextAt <= end; await nextTurn()) timeline.step();
    timeline.now = end;
  }

  async #pump(): Promise<void> {
    if (this.#isPumping) return;
    this.#isPumping = true;
    try {
      for (await nextTurn(); this.#shouldPump(); await nextTurn()) this.#timeline.step();
    } finally {
      this.#isPumping = false;
    }
  }

  #shouldPump(): boolean {
    return this.#runCount === 0 && this.#awaited.size > 0 && this.#timeline.nextAt <= this.#lastAwaitedAt + PATIENCE_MS;
  }
}
