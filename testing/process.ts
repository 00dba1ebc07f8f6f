import type { Clock, Timer } from '../base/clock.js';
import type { Driver } from './driver.js';
import type { Timeline } from './timeline.js';

/** The clock of one simulated node or broker. Once it has crashed, none of its tasks runs again. */
export class Process implements Clock {
  hasCrashed = false;
  /** What has fallen due while it is frozen. */
  #backlog: (() => void)[] | undefined;
  readonly #timeline: Timeline;
  readonly #driver: Driver;
  readonly #random: () => number;

  constructor(timeline: Timeline, driver: Driver, random: () => number) {
    this.#timeline = timeline;
    this.#driver = driver;
    this.#random = random;
  }

  now(): number {
    return this.#timeline.now;
  }

  after(delayMs: number, run: () => void): Timer {
    let isCancelled = false;
    const task = this.#timeline.add(this.now() + delayMs, () => this.run(() => isCancelled || run()), this);
    return {
      cancel() {
        isCancelled = true;
        task.run = undefined;
      },
    };
  }

  /** Runs a task now, or when the process thaws, or never. */
  run(task: () => unknown): void {
    if (this.hasCrashed) return;
    if (this.#backlog) this.#backlog.push(task);
    else task();
  }

  get isFrozen(): boolean {
    return this.#backlog !== undefined;
  }

  freeze(isFrozen: boolean): void {
    const backlog = this.#backlog ?? [];
    this.#backlog = isFrozen ? backlog : undefined;
    if (!isFrozen) for (const task of backlog) this.run(task);
  }

  defer(run: () => void): void {
    this.after(0, run);
  }

  randomBytes(count: number): Uint8Array {
    return Uint8Array.from({ length: count }, () => 256 * this.#random());
  }

  awaited<T>(promise: Promise<T>): Promise<T> {
    return this.#driver.awaited(promise);
  }

  /** The outcome comes as a task, so pieces of work end in the order in which they began, however long each took. */
  outside<T>(work: Promise<T>, patienceMs?: number): Promise<T> {
    this.#driver.standStillFor(work, patienceMs);
    return new Promise((resolve) => this.defer(() => resolve(work)));
  }
}
