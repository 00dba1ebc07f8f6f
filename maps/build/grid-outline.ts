import type { WallGrid } from '../level.js';
import { checkLimit, LIMITS } from '../limits.js';
import type { CoordinateFrame } from './frame.js';
import type { Segments } from './segments.js';

/**
 * The straight runs between blocked and open cells, each directed so that the blocked side is on its left.
 * `outside` is 1 if what surrounds the grid counts as blocked.
 */
export function gridOutline(grid: WallGrid, frame: CoordinateFrame, outside: 0 | 1): Segments {
  const { columns, rows, blocked } = grid;
  const segments: Segments = [];
  const add = (column0: number, row0: number, column1: number, row1: number, isForward: boolean): void => {
    const a = frame.toSteps([grid.x + column0 * grid.cellWidth, grid.y + row0 * grid.cellHeight]);
    const b = frame.toSteps([grid.x + column1 * grid.cellWidth, grid.y + row1 * grid.cellHeight]);
    if (isForward) segments.push(a.x, a.y, b.x, b.y);
    else segments.push(b.x, b.y, a.x, a.y);
    checkLimit(segments.length / 4, LIMITS.vertices, 'wall corners');
  };

  // A run ends wherever the difference across it changes, which happens only at a corner of a wall.
  const runTops = new Int32Array(columns + 1);
  for (let row = 0; row <= rows; row++) {
    let runLeft = 0;
    let aboveLeft: number = outside;
    let left: number = outside;
    for (let column = 0; column <= columns; column++) {
      const above = row > 0 && column < columns ? blocked[(row - 1) * columns + column] : outside;
      const here = row < rows && column < columns ? blocked[row * columns + column] : outside;
      if (here - above !== left - aboveLeft) {
        if (left !== aboveLeft) add(runLeft, row, column, row, left === 1);
        if (above !== aboveLeft) add(column, runTops[column], column, row, aboveLeft === 1);
        runLeft = column;
        runTops[column] = row;
      }
      aboveLeft = above;
      left = here;
    }
  }
  return segments;
}
