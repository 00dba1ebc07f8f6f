import type { Timer } from '../../base/clock.js';
import type { PubSub } from '../../protocol/pubsub/pubsub.js';

/** Timers that are cancelled when their node closes, so that none keeps its process alive. */
export class Timers {
  readonly #pubsub: PubSub;
  readonly #running = new Set<Timer>();
  readonly #sleepers = new Set<() => void>();
  #isClosed = false;

  constructor(pubsub: PubSub) {
    this.#pubsub = pubsub;
    pubsub.onClosed(() => {
      this.#isClosed = true;
      for (const timer of this.#running) timer.cancel();
      for (const wake of this.#sleepers) wake();
    });
  }

  after(delayMs: number, task: () => void): Timer {
    if (this.#isClosed) return { cancel() {} };
    const timer = this.#pubsub.clock.after(delayMs, () => {
      this.#running.delete(timer);
      task();
    });
    this.#running.add(timer);
    return { cancel: () => void (this.#running.delete(timer) && timer.cancel()) };
  }

  /** Resolves early if the node closes. */
  async sleep(delayMs: number): Promise<void> {
    if (this.#isClosed) return;
    await new Promise<void>((resolve) => {
      const wake = (): void => void (this.#sleepers.delete(wake) && resolve());
      this.#sleepers.add(wake);
      this.after(delayMs, wake);
    });
  }
}
