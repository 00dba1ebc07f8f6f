import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FilterIndex } from '../../broker/matching/filter-index.js';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import { DEFAULT_LIMITS as LIMITS } from '../../protocol/limits.js';
import {
  type Filter,
  matches,
  type Operators,
  parseFilter,
  readFilter,
  writeFilter,
} from '../../protocol/pubsub/filter.js';
import { seededRandom } from '../../testing/random.js';
import { attrs, filter, SEEDED } from './arbitraries.js';

const parse = (filter: Filter) => parseFilter(filter, 'filter', LIMITS);

/** The filter language as the docs state it, with no code of the product's. */
function naivelyMatches(filter: Filter, attrs: ReadonlyMap<string, Scalar>): boolean {
  return Object.entries(filter).every(([name, wanted]) => {
    const value = attrs.get(name);
    if (value === undefined) return false;
    if (typeof wanted !== 'object') return value === wanted;
    const rules: Operators = Array.isArray(wanted) ? { gte: wanted[0], lte: wanted[1] } : (wanted as Operators);
    const number = typeof value === 'number' ? value : Number.NaN;
    return (
      (rules.gt === undefined || number > rules.gt) &&
      (rules.gte === undefined || number >= rules.gte) &&
      (rules.lt === undefined || number < rules.lt) &&
      (rules.lte === undefined || number <= rules.lte) &&
      (rules.in === undefined || rules.in.includes(value)) &&
      ![rules.not].flat().includes(value) &&
      (rules.prefix === undefined || (typeof value === 'string' && value.startsWith(rules.prefix)))
    );
  });
}

it('a filter that has crossed the wire matches what a naive matcher does', () => {
  let hits = 0;
  const property = fc.property(filter, fc.array(attrs, { minLength: 20, maxLength: 20 }), (filter, events) => {
    const writer = new Writer();
    writeFilter(writer, parse(filter));
    const conditions = readFilter(new Reader(writer.written()), LIMITS);
    const expected = events.map((event) => naivelyMatches(filter, event));
    expect(events.map((event) => matches(conditions, event))).toEqual(expected);
    if (conditions.length > 0) hits += expected.filter(Boolean).length;
  });
  fc.assert(property, { ...SEEDED, numRuns: 600 });
  expect(hits).toBeGreaterThan(300);
});

describe('the index of filters', () => {
  it('keeps several filters that ask for a whole topic, whichever of them goes first', () => {
    const index = new FilterIndex<string>();
    const found = () => {
      const names: string[] = [];
      index.match('t', new Map(), 0, (name) => names.push(name));
      return names.sort();
    };
    const [removeA, removeB] = [index.add('t', [], 'a'), index.add('t', [], 'b')];
    expect(found()).toEqual(['a', 'b']);
    removeA();
    const removeC = index.add('t', [], 'c');
    expect(found()).toEqual(['b', 'c']);
    removeB();
    expect(found()).toEqual(['c']);
    removeC();
    expect([found(), index.size]).toEqual([[], 0]);
  });

  it('finds what a scan finds, once each, as filters come and go', () => {
    const entries = fc.array(fc.record({ filter, isKept: fc.boolean() }), { maxLength: 60, size: 'max' });
    const events = fc.array(fc.tuple(attrs, fc.constantFrom(0, 0, 1, 2.5, 1e6, 1e308)), { maxLength: 20, size: 'max' });
    const property = fc.property(entries, events, (entries, events) => {
      const index = new FilterIndex<number>();
      const filed = entries.map(({ filter, isKept }, id) => {
        const conditions = parse(filter);
        return { id, isKept, conditions, remove: index.add('t', conditions, id) };
      });
      index.add('other', [], -1);
      const kept = filed.filter(({ isKept }) => isKept);
      for (const { isKept, remove } of filed) if (!isKept) remove();
      for (const [event, extent] of events) {
        const found: number[] = [];
        index.match('t', event, extent, (id) => found.push(id));
        const scanned = kept.filter(({ conditions }) => matches(conditions, event, extent));
        expect(found.sort((a, b) => a - b)).toEqual(scanned.map(({ id }) => id));
      }
      expect(index.size).toBe(kept.length + 1);
    });
    fc.assert(property, SEEDED);
  });

  const random = seededRandom(1);
  const round = (centre: number, width: number) => [centre - width * random(), centre + width * random()];

  it.each<[string, (n: number) => Filter]>([
    ['boxes', (n) => ({ x: round(n % 140, 3), y: round(n / 140, 3) })],
    [
      'boxes of a fraction of a degree',
      (n) => ({ lat: round(45 + (n % 140) / 1e4, 3e-4), lon: round(n / 14e5, 3e-4) }),
    ],
    ['ranges', (n) => ({ x: round(n, 20) })],
    ['lower bounds', (n) => ({ x: { gte: n } })],
    ['upper bounds', (n) => ({ x: { lt: 100 - n } })],
    ['equal numbers', (n) => ({ x: n })],
    ['equal strings', (n) => ({ room: `room ${n}` })],
    ['lists', (n) => ({ x: { in: [n, n + 1, -n] } })],
    ['ranges within one room', (n) => ({ room: 'room 50', x: round(n, 20) })],
    ['lower bounds within one room', (n) => ({ room: 'room 50', x: { gte: n } })],
  ])('tests few of 20,000 %s', (_name, filterOf) => {
    const index = new FilterIndex<number>();
    for (let n = 0; n < 20_000; n++) index.add('t', parse(filterOf(n)), n);
    let found = 0;
    index.match(
      't',
      new Map(Object.entries({ x: 50, y: 50, lat: 45.005, lon: 0.005, room: 'room 50' })),
      0,
      () => found++,
    );
    expect(found).toBeGreaterThan(0);
    expect(index.tests).toBeLessThan(200);
  });
});
