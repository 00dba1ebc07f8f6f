// What a view needs in order to pass a move on without reading the object's record, which would cost a cache miss.
import type { TrackedObject } from './tracked-object.js';

/** What the view last found an object to be. That holds until it crosses the view's edge, or changes by more than a move. */
export const enum Verdict {
  /** It must be judged afresh, whatever it does. */
  None = 0,
  Outside = 1,
  /** It is inside, but its first body has not come. */
  Awaited = 2,
  /** It is shown, with the body of its pose. */
  Shown = 3,
}

/** The objects whose poses a view's watch holds. Each has a small index into these arrays, which is reused when it leaves. */
export class PoseTable<H> {
  readonly objects: (TrackedObject | undefined)[] = [];
  readonly verdicts: Verdict[] = [];
  /** The observer's own, for an object that it has been shown. */
  readonly handles: (H | undefined)[] = [];
  /** The number of the view's trim that the pose was last tested against. */
  readonly trimNumbers: number[] = [];
  readonly #free: number[] = [];

  add(object: TrackedObject): number {
    const index = this.#free.pop() ?? this.objects.length;
    this.objects[index] = object;
    this.verdicts[index] = Verdict.None;
    this.handles[index] = undefined;
    this.trimNumbers[index] = 0;
    object.index = index;
    return index;
  }

  remove(index: number): void {
    this.objects[index] = undefined;
    this.#free.push(index);
  }
}
