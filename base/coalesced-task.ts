import type { Clock, Timer } from './clock.js';

/** A task that runs once, however often it is asked for before then. */
export class CoalescedTask {
  readonly #clock: Clock;
  readonly #task: () => void;
  #isDue = false;
  #timer: Timer | undefined;

  constructor(clock: Clock, task: () => void) {
    this.#clock = clock;
    this.#task = task;
  }

  get isDue(): boolean {
    return this.#isDue;
  }

  /** At the end of this turn. */
  soon(): void {
    if (this.#isDue && !this.#timer) return;
    this.cancel();
    this.#isDue = true;
    this.#clock.defer(this.#run);
  }

  /** After `delayMs`, unless it is due already. */
  after(delayMs: number): void {
    if (this.#isDue) return;
    this.#isDue = true;
    this.#timer = this.#clock.after(delayMs, this.#run);
  }

  cancel(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
    this.#isDue = false;
  }

  readonly #run = (): void => {
    if (!this.#isDue) return;
    this.cancel();
    this.#task();
  };
}
