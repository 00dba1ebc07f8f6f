import { throwIfInvariantBroke } from '../base/invariant.js';
import { nextTurn, type Timeline } from './timeline.js';

/** Time stops this long after the SDK last handed out a promise, so one that never settles cannot spin a test for ever. */
const PATIENCE_MS = 120_000;
const { setTimeout: realSetTimeout, clearTimeout: realClearTimeout } = globalThis;

/**
 * Lets virtual time pass: as far as a test asks, and otherwise for as long as the test is waiting on a promise of the
 * SDK. Without that, `await view.ready` would wait for a tick that nobody is there to bring.
 */
export class Driver {
  readonly #timeline: Timeline;
  readonly #uncaught: unknown[] | undefined;
  /** The SDK's promises that are pending. */
  readonly #awaited = new Set<Promise<unknown>>();
  /** Work in real time, for which virtual time stands still. */
  readonly #outside: Promise<unknown>[] = [];
  /** The end of the queue of `exclusively`, and how many jobs are in it. */
  #runs: Promise<unknown> = Promise.resolve();
  #runCount = 0;
  #isPumping = false;
  #lastAwaitedAtMs = 0;

  /** What a task throws rejects the job that ran it. With no job, it is added to `uncaught`, or else left unhandled. */
  constructor(timeline: Timeline, uncaught?: unknown[]) {
    this.#timeline = timeline;
    this.#uncaught = uncaught;
  }

  /** Lets time pass until `promise` settles. */
  awaited<T>(promise: Promise<T>): Promise<T> {
    const forget = (): boolean => this.#awaited.delete(promise);
    this.#awaited.add(promise);
    this.#lastAwaitedAtMs = this.#timeline.now;
    promise.then(forget, forget);
    void this.#pump();
    return promise;
  }

  /** Stops virtual time until `work` ends. Work that may itself be waiting for it is given only `patienceMs` of real time. */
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
    for (await this.#finishTurn(); timeline.nextAt <= end; await this.#finishTurn()) this.#step();
    timeline.now = end;
  }

  /** Runs task after task, for as long as a promise is awaited and no job has taken charge of time. */
  async #pump(): Promise<void> {
    if (this.#isPumping) return;
    this.#isPumping = true;
    try {
      for (await this.#finishTurn(); this.#shouldPump(); await this.#finishTurn()) this.#step();
    } catch (error) {
      if (!this.#uncaught) throw error;
      this.#uncaught.push(error);
      queueMicrotask(() => void this.#pump());
    } finally {
      this.#isPumping = false;
    }
  }

  /** The check comes at once, or another simulation in this process might be blamed. */
  #step(): void {
    try {
      this.#timeline.step();
    } finally {
      throwIfInvariantBroke();
    }
  }

  /** Lets promise callbacks, and work outside the simulation, run to their end. */
  async #finishTurn(): Promise<void> {
    for (await nextTurn(); this.#outside.length > 0; await nextTurn()) {
      const [work] = this.#outside;
      await work;
      if (this.#outside[0] === work) this.#outside.shift();
    }
    throwIfInvariantBroke();
  }

  #shouldPump(): boolean {
    return (
      this.#runCount === 0 && this.#awaited.size > 0 && this.#timeline.nextAt <= this.#lastAwaitedAtMs + PATIENCE_MS
    );
  }
}
