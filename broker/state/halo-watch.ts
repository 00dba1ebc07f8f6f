// A game server's halo, as one watch.
import { type Box, holdsPoint } from '../../base/box.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { Grade } from './area.js';
import type { Bucket } from './bucket.js';
import { HaloCell, HaloGrid, type Master } from './halo-grid.js';
import { RangeQuery } from './range-query.js';
import type { Row } from './row.js';
import type { SearchResult } from './search-result.js';
import type { StateTable } from './table.js';
import { BrokerWatch, type WatchOwner } from './watch.js';
import { BY_PLACE, type Lease, type WatchedTopic } from './watched-topic.js';

/** A box that peers are told of. */
export interface SharedBox {
  move(box: Box): void;
  release(): void;
}

export interface HaloSpec {
  readonly topic: string;
  readonly range: number;
  readonly host: Peer;
  readonly share: ((box: Box) => SharedBox) | undefined;
}

/** The box within range of one cell's masters, in the topic's index and in the summary. */
interface Reach {
  readonly query: RangeQuery;
  readonly shared: SharedBox | undefined;
}

const AXES = ['x', 'y'] as const;
const EVERYWHERE = { filter: [], axes: AXES, range: Number.POSITIVE_INFINITY };

/**
 * Holds the rows of other nodes that are within a range of any of one node's masters. Its area is the whole plane, and
 * its gate is the grid of masters. It has a query for each cell of that grid, so a row is tested a few times at most,
 * however many masters are near it. Walls and thinning do not apply.
 */
export class HaloWatch extends BrokerWatch {
  readonly masters = new Map<Row, Master>();
  readonly #grid: HaloGrid;
  readonly #topic: WatchedTopic<BrokerWatch>;
  readonly #lease: Lease;
  readonly #share: HaloSpec['share'];
  readonly #reaches = new Map<HaloCell, Reach>();
  /** Since the last write: the cells whose masters have changed, their boxes before that, and the dirty buckets. */
  readonly #movedCells = new Set<HaloCell>();
  #formerBoxes: Box[] = [];
  readonly #dirty = new Set<Bucket<RangeQuery>>();

  constructor(id: number, owner: WatchOwner, topic: WatchedTopic<BrokerWatch>, spec: HaloSpec) {
    const grid = new HaloGrid(spec.host);
    super(id, owner, topic, { ...EVERYWHERE, topic: spec.topic, halo: spec.range }, { gateFor: () => grid });
    this.area.centreOn(0, 0);
    grid.reset(spec.range);
    this.#grid = grid;
    this.#topic = topic;
    this.#share = spec.share;
    this.#lease = topic.acquire(this, BY_PLACE, AXES);
    topic.halos.set(spec.host, (topic.halos.get(spec.host) ?? new Set()).add(this));
  }

  get range(): number {
    return this.#grid.range;
  }

