// Turns the positions of a GPX or GeoJSON file into a trace.
import { counted } from '../../tooling/table.js';
import { byFrame, plainName } from './assemble.js';
import { readClock } from './clock.js';
import { TraceFault } from './fault.js';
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
  const isTimed = fixes.some(({ time }) => time !== '');
  const { frames, fps } = isTimed ? readTimes(fixes, countsFrames) : { frames: countOff(fixes), fps: undefined };
  // Loggers often write two fixes within one second, and a time with no fraction.
  const assembled = byFrame(
    fixes.map(({ id, lon, lat }) => ({ id, x: lon, y: lat })),
    frames,
  );
  const repeats = fixes.length - assembled.rows;
  const layout = [
    ...notes,
    'x = longitude, y = latitude',
    ...(isTimed ? [] : ['no times, so one position a frame']),
    ...(repeats > 0 ? [`${counted(repeats, 'position')} replaced by a later one with the same time`] : []),
  ];
  return { ...assembled, ...(fps === undefined ? {} : { fps }), layout: layout.join('; ') };
}

function countOff(fixes: readonly Fix[]): number[] {
  const counts = new Map<string, number>();
  return fixes.map(({ id }) => counts.set(id, (counts.get(id) ?? -1) + 1).get(id) as number);
}

/** By the rules of a table's column of times, in which each fix has a line. */
function readTimes(fixes: readonly Fix[], countsFrames: boolean): { frames: number[]; fps?: number } {
  const untimed = fixes.find(({ time }) => time === '');
  if (untimed) throw untimed.error('it has no time, but others have; give it one or remove it');
  const cells = fixes.map(({ time }) => time);
  const name = countsFrames ? 'frame' : 'time';
  const column: Column = { index: -1, name, cells, lines: [...cells.keys()], numbers: cells.map(Number) };
  try {
    return readClock(column, { separator: ',', preamble: [], columns: [column] }, !countsFrames);
  } catch (error) {
    throw error instanceof TraceFault ? fixes[error.line ?? 0].error(error.message) : error;
  }
}
