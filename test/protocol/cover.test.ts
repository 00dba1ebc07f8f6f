import fc from 'fast-check';
import { expect, it } from 'vitest';
import { type Box, squareAt } from '../../base/box.js';
import { Cover, type Need } from '../../base/cover.js';
import { SEEDED } from './arbitraries.js';
import { virtualTime } from './virtual-time.js';

/** A cover, and the boxes that its listener has been told of. */
function watchedCover() {
  const time = virtualTime();
  const told = { boxes: new Map<unknown, Box>(), draws: 0 };
  const cover = new Cover<Need>(time.clock, {
    drawn(patch) {
      told.boxes.set(patch, { ...patch.box });
      told.draws++;
    },
    erased: (patch) => expect(told.boxes.delete(patch)).toBe(true),
  });
  const place = (need: Need, x: number, y: number): void => cover.place(Object.assign(need, squareAt(x, y, need.padX)));
  const covers = ({ x0, y0, x1, y1 }: Box): boolean =>
    [...told.boxes.values()].some((box) => box.x0 <= x0 && box.y0 <= y0 && box.x1 >= x1 && box.y1 >= y1);
  return { ...time, cover, told, place, covers };
}

const needOf = (pad: number): Need => ({ ...squareAt(0, 0, pad), padX: pad, padY: pad });

it('every need lies in one of at most 32 boxes, and nothing is left when the needs have gone', () => {
  const coordinate = fc.oneof(fc.integer({ min: -50, max: 50 }), fc.integer(), fc.constantFrom(1e300, -1e300));
  const action = fc.constantFrom('place', 'place', 'place', 'place', 'remove', 'wait');
  const steps = fc.array(fc.tuple(action, fc.nat(79), coordinate, coordinate), { maxLength: 200, size: 'max' });
  const property = fc.property(steps, (steps) => {
    const { cover, told, place, covers, pass, timers } = watchedCover();
    const needs = Array.from({ length: 80 }, (_, n) => needOf(n % 10));
    const placed = new Set<Need>();
    for (const [action, n, x, y] of steps) {
      if (action === 'wait') pass(10_000);
      else if (action === 'place') {
        place(needs[n], x, y);
        placed.add(needs[n]);
      } else if (placed.delete(needs[n])) cover.remove(needs[n]);
      expect([...placed].every(covers) && told.boxes.size <= 32).toBe(true);
    }
    for (const need of placed) cover.remove(need);
    expect([told.boxes.size, timers(), cover.isEmpty]).toEqual([0, 0, true]);
  });
  fc.assert(property, { ...SEEDED, numRuns: 60 });
});

it('movement within one region soon draws nothing', () => {
  const { told, place, pass, random } = watchedCover();
  const needs = Array.from({ length: 50 }, () => needOf(10));
  const wander = (): number => {
    const before = told.draws;
    for (let round = 0; round < 100; round++, pass(500)) {
      for (const need of needs) place(need, 100 * random(), 100 * random());
    }
    return told.draws - before;
  };
  expect(wander()).toBeGreaterThan(0);
  expect(wander()).toBe(0);
});

it('the ground between far regions is not covered, nor for long the trail of a traveller', () => {
  const { place, covers, pass } = watchedCover();
  const traveller = needOf(10);
  place(needOf(10), 0, 10_000);
  for (let x = 0; x <= 5000; x += 5) place(traveller, x, 0);
  expect(covers(squareAt(0, 5000, 0))).toBe(false);
  pass(10_000);
  expect([covers(squareAt(2500, 0, 0)), covers(traveller)]).toEqual([false, true]);
});
