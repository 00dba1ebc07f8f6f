// The spatial index of states: rows and watches, sorted into the same buckets.
import { withRoom } from '../../base/arrays.js';
import type { Box } from '../../base/box.js';
import type { Scheme } from '../matching/scheme.js';
import { Bucket, cutBetween, NO_IDS, NO_POINTS } from './bucket.js';
import { FEW_QUERIES, MANY_QUERIES, type RangeQuery, type Trees } from './range-query.js';
import type { Row } from './row.js';

type Node = Bucket<RangeQuery>;

const FAR = Number.POSITIVE_INFINITY;
const PLANE: Box = { x0: -FAR, y0: -FAR, x1: FAR, y1: FAR };
/** A leaf with more rows is cut, unless they all lie on one point. Two leaves with half as many are merged. */
const MOST_ROWS = 64;
/** Roughly the memory for a row, and for a bucket with its arrays or its map of queries. */
const ROW_BYTES = 128;
export const BUCKET_BYTES = 640;
/** The same for a partition with no rows. */
const EMPTY_BYTES = 3072;
/** Of the row that is being filed: see `Bucket.moves`. */
const move = new Float64Array(4);

/**
 * All the rows of one topic, in a k-d tree for each hash of a `Scheme`'s equalities. A tree is cut where rows or
 * queries are dense, and not to any one size, so it serves boxes of every size. A move within a leaf costs only two
 * array writes.
 */
export class Partition implements Trees {
  /** Only its equalities and axes are used, and not its cells. */
  readonly scheme: Scheme;
  readonly axisCount: number;
  readonly roots = new Map<number, Node>();
  /** Whether its buckets have `moves`. */
  readonly listsMoves: boolean;
  /** How many buckets are cut. */
  cuts = 0;
  readonly #places = new Map<number, { bucket: Node; index: number }>();
  /** Whether lengths on the two axes can be compared. */
  readonly #isPlane: boolean;
  readonly #dirty: Node[] = [];
  readonly #unshapely: Node[] = [];
  #isReshaping = false;
  /** How many trees have rows. The others are there for a query. */
  #filledRoots = 0;

  constructor(scheme: Scheme, rows: Iterable<Row>) {
    this.scheme = scheme;
    this.axisCount = scheme.axes.length;
    this.#isPlane = scheme.axes[0] === 'x' && scheme.axes[1] === 'y';
    this.listsMoves = this.axisCount > 0 && !this.#isPlane;
    for (const row of rows) this.#file(row);
    this.reshape([...this.roots.values()]);
  }

  /** Roughly the memory that it takes, without its queries. */
  get bytes(): number {
    return EMPTY_BYTES + ROW_BYTES * this.#places.size + BUCKET_BYTES * (this.#filledRoots + 2 * this.cuts);
  }

  rootOf(hash: number): Node {
    let root = this.roots.get(hash);
    if (!root) {
      root = new Bucket(hash, undefined, PLANE);
      this.roots.set(hash, root);
    }
    return root;
  }

  /** In a tick, puts a changed row where it now belongs, and lists it as changed there and where it was. */
  file(row: Row): void {
    const leaf = this.#file(row);
    if (leaf) this.#noteChange(leaf, row);
  }

