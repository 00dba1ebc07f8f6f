import fc from 'fast-check';
import { expect, test } from 'vitest';
import { crowd, expectRows, read, refusal, shuffled, write } from './samples.js';

const layouts = fc.record({
  people: fc.integer({ min: 4, max: 20 }),
  frames: fc.integer({ min: 6, max: 25 }),
  step: fc.constantFrom(1, 10),
  stagger: fc.constantFrom(0, 1, 3),
  seed: fc.nat(),
  keys: fc.constantFrom('frame,id', 'id,frame'),
  position: fc.constantFrom('x,y', 'x,y,z', 'x,z,y', 'x,y,vx,vy', 'x,z,y,vx,z,vy'),
  order: fc.constantFrom('id', 'frame', 'shuffled'),
  separator: fc.constantFrom(',', '\t', ' ', ';'),
});

function textOf(rows, { keys, position, order, separator, seed }) {
  const ordered = order === 'shuffled' ? shuffled(rows, seed) : rows.toSorted((a, b) => a[order] - b[order]);
  return write(ordered, `${keys},${position}`, separator);
}

test('finds the columns of a crowd in any layout and row order', () => {
  const property = fc.property(layouts, (layout) => {
    const rows = crowd(layout);
    expectRows(read(textOf(rows, layout)), rows);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test('with little to go on, reads correctly or asks for --columns', () => {
  const small = { people: fc.integer({ min: 1, max: 4 }), frames: fc.integer({ min: 1, max: 6 }) };
  const property = fc.property(layouts, fc.record({ ...small, decimals: fc.constantFrom(0, 2) }), (layout, size) => {
    const rows = crowd({ ...layout, ...size });
    const text = textOf(rows, layout);
    let trace: unknown;
    try {
      trace = read(text);
    } catch {
      expect(refusal(text)).toContain('--columns');
      return;
    }
    expectRows(trace, rows);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each(['x,y,frame,id', 'at,frame,id,x,y', 'frame,id,team,x,y', 'frame,id,x,y,height', 'frame,id,seconds,x,y'])(
  'finds the columns in %s',
  (keys) => {
    const rows = crowd().map((row, at) => ({
      ...row,
      at,
      team: row.id % 2,
      height: 1.7 + (at % 7) / 100,
      seconds: row.frame / 4,
    }));
    expectRows(read(write(rows, keys)), rows);
  },
);

test('takes a column of names as the id', () => {
  const rows = crowd().map((row) => ({ ...row, id: `walker ${row.id}` }));
  expectRows(read(write(rows, 'id,frame,x,y', '\t')), rows);
});

test('follows a single object', () => {
  const rows = crowd({ people: 1 });
  expectRows(read(write(rows, 'id,frame,x,y')), rows);
});

const grid = (position) => crowd({ people: 8, frames: 6 }).map((row) => ({ ...row, ...position(row) }));

test.each([
  ['either reading is as smooth', ({ frame, id }) => ({ x: frame + 0.5, y: id + 0.5 })],
  ['a tight formation moves fast', ({ frame, id }) => ({ x: frame * 9.5, y: id + 0.5 })],
])('asks which is the frame when %s', (_, position) => {
  const rows = grid(position);
  expect(refusal(write(rows))).toMatch(/column 1 and column 2 could be the frame.*--columns frame=1,id=2/);
  expectRows(read(write(rows), 'frame=1,id=2'), rows);
});

test('asks which two of three moving coordinates to take', () => {
  const rows = grid(({ x, y }) => ({ z: x - y }));
  expect(refusal(write(rows, 'frame,id,x,z,y'))).toMatch(/column 3, column 4 and column 5.*--columns x=3,y=4/);
  expectRows(read(write(rows, 'frame,id,x,z,y'), 'x=3,y=5'), rows);
});

test('asks when the header names two candidates, or y looks like the height', () => {
  const rows = crowd();
  expect(refusal(`frame,id,x,x,y\n${write(rows, 'frame,id,x,vx,y')}`)).toContain('could each be x');
  expect(refusal(`frame,id,x,y,z\n${write(rows, 'frame,id,x,z,y')}`)).toMatch(/may be the height.*--columns y=5/);
});
