// The bounds on a map's size, so that a bad file is refused quickly.
import { MapError } from './error.js';

/** What a map may hold. Each is checked before the memory or time that it guards is spent. */
export const LIMITS = {
  /** A map together with its tilesets and templates. */
  fileBytes: 64 * 1024 * 1024,
  cellsPerSide: 16_384,
  cells: 4096 * 4096,
  cellsInAllLayers: 4 * 4096 * 4096,
  groupDepth: 64,
  /** Corners of walls that are not whole cells. They cost far more than a grid's, since they may overlap. */
  shapeCorners: 200_000,
  /** Pairs of such walls' edges that cross. */
  crossings: 200_000,
  /** Pairs of edges that are near enough to need that test. */
  crowdedPairs: 50_000_000,
  /** Corners of tiles; there are one to two tiles for each. */
  vertices: 500_000,
} as const;

export function checkLimit(count: number, limit: number, what: string, advice?: string): void {
  if (count <= limit) return;
  throw new MapError(`too large: it has more than ${limit} ${what}${advice ? `; ${advice}` : ''}`);
}

export function checkSides(columns: number, rows: number): void {
  if (Math.max(columns, rows) <= LIMITS.cellsPerSide) return;
  throw new MapError(`too large: it is ${columns} by ${rows} cells, and a side may have ${LIMITS.cellsPerSide}`);
}

export function checkGrid(columns: number, rows: number): void {
  checkSides(columns, rows);
  checkLimit(columns * rows, LIMITS.cells, `cells (${columns} by ${rows})`);
}