  /** Once a tick's rows are filed, tells the queries that they concern, and cuts the leaves that have filled up. */
  wakeQueries(): void {
    for (const bucket of this.#dirty) {
      if (bucket.queries) for (const { listener } of bucket.queries.keys()) listener.noteChanges(bucket);
    }
    for (const bucket of this.#dirty) if (!bucket.low) this.#cutIfCrowded(bucket);
  }

  endTick(): void {
    const dirty = this.#dirty;
    for (const bucket of dirty) {
      bucket.isDirty = false;
      bucket.changed = bucket.moves = undefined;
    }
    this.reshape(dirty.filter(({ low, size }) => !low && size <= MOST_ROWS / 2));
    dirty.length = 0;
  }

  /** A dirty bucket is left alone, since queries count on its list of changes. The tick sees to it. */
  reshape(buckets: readonly Node[]): void {
    const unshapely = this.#unshapely;
    for (const bucket of buckets) unshapely.push(bucket);
    // Queries that are moved to other buckets call back here.
    if (this.#isReshaping) return;
    this.#isReshaping = true;
    for (let bucket = unshapely.pop(); bucket; bucket = unshapely.pop()) {
      const { parent, hash } = bucket;
      const isInTree = parent ? parent.low === bucket || parent.high === bucket : this.roots.get(hash) === bucket;
      if (!isInTree || bucket.low || bucket.isDirty || this.#cutIfCrowded(bucket)) continue;
      if (parent) this.#mergeIfSparse(parent);
      else if (bucket.size === 0 && !bucket.queries) this.roots.delete(hash);
    }
    this.#isReshaping = false;
  }

  /** Returns the row's leaf, if it has one. */
  #file(row: Row): Node | undefined {
    const { scheme } = this;
    const hash = row.isVisible ? scheme.hashOf(row) : undefined;
    const x = scheme.coordinate(row, 0);
    const y = scheme.coordinate(row, 1);
    const isFiled = hash !== undefined && !Number.isNaN(x) && !Number.isNaN(y);
    let place = this.#places.get(row.id);
    if (this.listsMoves) {
      move[0] = place ? place.bucket.points[2 * place.index] : x;
      move[1] = place ? place.bucket.points[2 * place.index + 1] : y;
      move[2] = x;
      move[3] = y;
    }
    if (!place || !isFiled || place.bucket.hash !== hash || !place.bucket.holds(x, y)) {
      // The row is counted out of each bucket up to the first that still holds it, and into each on the way down.
      let bucket: Node | undefined = place?.bucket;
      if (place) {
        this.#noteChange(place.bucket, row);
        this.#remove(place.bucket, place.index);
      }
      for (; bucket && !(isFiled && bucket.hash === hash && bucket.holds(x, y)); bucket = bucket.parent) {
        if (--bucket.size === 0 && !bucket.parent) this.#filledRoots--;
      }
      if (!isFiled) {
        this.#places.delete(row.id);
        return undefined;
      }
      if (!bucket) {
        bucket = this.rootOf(hash);
        if (bucket.size++ === 0) this.#filledRoots++;
      }
      while (bucket.low && bucket.high) {
        bucket = (bucket.axis === 0 ? x : y) < bucket.cut ? bucket.low : bucket.high;
        bucket.size++;
      }
      bucket.ids = withRoom(bucket.ids, bucket.size);
      bucket.points = withRoom(bucket.points, 2 * bucket.size);
      place = { bucket, index: bucket.size - 1 };
      bucket.ids[place.index] = row.id;
      this.#places.set(row.id, place);
    }
    const { bucket, index } = place;
    bucket.points[2 * index] = x;
    bucket.points[2 * index + 1] = y;
    return bucket;
  }

  #remove({ ids, points, size }: Node, index: number): void {
    const last = size - 1;
    (this.#places.get(ids[last]) as { index: number }).index = index;
    ids[index] = ids[last];
    points.copyWithin(2 * index, 2 * last, 2 * last + 2);
  }

  #noteChange(leaf: Node, row: Row): void {
    if (leaf.changed) leaf.changed.push(row);
    else leaf.changed = [row];
    if (leaf.moves) leaf.moves.push(move[0], move[1], move[2], move[3]);
    else if (this.listsMoves) leaf.moves = [move[0], move[1], move[2], move[3]];
    for (let bucket: Node | undefined = leaf; bucket && !bucket.isDirty; bucket = bucket.parent) {
      bucket.isDirty = true;
      this.#dirty.push(bucket);
    }
  }

  /** Returns whether it has cut the leaf. */
  #cutIfCrowded(leaf: Node): boolean {
    if (this.axisCount === 0) return false;
    const { ids, points, size } = leaf;
    const isCut =
      (size > MOST_ROWS && this.#cut(leaf, spreadOfPoints(points, 0, size))) ||
      (leaf.narrowQueries >= MANY_QUERIES && this.#cut(leaf, spreadOfQueries(leaf)));
    if (!isCut) return false;
    leaf.ids = NO_IDS;
    leaf.points = NO_POINTS;
    this.#deal(leaf, ids, points, 0, size);
    const queries = [...(leaf.queries?.keys() ?? [])];
    if (leaf.isDirty) for (const { listener } of queries) listener.noteCut();
    for (const query of queries) leaf.queries?.set(query, false);
    leaf.narrowQueries = 0;
    for (const query of queries) query.register();
    return true;
  }

  /** Gives a leaf two empty halves, across an axis on which its contents lie apart. Returns false if there is none. */
  #cut(leaf: Node, [spreadX, spreadY]: Spread): boolean {
    const { x0, y0, x1, y1, hash, parent } = leaf;
    if (!(spreadX > 0 || spreadY > 0)) return false;
    const prefersY = this.#isPlane ? spreadY > spreadX : parent?.axis === 0;
    const isY = spreadY > 0 && (prefersY || !(spreadX > 0));
    const [start, end] = isY ? [y0, y1] : [x0, x1];
    const cut = cutBetween(start, end);
    if (!(cut > start && cut < end)) return false;
    leaf.axis = Number(isY);
    leaf.cut = cut;
    leaf.low = new Bucket(hash, leaf, isY ? { x0, y0, x1, y1: cut } : { x0, y0, x1: cut, y1 });
    leaf.high = new Bucket(hash, leaf, isY ? { x0, y0: cut, x1, y1 } : { x0: cut, y0, x1, y1 });
    this.cuts++;
    return true;
  }

  /** Shares a run of rows between the halves of a bucket that has just been cut, sorting the run in place. */
  #deal({ low, high, axis, cut }: Node, ids: Int32Array, points: Float64Array, from: number, to: number): void {
    let middle = from;
    for (let i = from; i < to; i++) {
      if (points[2 * i + axis] >= cut) continue;
      const id = ids[i];
      const x = points[2 * i];
      const y = points[2 * i + 1];
      ids[i] = ids[middle];
      points[2 * i] = points[2 * middle];
      points[2 * i + 1] = points[2 * middle + 1];
      ids[middle] = id;
      points[2 * middle] = x;
      points[2 * middle + 1] = y;
      middle++;
    }
    this.#fill(low as Node, ids, points, from, middle);
    this.#fill(high as Node, ids, points, middle, to);
  }

