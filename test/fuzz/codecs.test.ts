import { expect, it } from 'vitest';
import { EarshotError } from '../../base/errors.js';
import { Sources } from '../../broker/http/addresses.js';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { checkPacked } from '../../protocol/codec/check-packed.js';
import { pack, unpack } from '../../protocol/codec/values.js';
import { DEFAULT_LIMITS as LIMITS } from '../../protocol/limits.js';
import { type Condition, matches, parseFilter, readFilter, writeFilter } from '../../protocol/pubsub/filter.js';
import { AMPLY, faultsOf } from './fuzzing.js';

const ON_THE_WIRE = ['malformed-frame', 'limit-exceeded'];
const FILTER = {
  x: [0, 100],
  y: { gt: -1.5, lte: 9 },
  team: { prefix: 'r', not: 'rose' },
  rank: { in: [1, 'a', true] },
  on: true,
};
const ATTRS = new Map<string, number | string | boolean>(
  Object.entries({ x: 1, y: 2, team: 'red', rank: 1, on: true }),
);

function written(conditions: readonly Condition[]): Uint8Array {
  const writer = new Writer();
  writeFilter(writer, conditions);
  return writer.copy();
}

/** A filter that was taken must pass on, to a broker or a peer, and mean the same there. */
function expectToCarry(conditions: readonly Condition[]): void {
  let copy: Condition[] = [];
  expect(() => {
    copy = readFilter(new Reader(written(conditions)), LIMITS);
  }).not.toThrow();
  expect([written(copy), matches(copy, ATTRS)]).toEqual([written(conditions), matches(conditions, ATTRS)]);
}

it("a user's mutated filter is refused by name, or reaches the broker as it was meant", AMPLY, async () => {
  const read = (input: Uint8Array): void => {
    let filter: unknown;
    try {
      filter = JSON.parse(Buffer.from(input).toString());
    } catch {
      return;
    }
    expectToCarry(parseFilter(filter, 'filter', LIMITS));
  };
  const codes = ['invalid-filter', 'invalid-argument', 'limit-exceeded'];
  expect(await faultsOf({ samples: [JSON.stringify(FILTER)], cases: 1500, codes, read })).toEqual([]);
});

it('a mutated filter on the wire is refused by name, or can be passed on', AMPLY, async () => {
  const samples = [written(parseFilter(FILTER, 'filter', LIMITS))];
  const read = (input: Uint8Array): void => expectToCarry(readFilter(new Reader(input), LIMITS));
  expect(await faultsOf({ samples, cases: 1500, codes: ON_THE_WIRE, read })).toEqual([]);
});

it('mutated data is refused by name, or decodes to plain values', AMPLY, async () => {
  const value = {
    a: [1, -300, 2 ** 40, 1.5, null, true],
    text: '語'.repeat(20),
    at: new Date(1e12),
    bytes: Uint8Array.of(1),
    _proto__: { b: {} },
  };
  const read = (input: Uint8Array): void => {
    checkPacked(input, LIMITS);
    const decoded = unpack(input);
    if (decoded?.constructor === Object) expect(Object.getPrototypeOf(decoded)).toBe(Object.prototype);
  };
  expect(await faultsOf({ samples: [pack(value)], cases: 3000, codes: ON_THE_WIRE, read })).toEqual([]);
});

it('a mutated X-Forwarded-For names an address, a network or nobody', AMPLY, async () => {
  const sources = new Sources();
  const read = (input: Uint8Array): void => {
    const source = sources.of('10.0.0.1', Buffer.from(input).toString('latin1'));
    if (source === 'unknown') throw new EarshotError('refused', source);
    expect(source ?? '0.0.0.0').toMatch(/^([\d.]+|[\da-f:]+\/64)$/);
  };
  const samples = ['203.0.113.7:80, 10.0.0.2', '[2001:db8::1%eth0]:443', '::ffff:192.0.2.1', '2001:db8:0:1:2:3:4:5'];
  expect(await faultsOf({ samples, cases: 1000, codes: ['refused'], read })).toEqual([]);
});
