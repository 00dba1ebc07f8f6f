import { expect } from 'vitest';
import { EarshotError } from '../../base/errors.js';
import { parseTrace } from '../../bench/traces/index.js';

/** A repeatable source of numbers in [0, 1). */
export function randomFrom(seed) {
  let state = seed >>> 0;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** People who wander over a square, ordered by id. With `stagger`, they arrive and leave at different times. */
export function crowd({ people = 5, frames = 12, step = 1, stagger = 0, seed = 1, decimals = 2 } = {}) {
  const random = randomFrom(seed);
  const round = (value) => Number(value.toFixed(decimals)) + 0;
  return Array.from({ length: people }, (_, person) => {
    let [x, y, heading] = [random() * 100 - 30, random() * 100, random() * 7];
    return Array.from({ length: frames }, (_, at) => {
      heading += random() - 0.5;
      const [vx, vy] = [Math.cos(heading), Math.sin(heading)].map(round);
      x += vx;
      y += vy;
      return { frame: (at + person * stagger) * step, id: person + 1, x: round(x), y: round(y), z: 0, vx, vy };
    });
  }).flat();
}

export function shuffled(rows, seed) {
  const random = randomFrom(seed);
  return rows
    .map((row) => ({ row, key: random() }))
    .sort((a, b) => a.key - b.key)
    .map(({ row }) => row);
}

/** The rows as text, with the fields named in `keys` and no header. */
export function write(rows, keys = 'frame,id,x,y', separator = ',') {
  const line = (row) => keys.split(',').map((key) => row[key]);
  return rows.map((row) => `${line(row).join(separator)}\n`).join('');
}

export const read = (text, columns?) => parseTrace(text, 'walk.csv', { columns });

const sortedLines = (rows) => rows.map(({ frame, id, x, y }) => `${frame} ${id} ${x} ${y}`).sort();

/** Asserts that the trace holds exactly these rows. */
export function expectRows(trace, rows) {
  const found = trace.frames.flatMap(({ frame, samples }) => samples.map((sample) => ({ frame, ...sample })));
  expect(sortedLines(found)).toEqual(sortedLines(rows));
}

/** The message with which a trace is refused. */
export function refusal(text, columns?) {
  try {
    read(text, columns);
  } catch (error) {
    if (!(error instanceof EarshotError)) throw error;
    expect(error.code).toBe('invalid-trace');
    return error.message;
  }
  throw new Error('the trace was accepted');
}
