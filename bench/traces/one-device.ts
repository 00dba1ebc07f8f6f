// Tells the trace of one device, which needs no id, from a crowd whose id column has no known name.
import { inOnePiece } from './longitudes.js';
import { meanStep, readingOf } from './motion.js';
import { type Profile, profileOf } from './profile.js';
import { holdsTimestamps } from './timestamps.js';
import type { Column, Placed } from './types.js';

/** How many times shorter the steps must become when a column is taken for the id. */
const CLEAR_RATIO = 2;
/** A few times may be repeated, so that they are reported by line and do not hide the columns. */
const MOST_REPEATS = 0.02;

/**
 * Whether the rows are one path. They are if each has a time of its own, and none of the `candidates` for the id sorts them
 * into smoother paths. A count of satellites does not: it only makes a path skip rows. If one does, it is returned.
 */
export function findOneDevice(
  { frame, x, y }: Placed,
  candidates: readonly Column[],
): { readonly isOne: boolean; readonly id?: Column } {
  const rows = frame.cells.length;
  if (rows < 2 || rows - profileOf(frame).distinct > MOST_REPEATS * rows) return { isOne: false };
  const id = findIdByPaths({ frame, x, y }, candidates);
  return { isOne: !id, id };
}

/** The candidate that sorts the rows into the smoothest paths, if those are clearly smoother than one path of all. */
export function findIdByPaths({ frame, x, y }: Placed, candidates: readonly Column[]): Column | undefined {
  const east = /^(lon|lng)/i.test(x.name) ? { ...x, numbers: inOnePiece(x.numbers) } : x;
  const [times, xs, ys] = [frame, east, y].map(profileOf);
  const stepUnder = (id: Profile): number => meanStep(readingOf(times, id), xs, ys);
  const wholeStep = stepUnder({ ...times, codes: times.codes.map(() => 0), distinct: 1 });
  const [best] = candidates
    .filter((column) => !holdsTimestamps(column))
    .map(profileOf)
    .filter(({ kind, distinct }) => (kind === 'whole' || kind === 'text') && 2 * distinct <= frame.cells.length)
    .map((id) => ({ id: id.column, step: stepUnder(id) }))
    .filter(({ step }) => CLEAR_RATIO * step < wholeStep)
    .sort((a, b) => a.step - b.step);
  return best?.id;
}
