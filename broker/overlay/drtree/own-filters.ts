import { type Box, holdsBox } from '../../../base/box.js';
import type { Condition } from '../../../protocol/pubsub/filter.js';
import { bounding, isBounded, rectangleOf } from './rectangles.js';

/** A peer's own filters, as one rectangle per topic. */
export class OwnFilters {
  /** Rises whenever a rectangle grows. */
  version = 0;
  readonly boxes = new Map<string, Box>();
  readonly #filters = new Map<string, Set<Box>>();
  readonly #loose = new Set<string>();
  readonly #changed: (topic: string) => void;

  constructor(changed: (topic: string) => void) {
    this.#changed = changed;
  }

  /**
   * The bounding box of the peer's filters, by which the planner places it in the tree. Unbounded filters are left out.
   */
  get location(): Box | undefined {
    return bounding([...this.#filters.values()].flatMap((boxes) => [...boxes].filter(isBounded)));
  }

  /** Returns the function that withdraws the filter. */
  add(topic: string, filter: readonly Condition[]): () => void {
    const [box, old] = [rectangleOf(filter), this.boxes.get(topic)];
    const filters = this.#filters.get(topic) ?? new Set();
    this.#filters.set(topic, filters.add(box));
    if (!old || !holdsBox(old, box)) {
      this.boxes.set(topic, bounding([old, box]) as Box);
      this.version++;
      this.#changed(topic);
    }
    return () => {
      if (filters.delete(box) && filters.size === 0) this.#filters.delete(topic);
      this.#loose.add(topic);
      this.#changed(topic);
    };
  }

  /**
   * Shrinks the rectangles from which filters have been withdrawn. It is called once for many withdrawals, since it
   * looks at every filter that remains.
   */
  tighten(): void {
    for (const topic of this.#loose) {
      const box = bounding(this.#filters.get(topic) ?? []);
      if (box) this.boxes.set(topic, box);
      else this.boxes.delete(topic);
    }
    this.#loose.clear();
  }
}
