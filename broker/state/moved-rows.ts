// A tick's changed rows that concern one watch, in a partition whose buckets have `moves`.
import { holdsPoint } from '../../base/box.js';
import type { Bucket } from './bucket.js';
import type { RangeQuery } from './range-query.js';
import type { Row } from './row.js';

/** A row's attributes lie far apart in memory. So rows are picked, and then graded, by the places that their buckets list. */
export class MovedRows {
  /** Those that were in a query's box, or are. A row may be here twice. */
  readonly rows: Row[] = [];
  /** The x and the y that each has now. */
  readonly points: number[] = [];
  /** How many changed rows the buckets have, with those that were left out. */
  examined = 0;

  /** It stops once `examined` has reached `most`. */
  add({ buckets, box }: RangeQuery, most: number): void {
    for (const bucket of buckets) this.#addBelow(bucket, box, most);
  }

  #addBelow(bucket: Bucket<RangeQuery>, box: RangeQuery['box'], most: number): void {
    if (!bucket.isDirty) return;
    const { moves, low, high } = bucket;
    if (moves) {
      this.examined += moves.length / 4;
      if (this.examined >= most) return;
      for (let at = 0; at < moves.length; at += 4) {
        if (!holdsPoint(box, moves[at], moves[at + 1]) && !holdsPoint(box, moves[at + 2], moves[at + 3])) continue;
        this.rows.push((bucket.changed as Row[])[at / 4]);
        this.points.push(moves[at + 2], moves[at + 3]);
      }
    }
    if (low) this.#addBelow(low, box, most);
    if (high) this.#addBelow(high, box, most);
  }
}
