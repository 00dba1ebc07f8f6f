// Turns the positions of a GPX or GeoJSON file into a trace.
import { counted } from '../../tooling/table.js';
import { byFrame, plainName } from './assemble.js';
import { readClock } from './clock.js';
import { TraceFault } from './fault.js';
import { inOnePiece } from './longitudes.js';
import { findIdByPaths } from './one-device.js';
import type { Column, Trace } from './types.js';

/** One position of one object. */
export interface Fix {
  readonly id: string;
  readonly lon: number;
  readonly lat: number;
  /** As the file has it, or empty. */
  readonly time: string;
  /** An error that names the fix's place in the file. */
  error(problem: string): Error;
}

export interface Recording {
  readonly fixes: readonly Fix[];
  /** What was read and passed over, as parts of the trace's layout. */
  readonly notes: readonly string[];
  /** The fixes have frame numbers in place of times. */
  readonly countsFrames?: boolean;
}

/** Returns a function that gives each name back, with a number if it has come before. */
export function distinctNames(): (name: string) => string {
  const counts = new Map<string, number>();
  return function distinct(given: string): string {
    const name = plainName(given);
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    return count === 1 ? name : distinct(`${name} (${count})`);
  };
}

export function traceOf({ fixes, notes, countsFrames = false }: Recording): Trace {
  const clock = clockOf(fixes, countsFrames);
  const { frames, fps } = clock ?? { frames: countOff(fixes), fps: undefined };
  const longitudes = fixes.map(({ lon }) => lon);
  const xs = inOnePiece(longitudes);
  // Loggers often write two fixes within one second, and a time with no fraction.
  const assembled = byFrame(
    fixes.map(({ id, lat }, at) => ({ id, x: xs[at], y: lat })),
    frames,
  );
  const repeats = fixes.length - assembled.rows;
  const layout = [
    ...notes,
    `x = longitude${xs === longitudes ? '' : ' from 0 to 360'}, y = latitude`,
    ...(clock ? [] : ['no times, so one position a frame']),
    ...(repeats > 0 ? [`${counted(repeats, 'position')} replaced by a later one with the same time`] : []),
  ];
  return { ...assembled, ...(fps === undefined ? {} : { fps }), layout: layout.join('; ') };
}

/** The property that tells the fixes of several objects apart, by the paths that it gives. Each has a value for each fix. */
export function findIdOfFixes(fixes: readonly Fix[], properties: ReadonlyMap<string, string[]>): string | undefined {
  const frames = clockOf(fixes, false)?.frames ?? [...fixes.keys()];
  const lists = { frame: frames, lon: fixes.map(({ lon }) => lon), lat: fixes.map(({ lat }) => lat) };
  const [frame, x, y] = Object.entries(lists).map(([name, values]) => columnOf(name, values.map(String)));
  return findIdByPaths(
    { frame, x, y },
    Array.from(properties, ([name, cells]) => columnOf(name, cells)),
  )?.name;
}

/** Each fix has a line. */
function columnOf(name: string, cells: string[]): Column {
  return {
    index: -1,
    name,
    cells,
    lines: [...cells.keys()],
    numbers: cells.map((cell) => (cell === '' ? Number.NaN : Number(cell))),
  };
}

/** There is none if the fixes have no times, or if all of a path has the same one, as route planners write it. */
function clockOf(fixes: readonly Fix[], countsFrames: boolean): ReturnType<typeof readTimes> | undefined {
  const [first] = fixes;
  const isOneMoment = fixes.every(({ time }) => time === first.time);
  const isUntimed = isOneMoment && (first.time === '' || new Set(fixes.map(({ id }) => id)).size < fixes.length);
  return isUntimed ? undefined : readTimes(fixes, countsFrames);
}

function countOff(fixes: readonly Fix[]): number[] {
  const counts = new Map<string, number>();
  return fixes.map(({ id }) => counts.set(id, (counts.get(id) ?? -1) + 1).get(id) as number);
}

/** By the rules of a table's column of times. */
function readTimes(fixes: readonly Fix[], countsFrames: boolean): { frames: number[]; fps?: number } {
  const untimed = fixes.find(({ time }) => time === '');
  if (untimed) throw untimed.error('it has no time, but others have; give it one or remove it');
  const column = columnOf(
    countsFrames ? 'frame' : 'time',
    fixes.map(({ time }) => time),
  );
  try {
    return readClock(column, { separator: ',', preamble: [], columns: [column] }, !countsFrames);
  } catch (error) {
    throw error instanceof TraceFault ? fixes[error.line ?? 0].error(error.message) : error;
  }
}
