import { describe, expect, it } from 'vitest';
import type { Attrs, Filter } from '../../client-sdk/index.js';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';
import { CLUSTERS, inbox, keysOf, pair } from './pair.js';

const SAMPLES: Record<string, Attrs> = {
  bare: {},
  minus: { v: -1 },
  zero: { v: 0 },
  half: { v: 0.5 },
  one: { v: 1, team: 'red' },
  ten: { v: 10, team: 'blue' },
  huge: { v: Number.MAX_VALUE },
  digit: { v: '1' },
  empty: { v: '' },
  word: { v: 'door' },
  yes: { v: true },
  no: { v: false },
};

const CASES: [Filter, string][] = [
  [{}, 'bare minus zero half one ten huge digit empty word yes no'],
  [{ v: 1 }, 'one'],
  [{ v: -0 }, 'zero'],
  [{ v: 0.5 }, 'half'],
  [{ v: '1' }, 'digit'],
  [{ v: '' }, 'empty'],
  [{ v: true }, 'yes'],
  [{ v: false }, 'no'],
  [{ v: [0, 1] }, 'zero half one'],
  [{ v: [1, 1] }, 'one'],
  [{ v: [-Number.MAX_VALUE, Number.MAX_VALUE] }, 'minus zero half one ten huge'],
  [{ v: [1e308, Number.MAX_VALUE] }, 'huge'],
  [{ v: [1, Number.POSITIVE_INFINITY] }, 'one ten huge'],
  [{ v: { gt: 0 } }, 'half one ten huge'],
  [{ v: { gte: 0 } }, 'zero half one ten huge'],
  [{ v: { lt: 0 } }, 'minus'],
  [{ v: { lte: 0 } }, 'minus zero'],
  [{ v: { gt: 0, lt: 10 } }, 'half one'],
  [{ v: { in: [1, 'door', false] } }, 'one word no'],
  [{ v: { in: [] } }, ''],
  [{ v: { not: 1 } }, 'minus zero half ten huge digit empty word yes no'],
  [{ team: { not: ['red', 'green'] } }, 'ten'],
  [{ v: { gte: 0, lte: 10, not: 1 } }, 'zero half ten'],
  [{ v: { prefix: 'do' } }, 'word'],
  [{ v: { prefix: '' } }, 'digit empty word'],
  [{ v: [0, 10], team: 'red' }, 'one'],
  [{ v: 10, team: 'red' }, ''],
  [{ absent: { not: 1 } }, ''],
];

describe.each(CLUSTERS)('filters on $cluster', ({ brokers }) => {
  it.each(CASES)('%j selects the same events and states', async (filter, names) => {
    const { sim, writer, reader } = await pair({ brokers });
    const heard = await inbox(reader, 'samples', filter);
    const watch = reader.watch('samples', filter);
    for (const [name, attrs] of Object.entries(SAMPLES)) {
      writer.publish('samples', attrs, name);
      writer.state('samples', name, attrs);
    }
    await sim.settle();
    expect(heard.data().join(' ')).toBe(names);
    expect(keysOf(watch)).toEqual(names.split(' ').filter(Boolean).sort());
  });

  it('tells a bound from the float next to it', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const heard = await inbox(reader, 't', { x: { gt: 1, lte: 1 + 2 * Number.EPSILON } });
    for (const steps of [0, 1, 2, 3]) writer.publish('t', { x: 1 + steps * Number.EPSILON }, steps);
    await sim.settle();
    expect(heard.data()).toEqual([1, 2]);
  });

  it('is not affected by later changes to the object that was passed', async () => {
    const { sim, writer, reader } = await pair({ brokers });
    const filter = { x: [0, 10] };
    const heard = await inbox(reader, 't', filter);
    filter.x[1] = 100;
    sim.drop(reader);
    await sim.settle();
    for (const x of [5, 50]) writer.publish('t', { x }, x);
    await sim.settle();
    expect(heard.data()).toEqual([5]);
  });
});

describe('a bad filter', () => {
  it.each([
    [null, 'filter: expected a plain object, got null'],
    [[0, 1], 'filter: expected a plain object, got [0, 1]'],
    [new Map(), 'filter: expected a plain object, got a Map'],
    [{ '': 1 }, 'filter: attribute name: expected a non-empty string, got ""'],
    [{ x: undefined }, 'filter.x: expected a finite number, a string or a boolean, got undefined'],
    [{ x: null }, 'filter.x: expected a finite number, a string or a boolean, got null'],
    [{ x: Number.NaN }, 'filter.x: expected a finite number, a string or a boolean, got NaN'],
    [{ x: /a/ }, 'filter.x: expected a finite number, a string or a boolean, got a RegExp'],
    [{ x: [9, 1] }, 'filter.x: the low end 9 is above the high end 1; swap them'],
    [{ x: [1, 2, 3] }, 'filter.x: a range is two numbers [low, high], got [1, 2, 3]; for a set, use { in: [...] }'],
    [{ x: ['a', 'b'] }, 'filter.x: a range is two numbers [low, high], got ["a", "b"]; for a set, use { in: [...] }'],
    [{ x: {} }, 'filter.x: {} says nothing; use any of gt, gte, lt, lte, in, not, prefix'],
    [{ x: { $gte: 1 } }, 'filter.x: "$gte" is unknown; did you mean "gte"?'],
    [{ x: { gt: '1' } }, 'filter.x.gt: expected a number, got "1"'],
    [{ x: { gt: 1, lt: 1 } }, 'filter.x: no number lies between these bounds'],
    [{ x: { in: 'red' } }, 'filter.x.in: expected a list of values, got "red"'],
    [{ x: { not: [null] } }, 'filter.x.not: expected a finite number, a string or a boolean, got null'],
    [{ x: { prefix: 1 } }, 'filter.x.prefix: expected a string, got 1'],
  ])('%o is refused by name, wherever it is given', async (bad, message) => {
    const { reader } = await pair();
    const [filter, expected] = [untyped(bad), `invalid-filter: ${message}`];
    const { subscription } = await inbox(reader, 't');
    expect(await rejectionOf(reader.subscribe('t', filter, () => {}))).toBe(expected);
    expect(await rejectionOf(subscription.update(filter))).toBe(expected);
    expect(thrownBy(() => reader.watch('t', filter))).toBe(expected);
    expect(await rejectionOf(reader.watch('t').update(filter))).toBe(expected);
  });

  it('leaves the old filter in force', async () => {
    const { sim, writer, reader } = await pair();
    const heard = await inbox(reader, 't', { x: 1 });
    expect(await rejectionOf(heard.subscription.update({ x: [2, 1] }))).toMatch(/^invalid-filter/);
    for (const x of [1, 2]) writer.publish('t', { x }, x);
    await sim.settle();
    expect(heard.data()).toEqual([1]);
  });
});