  #fill(bucket: Node, ids: Int32Array, points: Float64Array, from: number, to: number): void {
    bucket.size = to - from;
    if (bucket.size > MOST_ROWS && this.#cut(bucket, spreadOfPoints(points, from, to)))
      this.#deal(bucket, ids, points, from, to);
    else if (bucket.size > 0) this.#keep(bucket, ids.slice(from, to), points.slice(2 * from, 2 * to));
  }

  #keep(leaf: Node, ids: Int32Array<ArrayBuffer>, points: Float64Array<ArrayBuffer>): void {
    leaf.ids = ids;
    leaf.points = points;
    for (let index = 0; index < ids.length; index++) {
      const place = this.#places.get(ids[index]) as { bucket: Node; index: number };
      place.bucket = leaf;
      place.index = index;
    }
  }

  #mergeIfSparse(bucket: Node): void {
    const { low, high, size } = bucket;
    if (!low || !high || low.low || high.low || bucket.isDirty || size > MOST_ROWS / 2) return;
    if ((low.queries?.size ?? 0) + (high.queries?.size ?? 0) > FEW_QUERIES) return;
    if (size > 0) {
      const [ids, points] = [new Int32Array(size), new Float64Array(2 * size)];
      ids.set(low.ids.subarray(0, low.size));
      ids.set(high.ids.subarray(0, high.size), low.size);
      points.set(low.points.subarray(0, 2 * low.size));
      points.set(high.points.subarray(0, 2 * high.size), 2 * low.size);
      this.#keep(bucket, ids, points);
    }
    bucket.low = bucket.high = undefined;
    this.cuts--;
    for (const half of [low, high]) for (const query of [...(half.queries?.keys() ?? [])]) query.register();
    this.#unshapely.push(bucket);
  }
}

/** On each axis, the distance between the two things that are furthest apart. It is not above 0 if all share a point. */
type Spread = readonly [x: number, y: number];

function spreadOfPoints(points: Float64Array, from: number, to: number): Spread {
  let [x0, y0, x1, y1] = [FAR, FAR, -FAR, -FAR];
  for (let i = from; i < to; i++) {
    x0 = Math.min(x0, points[2 * i]);
    x1 = Math.max(x1, points[2 * i]);
    y0 = Math.min(y0, points[2 * i + 1]);
    y1 = Math.max(y1, points[2 * i + 1]);
  }
  return [x1 - x0, y1 - y0];
}

function spreadOfQueries({ queries }: Node): Spread {
  let [x0, y0, x1, y1] = [-FAR, -FAR, FAR, FAR];
  for (const [{ box }, isNarrow] of queries ?? []) {
    if (!isNarrow) continue;
    x0 = Math.max(x0, box.x0);
    x1 = Math.min(x1, box.x1);
    y0 = Math.max(y0, box.y0);
    y1 = Math.min(y1, box.y1);
  }
  return [x0 - x1, y0 - y1];
}
