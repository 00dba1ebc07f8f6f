import type { Clock, Timer } from '../base/clock.js';
import { Deferred } from '../base/deferred.js';
import type { Driver } from './driver.js';
import type { Timeline } from './timeline.js';

/** What outlasts a process that is restarted. */
export interface Machine {
  /** How far its wall clock is off. */
  readonly skewMs: number;
}

/** The clock of one simulated node or broker. Once it has crashed, none of its tasks runs again. */
export class Process implements Clock {
  hasCrashed = false;
  /** The tasks that have fallen due while it is frozen; `undefined` while it runs. */
  #backlog: (() => void)[] | undefined;
  /** Resolved by the next task that the process sets, while `outsideUntilActive` waits for one. */
  #nextActivity: Deferred | undefined;
  readonly #timeline: Timeline;
  readonly #driver: Driver;
  readonly #random: () => number;
  readonly #machine: Machine;
  /** A real monotonic clock starts from the wall clock, so it differs where that does. It is never negative. */
  readonly #originMs: number;

  constructor(timeline: Timeline, driver: Driver, random: () => number, machine: Machine = { skewMs: 0 }) {
    this.#machine = machine;
    this.#originMs = Math.abs(machine.skewMs);
    this.#timeline = timeline;
    this.#driver = driver;
    this.#random = random;
  }

  now(): number {
    return this.#originMs + this.#timeline.now;
  }

  wallMs(): number {
    return this.#timeline.now + this.#machine.skewMs;
  }

  after(delayMs: number, run: () => void): Timer {
    let isCancelled = false;
    this.#nextActivity?.resolve();
    this.#nextActivity = undefined;
    const task = this.#timeline.add(this.#timeline.now + delayMs, () => this.run(() => isCancelled || run()), this);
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

  /**
   * As `outside`, for work that may also wait on the simulation. Time stands still only until the process sends something
   * or sets a timer, since the work may then be waiting for the answer.
   */
  async outsideUntilActive<T>(start: () => T | Promise<T>, patienceMs: number): Promise<T> {
    // A frame that is already due goes first. Otherwise the work's messages would join it, and set no task.
    await this.#nextTask();
    this.#nextActivity ??= new Deferred();
    const [activity, work] = [this.#nextActivity.promise, start()];
    this.#driver.standStillFor(Promise.race([work, activity]), patienceMs);
    await this.#nextTask();
    // The driver gives up on a promise that takes long. A newer one makes it go on.
    return Promise.resolve(work).finally(() => this.awaited(Promise.resolve()));
  }

  /** Resolves after the tasks that are due now. Unlike `defer`, it does not count as activity. */
  #nextTask(): Promise<void> {
    return new Promise((resolve) => this.#timeline.add(this.#timeline.now, () => this.run(resolve), this));
  }
}
