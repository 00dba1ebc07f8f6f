import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Model } from '../../bench/replay/model.js';
import { checkpointsOf } from '../../bench/replay/plan.js';
import { traceOf } from './replaying.js';

test('the model imports no code', () => {
  const source = readFileSync(new URL('../../bench/replay/model.ts', import.meta.url), 'utf8');
  expect(source.match(/^import .*/gm)).toEqual(["import type { Frame } from '../traces/types.js';"]);
});

test('each kind of fault is found once, in whichever account of the view it is', () => {
  const rows = [
    [0, 'gone', 0, 0],
    [1, 'a', 0, 0],
    [1, 'b', 2.2, 0],
    [1, 'c', 2.3, 0],
  ];
  const model = new Model(traceOf(rows).frames, 2, 0.5);
  model.advanceTo(1);
  const sight = (xs) => new Map(Object.entries(xs).map(([id, x]) => [id, { x, y: 0 }]));
  const right = { a: sight({ a: 0, b: 2 }), b: sight({ a: 0, b: 2, c: 2.5 }), c: sight({ b: 2, c: 2.5 }) };
  expect(model.compare((id) => [right[id]])).toEqual({ checks: 6, inRange: 4, findings: [] });

  const wrong = { a: sight({ a: 0, b: 1.5, c: 2.5 }), b: sight({ b: 2, c: 2.5, gone: 0 }), c: right.c };
  expect(model.compare((id) => [right[id], wrong[id], wrong[id]]).findings).toEqual([
    { kind: 'stale', viewer: 'a', object: 'b' },
    { kind: 'ghost', viewer: 'a', object: 'c' },
    { kind: 'missing', viewer: 'b', object: 'a' },
    { kind: 'ghost', viewer: 'b', object: 'gone' },
  ]);
});

test.each([1, 2, 19, 50, 51, 541])('checkpoints are spread evenly over %i frames', (frames) => {
  const indexes = [...checkpointsOf(frames)];
  const gaps = indexes.slice(1).map((index, at) => index - indexes[at]);
  expect([indexes.length, indexes[0], indexes.at(-1)]).toEqual([Math.min(50, frames), 0, frames - 1]);
  expect(Math.max(...gaps) - Math.min(...gaps)).toBeLessThanOrEqual(1);
});
