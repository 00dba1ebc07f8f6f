// A box that stays registered with an index, so that changes in it wake its watch.
import type { Box } from '../../base/box.js';
import type { Bucket } from './bucket.js';

export interface QueryListener {
  /** Rows have changed in one of a query's buckets. */
  noteChanges(bucket: Bucket<RangeQuery>): void;
  /** After that, the bucket was cut. The query's new buckets do not list this tick's changes. */
  noteCut(): void;
}

/** The `Partition` that a query is on. */
export interface Trees {
  readonly axisCount: number;
  /** Makes the tree if there is none. */
  rootOf(hash: number): Bucket<RangeQuery>;
  /** These buckets may now be worth cutting, or merging. */
  reshape(buckets: readonly Bucket<RangeQuery>[]): void;
}

/** A query stops at buckets that are at most this share of its own size, so it has a few dozen at most. */
const FINEST = 0.7;
/** A leaf is cut if this many queries would go further down. */
export const MANY_QUERIES = 16;
/** Two leaves may be merged while they have no more queries than this. */
export const FEW_QUERIES = 4;

const NO_BUCKETS: readonly never[] = [];
let stamp = 0;

/** A box, and the buckets that cover it in the tree of each of `hashes`. They are about as large as the box, or leaves. */
export class RangeQuery {
  readonly listener: QueryListener;
  /** Its owner changes the box in place, and then calls `move`. */
  readonly box: Box;
  buckets: readonly Bucket<RangeQuery>[] = NO_BUCKETS;
  readonly #trees: Trees;
  readonly #hashes: readonly number[];
  /** For each of x0, y0, x1 and y1, the interval within which it can move and lead to the same buckets. */
  readonly #limits = [0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5];

  /** The query is on no bucket until its first `move`. */
  constructor(listener: QueryListener, trees: Trees, hashes: readonly number[], box: Box) {
    this.listener = listener;
    this.#trees = trees;
    this.#hashes = hashes;
    this.box = box;
  }

  /** Whether the box still leads to the query's buckets. Most moves cross no cut. */
  get isInPlace(): boolean {
    const { x0, y0, x1, y1 } = this.box;
    const limits = this.#limits;
    const isLowKept = x0 >= limits[0] && x0 < limits[1] && y0 >= limits[2] && y0 < limits[3];
    return isLowKept && x1 >= limits[4] && x1 < limits[5] && y1 >= limits[6] && y1 < limits[7];
  }

  move(): void {
    if (!this.isInPlace) this.register();
  }

  /** Finds the buckets afresh. */
  register(): void {
    const limits = this.#limits;
    for (let i = 0; i < 8; i++) limits[i] = i & 1 ? Number.POSITIVE_INFINITY : Number.NEGATIVE_INFINITY;
    const buckets: Bucket<RangeQuery>[] = [];
    for (const hash of this.#hashes) this.#descend(this.#trees.rootOf(hash), buckets);
    // The copy has no spare room, which would be most of a small query's memory.
    this.#take(buckets.slice());
  }

  /** Leaves all buckets, until the next `move`. */
  withdraw(): void {
    this.#limits[1] = Number.NEGATIVE_INFINITY;
    if (this.buckets.length > 0) this.#take(NO_BUCKETS);
  }

  #descend(from: Bucket<RangeQuery>, buckets: Bucket<RangeQuery>[]): void {
    const { box } = this;
    let bucket = from;
    while (bucket.low && bucket.high && this.#isNarrowerThan(bucket)) {
      const { axis, cut } = bucket;
      const [start, end] = axis === 0 ? [box.x0, box.x1] : [box.y0, box.y1];
      this.#limit(2 * axis, start, cut);
      this.#limit(4 + 2 * axis, end, cut);
      if (end < cut) bucket = bucket.low;
      else if (start >= cut) bucket = bucket.high;
      else if ((axis === 0 ? bucket.x1 - bucket.x0 : bucket.y1 - bucket.y0) > FINEST * (end - start)) {
        this.#descend(bucket.low, buckets);
        bucket = bucket.high;
      } else break;
    }
    buckets.push(bucket);
  }

  #limit(at: number, edge: number, cut: number): void {
    const limits = this.#limits;
    if (edge < cut) limits[at + 1] = Math.min(limits[at + 1], cut);
    else limits[at] = Math.max(limits[at], cut);
  }

  #isNarrowerThan({ x0, y0, x1, y1 }: Bucket<RangeQuery>): boolean {
    const { box } = this;
    const { axisCount } = this.#trees;
    if (axisCount > 0 && x1 - x0 > FINEST * (box.x1 - box.x0)) return true;
    return axisCount > 1 && y1 - y0 > FINEST * (box.y1 - box.y0);
  }

  #take(buckets: readonly Bucket<RangeQuery>[]): void {
    const unshapely: Bucket<RangeQuery>[] = [];
    stamp = (stamp % 2 ** 30) + 1;
    for (const bucket of buckets) {
      bucket.stamp = stamp;
      bucket.queries ??= new Map();
      if (bucket.queries.has(this)) continue;
      const isNarrow = !bucket.low && this.#isNarrowerThan(bucket);
      bucket.queries.set(this, isNarrow);
      const narrow = isNarrow ? ++bucket.narrowQueries : 0;
      // No cut parts queries that all share a point, so the leaf is looked at again only when they have doubled.
      if (narrow >= MANY_QUERIES && (narrow & (narrow - 1)) === 0) unshapely.push(bucket);
    }
    for (const bucket of this.buckets) {
      const { queries } = bucket;
      if (bucket.stamp === stamp || !queries) continue;
      if (queries.get(this)) bucket.narrowQueries--;
      queries.delete(this);
      if (queries.size === 0) bucket.queries = undefined;
      if (queries.size <= FEW_QUERIES) unshapely.push(bucket);
    }
    this.buckets = buckets;
    if (unshapely.length > 0) this.#trees.reshape(unshapely);
  }
}
