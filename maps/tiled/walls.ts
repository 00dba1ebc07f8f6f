import { quote, within } from '../error.js';
import type { Pair, Shape, WallGrid, WallLayer } from '../level.js';
import { checkLimit, LIMITS } from '../limits.js';
import { fields, text } from '../read/values.js';
import type { Assets } from './assets.js';
import { type Block, forEachFilledCell, type Layer, nameOf } from './layers.js';
import type { TiledProjection } from './projection.js';
import type { WallRule } from './rules.js';
import { cellShapes, moved, objectShapes, tileObjectShapes } from './shapes.js';

/** What a tile id puts in its cell: nothing, a whole blocked cell, or shapes on the screen. */
type Filling = 'open' | 'blocked' | readonly Shape[];

/** Gathers the walls that a rule finds, on the ground. */
export class WallCollector {
  readonly shapes: Shape[] = [];
  readonly layers: WallLayer[] = [];
  /** One grid for each offset that layers have. */
  readonly grids = new Map<string, WallGrid>();
  private corners = 0;

  constructor(
    private readonly extent: Block,
    private readonly projection: TiledProjection,
    private readonly assets: Assets,
  ) {}

  take(layer: Layer, rule: WallRule): void {
    const name = nameOf(layer);
    const reasons = new Set<string>();
    const before = this.shapes.length;
    const cells = within(`layer ${quote(name)}`, () => {
      this.takeObjects(layer, rule, reasons);
      return this.takeCells(layer, rule, reasons);
    });
    const shapes = this.shapes.length - before;
    if (cells + shapes > 0) this.layers.push({ name, reason: [...reasons].join('; '), cells, shapes });
  }

  private takeObjects(layer: Layer, rule: WallRule, reasons: Set<string>): void {
    const { projection } = this;
    for (const [i, item] of layer.objects.entries()) {
      const own = fields(item, 'an object');
      within(`object ${text(own.id) || `number ${i + 1}`}`, () => {
        const object = this.assets.object(own);
        const { source, tile, id } = object;
        const reason = rule(layer, tile, object);
        if (!reason) return;
        const shapes = tile ? tileObjectShapes(source, tile, id, projection) : objectShapes(source, projection);
        if (shapes.length > 0) reasons.add(reason);
        this.add(shapes, layer.offset);
      });
    }
  }

  private takeCells(layer: Layer, rule: WallRule, reasons: Set<string>): number {
    const { projection, extent } = this;
    const fillings = new Map<number, Filling>();
    const fillingOf = (id: number): Filling => {
      const tile = this.assets.tile(id);
      const reason = rule(layer, tile);
      if (!reason) return 'open';
      reasons.add(reason);
      const shapes = cellShapes(tile, id, projection);
      return shapes.length === 0 || this.isWholeCell(shapes) ? 'blocked' : shapes;
    };

    let grid: WallGrid | undefined;
    let cells = 0;
    forEachFilledCell(layer, (column, row, id) => {
      const x = column - extent.column;
      const y = row - extent.row;
      if (x < 0 || y < 0 || x >= extent.columns || y >= extent.rows) return;
      let filling = fillings.get(id);
      if (!filling) {
        filling = fillingOf(id);
        // Real layers use a few thousand ids; noise could fill the memory with them.
        if (fillings.size < 100_000) fillings.set(id, filling);
      }
      if (filling === 'blocked') {
        grid ??= this.gridAt(layer.offset);
        grid.blocked[y * extent.columns + x] = 1;
        cells++;
      } else if (filling !== 'open') {
        const [left, top] = projection.toScreen([column * projection.cellWidth, row * projection.cellHeight]);
        this.add(filling, [left + layer.offset[0], top + layer.offset[1]]);
      }
    });
    return cells;
  }

  private isWholeCell(shapes: readonly Shape[]): boolean {
    const { cellWidth, cellHeight } = this.projection;
    if (shapes.length !== 1 || !shapes[0].isClosed) return false;
    const corners = shapes[0].points.map((point) => {
      const [x, y] = this.projection.toGround(point);
      return `${+(x / cellWidth).toFixed(6)}${+(y / cellHeight).toFixed(6)}`;
    });
    const rounds = ['00 10 11 01 00 10 11', '01 11 10 00 01 11 10'];
    return corners.length === 4 && rounds.some((round) => ` ${round} `.includes(` ${corners.join(' ')} `));
  }

  private add(shapes: readonly Shape[], [left, top]: Pair): void {
    for (const shape of moved(shapes, ([x, y]) => this.projection.toGround([left + x, top + y]))) {
      this.corners += shape.points.length;
      checkLimit(this.corners, LIMITS.shapeCorners, 'wall corners');
      this.shapes.push(shape);
    }
  }

  private gridAt(offset: Pair): WallGrid {
    const known = this.grids.get(offset.join());
    if (known) return known;
    const { column, row, columns, rows } = this.extent;
    const { cellWidth, cellHeight } = this.projection;
    checkLimit((this.grids.size + 1) * columns * rows, LIMITS.cellsInAllLayers, 'cells in all its layers');
    const [dx, dy] = this.projection.toGround(offset);
    const blocked = new Uint8Array(columns * rows);
    const grid = {
      x: column * cellWidth + dx,
      y: row * cellHeight + dy,
      columns,
      rows,
      cellWidth,
      cellHeight,
      blocked,
    };
    this.grids.set(offset.join(), grid);
    return grid;
  }
}
