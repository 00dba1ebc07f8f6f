// The grid by which DynFilter measures traffic and thins it. A cell's layer is its distance, in cells, from the
// viewer's cell. `dynfilter.ts` explains units and ratios.
import { withRoom } from '../../base/arrays.js';
import { cosOfLatitude, METRES_PER_DEGREE } from '../../base/globe/sphere.js';

/** One of the DynFilter paper's square tiles, with the traffic that has been counted there in the present unit. */
export class Cell {
  readonly column: number;
  readonly row: number;
  /** The filtering ratio: the share of changes that is left out for viewers in the outermost layer. */
  ratio = 0;
  /** By layer, the share of changes that is sent. Layer 0 is the high-frequency channel, and keeps all. */
  readonly kept: number[];
  /**
   * By layer: the bytes sent, the updates sent, and the bytes that would have been sent with no thinning (equation 2 of
   * the paper).
   */
  readonly bytes: number[];
  readonly updates: number[];
  readonly demand: number[];
  /** By layer, the share of bytes that is sent. */
  readonly #costs: number[];
  /** Distinct objects whose changes were seen here. */
  objects = 0;

  constructor(column: number, row: number, layers: number) {
    this.column = column;
    this.row = row;
    const filled = (value: number): number[] => Array.from({ length: layers }, () => value);
    [this.kept, this.bytes, this.updates, this.demand] = [filled(1), filled(0), filled(0), filled(0)];
    this.#costs = filled(1);
  }

  count(layer: number, bytes: number): void {
    this.bytes[layer] += bytes;
    this.updates[layer]++;
    this.demand[layer] += bytes / this.#costs[layer];
  }

  setRatio(ratio: number): void {
    this.ratio = ratio;
    for (let layer = 1; layer < this.kept.length; layer++) {
      this.kept[layer] = keptAt(ratio, layer, this.kept.length);
      this.#costs[layer] = costAt(ratio, layer, this.kept.length);
    }
  }

  startUnit(): void {
    for (const list of [this.bytes, this.updates, this.demand]) list.fill(0);
    this.objects = 0;
  }
}

/** Each layer is slower than the last by the same factor, and the outermost is thinned by `ratio`. */
function keptAt(ratio: number, layer: number, layers: number): number {
  return layer === layers - 1 ? 1 - ratio : (1 - ratio) ** (layer / (layers - 1));
}

/** The paper takes bytes to fall as updates do. But moves that are half as many lie further apart, and are about an eighth larger. */
export function costAt(ratio: number, layer: number, layers: number): number {
  const kept = keptAt(ratio, layer, layers);
  return kept * (1 - Math.log2(kept) / 8);
}

/** What a grid needs from its `DynFilter`. */
export interface GridOwner {
  readonly layers: number;
  /** The number of the present unit, which rises by one with each. */
  readonly unit: number;
  /** The filtering ratio for a cell that has not been measured yet. */
  readonly defaultRatio: number;
  /**
   * A grid with no cells is about to get one. Returns the grid of that name which has the cells, which may be this one.
   * Watches that were opened at different times have different grids, but only one of those ever has cells.
   */
  gridInUse(empty: CellGrid): CellGrid;
}

/** What `CellGrid.places` has for each row. */
export const enum Place {
  /** The time of the tick in which the rest was found. */
  TimeMs = 0,
  Column = 1,
  Row = 2,
  /** The share of its changes that viewers in the outermost layer are sent. */
  Kept = 3,
  Stride = 4,
}

/** The cells of one topic and pair of axes. Only those with traffic exist. */
export class CellGrid {
  readonly topic: string;
  readonly name: string;
  readonly cells = new Map<number, Cell>();
  readonly side: number;
  /** `side` is then in metres. Each row of cells is a band of latitude, with as many columns as fit round it. */
  readonly isOnGlobe: boolean;
  readonly outermostLayer: number;
  /** By row id. A row is placed once in a tick, for all who see it. */
  places = new Float64Array(0);
  readonly cellOf: (Cell | undefined)[] = [];
  readonly #owner: GridOwner;
  /** By row id, the last unit in which the row was counted. */
  #countedIn = new Int32Array(0);

  constructor(owner: GridOwner, name: string, topic: string, side: number, isOnGlobe: boolean) {
    this.isOnGlobe = isOnGlobe;
    this.#owner = owner;
    this.name = name;
    this.topic = topic;
    this.side = side;
    this.outermostLayer = owner.layers - 1;
  }

  /** The grid that has this one's cells, with room in `places` for so many rows. */
  inUse(rowCount: number): CellGrid {
    const grid = this.cells.size > 0 ? this : this.#owner.gridInUse(this);
    if (rowCount > grid.cellOf.length) grid.#grow(rowCount);
    return grid;
  }

  place(id: number, x: number, y: number, timeMs: number): void {
    const { places } = this;
    const height = this.isOnGlobe ? this.side / METRES_PER_DEGREE : this.side;
    const row = Math.floor(y / height);
    const column = Math.floor((this.isOnGlobe ? x * Math.abs(cosOfLatitude((row + 0.5) * height)) : x) / height);
    const at = Place.Stride * id;
    const isCounted = this.#countedIn[id] === this.#owner.unit;
    if (!isCounted || column !== places[at + Place.Column] || row !== places[at + Place.Row]) {
      // Cells 32,768 apart share a ratio, which keeps keys small.
      const key = ((column & 0x7fff) << 15) | (row & 0x7fff);
      const cell = this.cells.get(key) ?? this.#add(key, column, row);
      if (!isCounted) cell.objects++;
      this.#countedIn[id] = this.#owner.unit;
      this.cellOf[id] = cell;
    }
    places[at + Place.TimeMs] = timeMs;
    places[at + Place.Column] = column;
    places[at + Place.Row] = row;
    places[at + Place.Kept] = 1 - (this.cellOf[id] as Cell).ratio;
  }

  #grow(rowCount: number): void {
    this.places = withRoom(this.places, Place.Stride * rowCount);
    this.#countedIn = withRoom(this.#countedIn, rowCount);
    while (this.cellOf.length < rowCount) this.places[Place.Stride * (this.cellOf.push(undefined) - 1)] = -1;
  }

  #add(key: number, column: number, row: number): Cell {
    const cell = new Cell(column, row, this.#owner.layers);
    cell.setRatio(this.#owner.defaultRatio);
    this.cells.set(key, cell);
    return cell;
  }
}
