// Turns a trace's column of frames or times into frame numbers, and finds its frame rate.
import { show } from '../../base/errors.js';
import { cellFault, TraceFault } from './fault.js';
import { namesDate, namesFrames, namesTime, unitsPerSecond } from './names.js';
import { looksNumeric, requireNumbers } from './numbers.js';
import { share } from './stats.js';
import type { Table } from './table.js';
import { holdsTimestamps, readTimestamps } from './timestamps.js';
import type { Column } from './types.js';

const RATE = String.raw`(-?\d+(?:[.,]\d+)?)(?:/(\d+))?`;
const RATE_NAME = '(?:frame[ _-]?rate|fps|frames per second)';
const STATED_RATES = [
  new RegExp(String.raw`\b${RATE_NAME}(?: ?[[(]\w+[\])])?"?\s*[:=,;\t][\s"]*${RATE}`, 'i'),
  new RegExp(String.raw`(?<![\d.,])${RATE} ?(?:fps|frames per second)\b`, 'i'),
  new RegExp(String.raw`\b${RATE_NAME} +${RATE}`, 'i'),
];

/** The frame of each row. */
export interface TraceClock {
  frames: number[];
  fps?: number;
  /** The column held times, which were turned into frames. */
  isTime: boolean;
}

export function readClock(column: Column, table: Table, isTime: boolean): TraceClock {
  const seconds = readSeconds(column, table, isTime);
  if (seconds) return { ...toFrames(seconds), isTime: true };
  const frames = requireNumbers(column, 'a frame');
  const row = frames.findIndex((frame) => !Number.isSafeInteger(frame));
  if (row >= 0) {
    const fix = `correct it${column.index < 0 ? '' : `, or pass --columns time=${column.index + 1} if the column holds seconds`}`;
    throw cellFault(column, row, `but a frame must be a whole number; ${fix}`);
  }
  return { frames, fps: statedFps(table.preamble) ?? impliedFps(frames, column, table), isTime: false };
}

/** A column in seconds, or nothing if it counts frames or its unit is unknown. */
function readSeconds(column: Column, table: Table, isTime: boolean): number[] | undefined {
  if (holdsTimestamps(column)) {
    const times = readTimestamps(column);
    const dates = table.columns.find((other) => other !== column && namesDate(other.name) && holdsTimestamps(other));
    if (!dates || !/^\d+:/.test(column.cells[0])) return times;
    return readTimestamps(dates).map((midnight, row) => midnight + times[row]);
  }
  if (namesFrames(column.name) && !isTime) return undefined;
  if (column.numbers.every(Number.isNaN) && !looksNumeric(column.cells[0])) {
    throw cellFault(column, 0, 'which is not a frame or a time; write a number, or a time like 2024-05-01T12:00:00Z');
  }
  const values = requireNumbers(column, 'a frame or time');
  // Unix times of this century have 10, 13, 16 or 19 digits, which gives their unit away.
  const epochUnit = [1, 1e3, 1e6, 1e9].find((unit) => values.every((time) => time / unit > 9e8 && time / unit < 5e9));
  const wholeShare = share(values, Number.isInteger);
  const looksLikeSeconds = isTime || wholeShare <= 0.9 || (wholeShare < 1 && namesTime(column.name));
  if (looksLikeSeconds && !isTime && !unitsPerSecond(column.name) && mayBeSpreadsheetDays(values)) {
    const fix = `save the column as dates and times, or pass --columns time=${column.index + 1} for seconds`;
    throw cellFault(column, 0, `which may be seconds or a spreadsheet's count of days; ${fix}`);
  }
  const unit = unitsPerSecond(column.name) ?? epochUnit ?? (looksLikeSeconds ? 1 : undefined);
  return unit === undefined ? undefined : values.map((value) => (value - values[0]) / unit);
}

/** Spreadsheets count days from 1900, so a week's recording in this century lies in a narrow band. */
function mayBeSpreadsheetDays(values: number[]): boolean {
  return values.every((value) => value > 36_525 && value < 73_050 && Math.abs(value - values[0]) < 7);
}

/** Frames count from the first time: in sampling intervals if there is a steady one, else in milli- or microseconds. */
function toFrames(seconds: number[]): Pick<TraceClock, 'frames' | 'fps'> {
  const times = [...new Set(seconds)].sort((a, b) => a - b);
  if (times.length === 1) return { frames: seconds.map(() => 0) };
  const gaps = times.slice(1).map((time, at) => time - times[at]);
  const shortest = gaps.reduce((least, gap) => Math.min(least, gap));
  // Rounding each gap, not each time, keeps 0.033, 0.067, 0.1 on the grid of 30 a second however long they go on.
  const intervals = gaps.reduce((sum, gap) => sum + Math.round(gap / shortest), 0);
  const steadyFps = intervals / (times[times.length - 1] - times[0]);
  const frameAt = (time: number, fps: number): number => (time - times[0]) * fps;
  const isSteady = times.every(
    (time) => Math.abs(frameAt(time, steadyFps) - Math.round(frameAt(time, steadyFps))) < 0.1,
  );
  const fps = isSteady ? steadyFps : shortest >= 0.002 ? 1e3 : 1e6;
  return { frames: seconds.map((time) => Math.round(frameAt(time, fps))), fps: tidy(fps) };
}

function statedFps(preamble: string[]): number | undefined {
  for (const [at, line] of preamble.entries()) {
    const match = STATED_RATES.map((pattern) => pattern.exec(line)).find(Boolean);
    if (!match) continue;
    const fps = Number(match[1].replace(',', '.')) / Number(match[2] ?? 1);
    if (fps > 0 && Number.isFinite(fps)) return fps;
    throw new TraceFault(`the frame rate in ${show(line)} must be above 0; correct it or remove the line`, at + 1);
  }
  return undefined;
}

/** The rate at which frames advance against a time column beside them, if they keep in step with it. */
function impliedFps(frames: number[], frameColumn: Column, table: Table): number | undefined {
  const column = table.columns.find((other) => other !== frameColumn && namesTime(other.name));
  let seconds: number[] | undefined;
  try {
    seconds = column && readSeconds(column, table, false);
  } catch (error) {
    // The trace does not depend on this column, so a gap in it costs only the frame rate.
    if (!(error instanceof TraceFault)) throw error;
  }
  if (!seconds) return undefined;
  const first = frames.reduce((best, frame, row) => (frame < frames[best] ? row : best), 0);
  const last = frames.reduce((best, frame, row) => (frame > frames[best] ? row : best), 0);
  const span = frames[last] - frames[first];
  const fps = span / (seconds[last] - seconds[first]);
  const isInStep = seconds.every(
    (time, row) => Math.abs((time - seconds[first]) * fps - (frames[row] - frames[first])) <= span * 0.05,
  );
  return fps > 0 && isInStep ? tidy(fps) : undefined;
}

/** Drops the noise that subtracting Unix times leaves. */
function tidy(fps: number): number {
  return Number(fps.toPrecision(5));
}
