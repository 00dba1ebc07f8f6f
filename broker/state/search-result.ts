import { withRoom } from '../../base/arrays.js';
import { Grade } from './area.js';

/**
 * The rows that one search found. `ids` lists them, and `marks` has `stamp + grade` at the id of each. Marks from
 * earlier searches are at most `stamp`, so they need no clearing.
 */
export class SearchResult {
  ids = new Int32Array(0);
  marks = new Int32Array(0);
  /** Scratch space for the slots of the found rows that the watch holds already. */
  kept = new Int32Array(0);
  count = 0;
  /** For the search's cost: the rows in the buckets that it looked at, and those of them that it graded. */
  examined = 0;
  graded = 0;
  stamp = 0;

  reset(rowCount: number): void {
    this.ids = withRoom(this.ids, rowCount + 1);
    this.marks = withRoom(this.marks, rowCount);
    this.kept = withRoom(this.kept, rowCount);
    this.count = this.examined = this.graded = 0;
    this.stamp += Grade.Inside;
    if (this.stamp < 2 ** 30 - 4) return;
    this.marks.fill(0);
    this.stamp = Grade.Inside;
  }

  add(id: number, grade: number): void {
    if (grade === Grade.Outside) return;
    this.marks[id] = this.stamp + grade;
    this.ids[this.count++] = id;
  }
}
