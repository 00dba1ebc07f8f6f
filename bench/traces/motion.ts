// Tests of whether a guess at a trace's columns gives plausible movement.
import type { Profile } from './profile.js';
import { correlation, deviation, mean, mode, share } from './stats.js';

/** Fewer steps than this look smooth, steady or correlated too often by chance. */
export const ENOUGH_STEPS = 8;

/** One way to read a table: this column is the frame and that one the id. */
export interface KeyReading {
  frame: Profile;
  id: Profile;
  /** Pairs of rows: a sample and the same id's next one. The steps of one id are consecutive. */
  steps: [from: number, to: number][];
}

export function readingOf(frame: Profile, id: Profile): KeyReading {
  const rows = [...frame.values.keys()].filter((row) => Number.isFinite(frame.values[row]));
  rows.sort((a, b) => id.codes[a] - id.codes[b] || frame.values[a] - frame.values[b]);
  const steps: KeyReading['steps'] = [];
  for (let at = 1; at < rows.length; at++) {
    const [from, to] = [rows[at - 1], rows[at]];
    if (id.codes[from] === id.codes[to] && frame.values[from] < frame.values[to]) steps.push([from, to]);
  }
  return { frame, id, steps };
}

function changes({ steps }: KeyReading, { values }: Profile): number[] {
  return steps.map(([from, to]) => values[to] - values[from]);
}

/** Whether the frame column behaves like time: samples come at a steady interval, or the file is in its order. */
export function keepsTime(reading: KeyReading): boolean {
  const { kind, values } = reading.frame;
  if (kind === 'timestamp' || values.every((value, row) => row === 0 || !(value < values[row - 1]))) return true;
  const gaps = changes(reading, reading.frame);
  const usual = mode(gaps);
  return share(gaps, (gap) => Math.abs(gap - usual) <= usual * 0.1) >= 0.5;
}

/** The mean distance from one sample of an id to its next; NaN if no id has two. */
export function meanStep(reading: KeyReading, x: Profile, y: Profile): number {
  const dy = changes(reading, y);
  return mean(changes(reading, x).map((dx, at) => Math.hypot(dx, dy[at])));
}

/** Whether steps are short beside the area that the positions cover. */
export function isSmooth(reading: KeyReading, x: Profile, y: Profile): boolean {
  const spread = Math.hypot(deviation(x.values), deviation(y.values));
  return reading.steps.length >= ENOUGH_STEPS && meanStep(reading, x, y) < spread * 0.6;
}

/** Whether each step is much like the one before it, as it is along a path but also along a rank of objects. */
export function isSteady(reading: KeyReading, x: Profile, y: Profile): boolean {
  const [dx, dy] = [changes(reading, x), changes(reading, y)];
  const turns = reading.steps.map(([from], at) =>
    reading.steps[at - 1]?.[1] === from ? Math.hypot(dx[at] - dx[at - 1], dy[at] - dy[at - 1]) : Number.NaN,
  );
  return !(mean(turns) > meanStep(reading, x, y) / 2);
}

/** Whether `rate` is how fast `position` changes, in any unit, over the step before each sample or the one after. */
export function isVelocityOf(reading: KeyReading, rate: Profile, position: Profile): boolean {
  const gaps = changes(reading, reading.frame);
  const speeds = changes(reading, position).map((change, at) => change / gaps[at]);
  const ratesAt = (end: number): number[] => reading.steps.map((step) => rate.values[step[end]]);
  // Mirroring both series through zero makes the correlation ask for proportion, not just a straight line.
  const mirrored = (values: number[]): number[] => values.concat(values.map((value) => -value));
  const matches = (rates: number[]): boolean =>
    correlation(speeds, rates) > 0.9 && correlation(mirrored(speeds), mirrored(rates)) > 0.9;
  return speeds.length >= ENOUGH_STEPS && [0, 1].map(ratesAt).some(matches);
}
