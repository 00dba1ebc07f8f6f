import { show } from '../../base/errors.js';
import { cellFault, TraceFault } from './fault.js';
import { requireNumbers } from './numbers.js';
import type { Column, Roles, Trace, TraceSample } from './types.js';

/** Checks every row and groups the samples by frame. `frames` holds the frame of each row. */
export function assemble(roles: Roles, frames: number[]): Omit<Trace, 'fps' | 'layout'> {
  const ids = readIds(roles.id);
  const xs = requireNumbers(roles.x, 'x');
  const ys = requireNumbers(roles.y, 'y');
  const bounds = { minX: Infinity, minY: Infinity, maxX: -Infinity, maxY: -Infinity };
  const rowsByFrame = new Map<number, Map<string, number>>();

  for (const [row, id] of ids.entries()) {
    const rowById = rowsByFrame.get(frames[row]) ?? new Map<string, number>();
    const earlier = rowById.get(id);
    if (earlier !== undefined) {
      const { cells, lines } = roles.frame;
      const problem = `id ${show(id)} appears twice in frame ${show(cells[row])}, first on line ${lines[earlier]}`;
      throw new TraceFault(`${problem}; remove one row, or choose the frame and id with --columns`, lines[row]);
    }
    rowsByFrame.set(frames[row], rowById.set(id, row));
    bounds.minX = Math.min(bounds.minX, xs[row]);
    bounds.minY = Math.min(bounds.minY, ys[row]);
    bounds.maxX = Math.max(bounds.maxX, xs[row]);
    bounds.maxY = Math.max(bounds.maxY, ys[row]);
  }

  const sampleOf = ([id, row]: [string, number]): TraceSample => ({ id, x: xs[row], y: ys[row] });
  return {
    rows: ids.length,
    ids: [...new Set(ids)],
    frames: [...rowsByFrame]
      .sort(([a], [b]) => a - b)
      .map(([frame, rowById]) => ({ frame, samples: Array.from(rowById, sampleOf) })),
    bounds,
  };
}

function readIds(column: Column): string[] {
  return column.cells.map((cell, row) => {
    if (/^(|nan|-?inf(inity)?|null|#?n\/a|#[a-z/0]+[!?])$/i.test(cell)) {
      throw cellFault(column, row, 'but every row needs an id; fill it in or remove the row');
    }
    // `1.0` is a number in disguise. `007`, a hash like `12e3` and a serial too long for a double are names.
    const isRespelled = !/^\d+(e\d+)?$/i.test(cell) && Number.isSafeInteger(column.numbers[row]);
    return isRespelled ? String(column.numbers[row]) : plainName(cell);
  });
}

/** Editors change quotes, dashes and spaces as one types, which must not split one object into two. */
function plainName(name: string): string {
  return name
    .normalize()
    .replace(/[\u2018\u2019]/g, "'")
    .replace(/[\u201c\u201d]/g, '"')
    .replace(/[\u2010-\u2014]/g, '-')
    .replace(/\s+/g, ' ');
}
