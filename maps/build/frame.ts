import type { Level, Pair } from '../level.js';

/** Straight pieces of the walkable area's boundary, as x0, y0, x1, y1 in whole steps. Direction has no meaning. */
export type Segments = number[];

/** The lattice of whole steps that a level is rounded to. Its origin is the level's top left corner. */
export class Frame {
  /** Steps per map unit: a power of ten, so that decimal coordinates stay exact. */
  readonly scale: number;
  readonly width: number;
  readonly height: number;
  /** From 1,000 to 10,000 steps. */
  readonly cell: number;

  constructor(private readonly level: Level) {
    const magnitude = Number(level.cellSize.toExponential().split('e')[1]);
    this.scale = Number(`1e${3 - magnitude}`);
    this.width = Math.round(level.width * this.scale);
    this.height = Math.round(level.height * this.scale);
    this.cell = Math.round(level.cellSize * this.scale);
  }

  toSteps([x, y]: Pair): { x: number; y: number } {
    return { x: Math.round((x - this.level.x) * this.scale), y: Math.round((y - this.level.y) * this.scale) };
  }
}

/** Numbers distinct points in the order in which they are first given. */
export class PointList {
  /** x and y of each point. */
  readonly coordinates: number[] = [];
  // Rows of columns, since x and y together overflow the integers that a Map hashes quickly.
  private readonly rows = new Map<number, Map<number, number>>();

  get count(): number {
    return this.coordinates.length / 2;
  }

  add(x: number, y: number): number {
    let row = this.rows.get(y);
    if (!row) {
      row = new Map();
      this.rows.set(y, row);
    }
    let index = row.get(x);
    if (index === undefined) {
      index = this.count;
      row.set(x, index);
      this.coordinates.push(x, y);
    }
    return index;
  }

  /** The number of each end of each segment. */
  addEnds(segments: Segments): Int32Array {
    const ends = new Int32Array(segments.length / 2);
    for (let i = 0; i < ends.length; i++) ends[i] = this.add(segments[2 * i], segments[2 * i + 1]);
    return ends;
  }
}
