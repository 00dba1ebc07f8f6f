import fc from 'fast-check';
import { expect, it } from 'vitest';
import { pack } from '../../protocol/codec/values.js';
import { applyPatch } from '../../protocol/pubsub/data.js';
import { compose, diff, readPatch, writePatch } from '../../protocol/pubsub/diff.js';
import { seededRandom } from '../../testing/random.js';
import { inventory } from '../support/inventory.js';
import { SEEDED } from './arbitraries.js';

/** With few distinct bytes, matches abound in the wrong places. */
const base = fc
  .tuple(fc.nat(), fc.integer({ min: 64, max: 3000 }), fc.constantFrom(1, 2, 256))
  .map(([seed, length, kinds]) => {
    const random = seededRandom(seed);
    return Uint8Array.from({ length }, () => kinds * random());
  });
const edits = fc.array(fc.tuple(fc.nat(999), fc.nat(40), fc.uint8Array({ maxLength: 20 })), { maxLength: 6 });

function edited(bytes: Uint8Array, list): Uint8Array {
  const result = [...bytes];
  for (const [place, removed, added] of list) result.splice((place * result.length) / 1000, removed, ...added);
  return Uint8Array.from(result);
}

it('a patch makes exactly the new bytes, and two joined do what both do', () => {
  let joined = 0;
  const property = fc.property(base, edits, edits, (first, some, more) => {
    const second = edited(first, some);
    const third = edited(second, more);
    const [one, two] = [diff(first, second), diff(second, third)];
    if (second.length > 1000) expect(one?.length).toBeLessThan(10 + 70 * some.length);
    if (one) expect(Buffer.compare(applyPatch(first, one), second)).toBe(0);
    if (!one || !two) return;
    const both = writePatch(compose(readPatch(one), readPatch(two), 1000));
    expect(Buffer.compare(applyPatch(first, both), third)).toBe(0);
    joined++;
  });
  fc.assert(property, SEEDED);
  expect(joined).toBeGreaterThan(200);
});

it.each([
  ['one count', 16, (slots) => slots[100].count++],
  ['a count that needs more bytes', 24, (slots) => (slots[100].count = 70_000)],
  ['the first, a middle and the last', 40, (slots) => [0, 77, 199].map((at) => slots[at].count++)],
  ['a slot removed', 24, (slots) => slots.splice(50, 1)],
  ['a slot emptied', 24, (slots) => (slots[50] = null)],
  ['a slot added', 70, (slots) => slots.splice(50, 0, { ...slots[3], name: 'Rusty key' })],
  ['two swapped', 60, (slots) => ([slots[10], slots[150]] = [slots[150], slots[10]])],
])('in an inventory, %s takes at most %i bytes', (_name, most, change) => {
  const slots = inventory();
  const before = pack(slots);
  change(slots);
  const patch = diff(before, pack(slots));
  expect(patch.length).toBeLessThanOrEqual(most);
  expect(Buffer.compare(applyPatch(before, patch), pack(slots))).toBe(0);
});

it('unlike values have no patch', () => {
  const [a, b] = [1, 2].map(seededRandom).map((random) => Uint8Array.from({ length: 5000 }, () => 256 * random()));
  expect(diff(a, b)).toBeUndefined();
});

it('joined patches hold nothing of the value in between', () => {
  const [first, second, third] = ['nothing', 'SECRETS', 'cleared'].map((word) =>
    pack([inventory(3), word, inventory(3)]),
  );
  const both = writePatch(compose(readPatch(diff(first, second)), readPatch(diff(second, third)), 100));
  expect(Buffer.from(both).toString('latin1')).not.toMatch(/[SECRT]{2}/);
});

it('a patch may not reach past its base, or swell past a limit', () => {
  const bytes = new Uint8Array(100);
  expect(() => applyPatch(bytes, writePatch([{ start: 1, length: 100 }]))).toThrow('a patch is out of range');
  expect(() => applyPatch(bytes, writePatch(Array(3).fill({ start: 0, length: 100 })), 299)).toThrow('out of range');
});
