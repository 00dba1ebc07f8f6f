import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';

interface Flushable {
  flush(): void;
}

/** Sends what cannot wait for a tick at the end of this turn of the event loop, in one frame for each node. */
export class Flusher {
  readonly #task: CoalescedTask;
  #due = new Set<Flushable>();

  constructor(clock: Clock) {
    this.#task = new CoalescedTask(clock, () => this.flushAll());
  }

  soon(downlink: Flushable): void {
    this.#due.add(downlink);
    this.#task.soon();
  }

  flushAll(): void {
    const due = this.#due;
    this.#due = new Set();
    for (const downlink of due) downlink.flush();
  }

  close(): void {
    this.#task.cancel();
  }
}
