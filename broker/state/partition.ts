// The spatial index of states: rows and watches, sorted into the same buckets.
import { withRoom } from '../../base/arrays.js';
import type { Scheme } from '../matching/scheme.js';
import type { Row } from './row.js';

/** The rows to which a `Scheme` gives one bucket key, and the watches that look at those rows. */
export class Bucket<W> {
  readonly key: number;
  /** For each of `size` rows: its id, and its two coordinates on the scheme's axes. */
  ids = new Int32Array(2);
  points = new Float64Array(4);
  size = 0;
  readonly watches = new Set<W>();
  /** During a tick, the rows that changed in the bucket, came into it or left it. */
  readonly changed: Row[] = [];
  readonly partition: Partition<W>;

  constructor(partition: Partition<W>, key: number) {
    this.partition = partition;
    this.key = key;
  }
}

/**
 * All the rows of one topic, sorted into buckets by one `Scheme`. A move within a bucket costs only two array writes.
 */
export class Partition<W> {
  readonly scheme: Scheme;
  readonly buckets = new Map<number, Bucket<W>>();
  /** How many watches use the partition. */
  users = 0;
  readonly #places = new Map<number, { bucket: Bucket<W>; index: number }>();

  constructor(scheme: Scheme) {
    this.scheme = scheme;
  }

  bucket(key: number): Bucket<W> {
    let bucket = this.buckets.get(key);
    if (!bucket) {
      bucket = new Bucket(this, key);
      this.buckets.set(key, bucket);
    }
    return bucket;
  }

  prune(bucket: Bucket<W>): void {
    if (bucket.size + bucket.watches.size + bucket.changed.length === 0) this.buckets.delete(bucket.key);
  }

  /**
   * Puts a row in the bucket where it now belongs. If `dirty` is given, the row is added to `changed` in each bucket
   * concerned, and each such bucket is added to `dirty` once.
   */
  file(row: Row, dirty?: Bucket<W>[]): void {
    const { scheme } = this;
    const hash = row.isVisible ? scheme.hashOf(row) : undefined;
    const x = scheme.coordinate(row, 0);
    const y = scheme.coordinate(row, 1);
    const isFiled = hash !== undefined && !Number.isNaN(x) && !Number.isNaN(y);
    const key = isFiled ? scheme.key(hash, scheme.column(x), scheme.row(y)) : -1;
    let place = this.#places.get(row.id);
    if (place && place.bucket.key !== key) {
      if (dirty && place.bucket.changed.push(row) === 1) dirty.push(place.bucket);
      this.#remove(row.id, place.bucket, place.index);
      place = undefined;
    }
    if (!isFiled) return;
    if (!place) {
      const bucket = this.bucket(key);
      place = { bucket, index: bucket.size++ };
      bucket.ids = withRoom(bucket.ids, bucket.size);
      bucket.points = withRoom(bucket.points, 2 * bucket.size);
      bucket.ids[place.index] = row.id;
      this.#places.set(row.id, place);
    }
    const { bucket, index } = place;
    bucket.points[2 * index] = x;
    bucket.points[2 * index + 1] = y;
    if (dirty && bucket.changed.push(row) === 1) dirty.push(bucket);
  }

  #remove(id: number, bucket: Bucket<W>, index: number): void {
    const { ids, points } = bucket;
    const last = --bucket.size;
    (this.#places.get(ids[last]) as { index: number }).index = index;
    ids[index] = ids[last];
    points.copyWithin(2 * index, 2 * last, 2 * last + 2);
    this.#places.delete(id);
  }
}
