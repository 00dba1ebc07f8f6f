// Virtual time, as a queue of tasks.
import type { Timer } from '../base/clock.js';

/** Something that is to run at a virtual time, in milliseconds. */
export interface Task {
  readonly at: number;
  readonly order: number;
  /** Cleared when the task is cancelled. */
  run: (() => void) | undefined;
  readonly owner: { readonly hasCrashed: boolean } | undefined;
}

const isBefore = (a: Task, b: Task): boolean => a.at < b.at || (a.at === b.at && a.order < b.order);
const { setImmediate: realSetImmediate } = globalThis;

/** Lets promise callbacks run to their end. It works under a test runner's fake timers too. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => realSetImmediate(resolve));
}

/** Virtual time: tasks in a binary heap, run by time and then in the order in which they were added. */
export class Timeline {
  now = 0;
  readonly #heap: Task[] = [];
  #order = 0;

  /** How many tasks are still to run. */
  get size(): number {
    return this.#heap.filter(({ run, owner }) => run && !owner?.hasCrashed).length;
  }

  /** The time of the next task, or infinity. */
  get nextAt(): number {
    while (this.#heap.length > 0 && !this.#heap[0].run) this.#pop();
    return this.#heap[0]?.at ?? Number.POSITIVE_INFINITY;
  }

  add(at: number, run: () => void, owner?: Task['owner']): Task {
    const heap = this.#heap;
    const task = { at: Math.max(at, this.now), order: this.#order++, run, owner };
    let i = heap.length;
    for (; i > 0 && isBefore(task, heap[(i - 1) >> 1]); i = (i - 1) >> 1) heap[i] = heap[(i - 1) >> 1];
    heap[i] = task;
    return task;
  }

  timer(at: number, run: () => void): Timer {
    const task = this.add(at, run);
    return {
      cancel() {
        task.run = undefined;
      },
    };
  }

  /** Moves to the time of the next task, and runs all that were due by then; not those which they add. */
  step(): void {
    const end = this.#order;
    this.now = this.nextAt;
    while (this.nextAt === this.now && this.#heap[0].order < end) this.#pop().run?.();
  }

  #pop(): Task {
    const heap = this.#heap;
    const [first, last] = [heap[0], heap.pop() as Task];
    let i = 0;
    for (let child = 1; child < heap.length; child = 2 * i + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (!isBefore(heap[child], last)) break;
      heap[i] = heap[child];
      i = child;
    }
    if (heap.length > 0) heap[i] = last;
    return first;
  }
}
