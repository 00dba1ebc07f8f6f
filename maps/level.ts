// A map as its file describes it, before it is cut into tiles. Every reader produces this.

export type Pair = readonly [x: number, y: number];

/** Blocked cells, row by row. */
export interface WallGrid {
  readonly x: number;
  readonly y: number;
  readonly columns: number;
  readonly rows: number;
  readonly cellWidth: number;
  readonly cellHeight: number;
  readonly blocked: Uint8Array;
}

/** A filled polygon or, if not closed, a thin wall along a line. */
export interface Shape {
  readonly points: readonly Pair[];
  readonly isClosed: boolean;
}

/** A layer that walls were taken from. */
export interface WallLayer {
  /** With its groups, as in `house/collision`. */
  readonly name: string;
  /** Why it was taken, as a phrase for people. */
  readonly reason: string;
  readonly cells: number;
  readonly shapes: number;
}

export type MapFormat = 'moving-ai' | 'tiled-xml' | 'tiled-json' | 'polygons';

/** What every reader produces: a rectangle and the walls in it, in map units. */
export interface Level {
  readonly format: MapFormat;
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  readonly cellSize: number;
  readonly grids: readonly WallGrid[];
  readonly shapes: readonly Shape[];
  readonly wallLayers: readonly WallLayer[];
  readonly warnings: readonly string[];
}