  /** A row that both ranges hold does not leave, and peers are asked for the new boxes before the old are withdrawn. */
  setRange(range: number): void {
    const former = [...this.#reaches.keys()];
    this.mustSweep = true;
    this.#grid.reset(range);
    for (const master of this.masters.values()) if (master.cell) this.#enter(master);
    for (const cell of former) this.#drop(cell);
    this.owner.wake(this);
  }

  add(row: Row): void {
    this.masters.set(row, { x: Number.NaN, y: Number.NaN, cell: undefined, index: 0 });
    this.noteMove(row);
  }

  /** Returns whether the row was a master. */
  delete(row: Row): boolean {
    const master = this.masters.get(row);
    if (master?.cell) this.#leave(master, master.cell);
    return this.masters.delete(row);
  }

  /** A master that loses its position stays where it was. */
  noteMove(row: Row): void {
    const master = this.masters.get(row);
    const x = this.area.coordinate(row, 0);
    const y = this.area.coordinate(row, 1);
    if (!master || Number.isNaN(x) || Number.isNaN(y) || (x === master.x && y === master.y)) return;
    const { cell } = master;
    const { cells } = this.#grid;
    const key = this.#grid.keyAt(x, y);
    master.x = x;
    master.y = y;
    if (cell && cell.key !== key && cell.masters.length === 1 && !cells.has(key)) {
      // A lone master takes its cell along, with the cell's query and its share of the summary.
      cells.delete(cell.key);
      cells.set(key, cell);
      cell.key = key;
    }
    if (cell?.key === key) {
      this.#markMoved(cell);
      cell.noteMove(master);
      this.#place(cell);
    } else {
      if (cell) this.#leave(master, cell);
      this.#enter(master);
    }
  }

  override noteChanges(bucket: Bucket<RangeQuery>): void {
    if (!this.mustSweep) this.#dirty.add(bucket);
    super.noteChanges(bucket);
  }

  /** The bucket that was cut is remembered, and still has its changes. */
  override noteCut(): void {}

  override mayShow(): boolean {
    return true;
  }

  /** These are the rows that have changed in the halo, and all those round the masters that have changed. */
  override changes({ rows }: StateTable): (readonly Row[])[] | undefined {
    const boxes = this.#formerBoxes;
    for (const cell of this.#movedCells) {
      cell.tighten();
      boxes.push(this.#place(cell));
    }
    const lists = this.mustSweep ? undefined : this.#changesIn(boxes, rows as readonly Row[]);
    this.#formerBoxes = [];
    this.#movedCells.clear();
    this.#dirty.clear();
    return lists;
  }

  override search({ rows }: StateTable, found: SearchResult): void {
    found.reset(rows.length);
    const { marks, stamp } = found;
    const { host, range } = this.#grid;
    const leaves: Bucket<RangeQuery>[] = [];
    for (const [cell, { query }] of this.#reaches) {
      const { box } = query;
      let count = 0;
      for (const bucket of query.buckets) count = bucket.leavesIn(box, leaves, count);
      while (count > 0) {
        const { ids, points, size } = leaves[--count];
        found.graded += size;
        for (let i = 0; i < size; i++) {
          const x = points[2 * i];
          const y = points[2 * i + 1];
          if (!holdsPoint(box, x, y) || marks[ids[i]] > stamp || rows[ids[i]]?.from === host) continue;
          if (cell.isNear(x, y, range)) found.add(ids[i], Grade.Inside);
        }
      }
    }
  }

  override close(): void {
    const { halos } = this.#topic;
    const { host } = this.#grid;
    for (const cell of this.#reaches.keys()) this.#drop(cell);
    if (halos.get(host)?.delete(this) && halos.get(host)?.size === 0) halos.delete(host);
    this.#topic.release(this.#lease);
    super.close();
  }

  #changesIn(boxes: readonly Box[], rows: readonly Row[]): (readonly Row[])[] {
    const lists: (readonly Row[])[] = [];
    const near: Row[] = [];
    const { host } = this.#grid;
    const root = this.#lease.partition.roots.get(0);
    for (const bucket of this.#dirty) bucket.addChanges(lists);
    for (const box of boxes) {
      root?.visit(box, ({ changed, ids, points, size, low }) => {
        // A row may have left the box in the same tick as the masters did.
        if (changed) lists.push(changed);
        for (let i = 0; !low && i < size; i++) {
          if (holdsPoint(box, points[2 * i], points[2 * i + 1]) && rows[ids[i]].from !== host) near.push(rows[ids[i]]);
        }
      });
    }
    return [...new Set(lists), near];
  }

  #enter(master: Master): void {
    const { cells } = this.#grid;
    const key = this.#grid.keyAt(master.x, master.y);
    let cell = cells.get(key);
    if (cell) {
      this.#markMoved(cell);
      cell.add(master);
    } else {
      cell = new HaloCell(key, master);
      cells.set(key, cell);
      const { partition, hashes } = this.#lease;
      const box = this.#widen(cell, { x0: 0.5, y0: 0.5, x1: 0.5, y1: 0.5 });
      this.#reaches.set(cell, { query: new RangeQuery(this, partition, hashes, box), shared: this.#share?.(box) });
      this.#markMoved(cell);
    }
    this.#place(cell);
  }

  #leave(master: Master, cell: HaloCell): void {
    this.#markMoved(cell);
    cell.delete(master);
    if (cell.masters.length > 0) return;
    this.#grid.cells.delete(cell.key);
    this.#drop(cell);
  }

  #drop(cell: HaloCell): void {
    const { query, shared } = this.#reaches.get(cell) as Reach;
    this.#reaches.delete(cell);
    this.#movedCells.delete(cell);
    query.withdraw();
    shared?.release();
  }

  /** Call it before the cell changes. */
  #markMoved(cell: HaloCell): void {
    if (this.#movedCells.has(cell)) return;
    this.#movedCells.add(cell);
    // When many cells have changed, one sweep costs less than a look round each.
    if (4 * this.#formerBoxes.length > this.#reaches.size) this.mustSweep = true;
    if (!this.mustSweep) this.#formerBoxes.push({ ...(this.#reaches.get(cell) as Reach).query.box });
    this.owner.wake(this);
  }

  /** Moves the cell's query to its bounds, and returns the query's box. */
  #place(cell: HaloCell): Box {
    const { query, shared } = this.#reaches.get(cell) as Reach;
    this.#widen(cell, query.box);
    query.move();
    shared?.move(query.box);
    return query.box;
  }

  #widen({ x0, y0, x1, y1 }: Box, box: Box): Box {
    const { range } = this.#grid;
    // A hair further, so that rounding at an edge loses nothing.
    const reach = range + 4 * Number.EPSILON * Math.min(Number.MAX_VALUE, Math.max(range, -x0, -y0, x1, y1));
    box.x0 = x0 - reach;
    box.y0 = y0 - reach;
    box.x1 = x1 + reach;
    box.y1 = y1 + reach;
    return box;
  }
}
