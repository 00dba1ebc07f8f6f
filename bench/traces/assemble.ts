import { show } from '../../base/errors.js';
import { cellFault, TraceFault } from './fault.js';
import { requireNumbers } from './numbers.js';
import { type Column, ONLY_ID, type Placed, type Trace, type TraceSample } from './types.js';

type Assembled = Omit<Trace, 'fps' | 'layout'>;

/** Checks every row of a table. `frames` holds the frame of each row. With no column for the id, there is one object. */
export function assemble(roles: Placed, frames: number[]): Assembled {
  const ids = roles.id ? readIds(roles.id) : frames.map(() => ONLY_ID);
  const xs = requireNumbers(roles.x, 'x');
  const ys = requireNumbers(roles.y, 'y');
  const { cells, lines } = roles.frame;
  const samples = ids.map((id, row) => ({ id, x: xs[row], y: ys[row] }));
  return byFrame(samples, frames, (row, earlier) => {
    const subject = roles.id ? `id ${show(ids[row])}` : 'there is no id, and the one object';
    const problem = `${subject} appears twice in frame ${show(cells[row])}, first on line ${lines[earlier]}`;
    throw new TraceFault(`${problem}; remove one row, or choose the frame and id with --columns`, lines[row]);
  });
}

/** Groups samples by their frames. Of an id's samples in one frame the last counts, unless `repeated` throws. */
export function byFrame(
  samples: readonly TraceSample[],
  frames: readonly number[],
  repeated?: (row: number, earlier: number) => void,
): Assembled {
  const bounds = { minX: Infinity, minY: Infinity, maxX: -Infinity, maxY: -Infinity };
  const rowsByFrame = new Map<number, Map<string, number>>();
  let rows = 0;
  for (const [row, { id, x, y }] of samples.entries()) {
    const rowById = rowsByFrame.get(frames[row]) ?? new Map<string, number>();
    const earlier = rowById.get(id);
    if (earlier === undefined) rows++;
    else repeated?.(row, earlier);
    rowsByFrame.set(frames[row], rowById.set(id, row));
    bounds.minX = Math.min(bounds.minX, x);
    bounds.minY = Math.min(bounds.minY, y);
    bounds.maxX = Math.max(bounds.maxX, x);
    bounds.maxY = Math.max(bounds.maxY, y);
  }
  return {
    rows,
    ids: [...new Set(samples.map(({ id }) => id))],
    frames: [...rowsByFrame]
      .sort(([a], [b]) => a - b)
      .map(([frame, rowById]) => ({ frame, samples: Array.from(rowById.values(), (row) => samples[row]) })),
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
export function plainName(name: string): string {
  return name
    .normalize()
    .replace(/[\u2018\u2019]/g, "'")
    .replace(/[\u201c\u201d]/g, '"')
    .replace(/[\u2010-\u2014]/g, '-')
    .replace(/\s+/g, ' ');
}
