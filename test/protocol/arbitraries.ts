import fc from 'fast-check';
import type { Scalar } from '../../protocol/codec/scalars.js';
import type { Filter } from '../../protocol/pubsub/filter.js';

/** A fixed seed, so that a run passes or fails the same way everywhere. */
export const SEEDED = { seed: 7, numRuns: 300 };

/** The wire has one zero. */
export const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
export const text = fc.oneof(
  fc.string({ maxLength: 100, size: 'max' }),
  fc.string({ unit: 'binary', maxLength: 60, size: 'max' }),
);
export const scalar: fc.Arbitrary<Scalar> = fc.oneof(finite, fc.maxSafeInteger(), fc.integer(), fc.boolean(), text);

/** Few names and values, so that filters often match, and often only just. */
const name = fc.constantFrom('x', 'y', 'team');
const number = fc.oneof(
  { arbitrary: fc.integer({ min: -4, max: 4 }), weight: 6 },
  {
    arbitrary: fc.constantFrom(0.5, Number.MIN_VALUE, 2 ** 31, -(2 ** 53), Number.MAX_VALUE, -Number.MAX_VALUE),
    weight: 2,
  },
  { arbitrary: finite, weight: 1 },
);
const value = fc.oneof(number, number, fc.constantFrom<Scalar>('', 'r', 'red', '1', 'true', true, false));
const range = fc.tuple(number, number).map((ends) => ends.sort((a, b) => a - b));
const list = fc.array(value, { maxLength: 20 });
const operators = fc.oneof(
  ...['gt', 'gte', 'lt', 'lte'].map((operator) => fc.record({ [operator]: number })),
  range.filter(([low, high]) => low < high).map(([gt, lte]) => ({ gt, lte })),
  fc.record({ in: list }),
  fc.record({ not: fc.oneof(value, list), gte: number }, { requiredKeys: ['not'] }),
  fc.record({ prefix: fc.constantFrom('', 'r', 'red!') }),
);

export const filter = fc.dictionary(name, fc.oneof(value, range, operators), { maxKeys: 3 }) as fc.Arbitrary<Filter>;
export const attrs = fc
  .record({ x: value, y: value, team: value }, { requiredKeys: ['x'] })
  .map((record) => new Map<string, Scalar>(Object.entries(record)));
