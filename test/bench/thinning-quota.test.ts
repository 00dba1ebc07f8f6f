import { expect, test, vi } from 'vitest';
import { valueAt } from '../../bench/thinning/quota/games.js';
import { brokerOf } from '../../bench/thinning/quota/play.js';
import { run } from '../cli/earshot.js';

// These runs are bound by the processor, which a busy machine shares out.
vi.setConfig({ testTimeout: 120_000 });

async function bench(line: string) {
  const { code, json } = await run(['bench', ...line.split(' '), '--json']);
  expect(code).toBe(0);
  return json();
}

test('a course runs straight between its points, and holds after the last', () => {
  const course = [
    [0.2, 10],
    [0.6, 30],
  ] as const;
  expect([0, 0.4, 0.6, 1].map((at) => valueAt(course, at))).toEqual([10, expect.closeTo(20), 30, 30]);
});

test.each([39, 130])('among the first %i players, each broker has a third of those of the one before', (players) => {
  const places = Array.from({ length: players }, (_, player) => brokerOf(player, 3));
  for (const [broker, share] of [9, 3, 1].entries())
    expect(Math.abs(places.filter((place) => place === broker).length - (players * share) / 13)).toBeLessThan(2);
});

test('the shooter keeps to its quota on uneven brokers, at the cost of other cells only', async () => {
  const { runs, quotaBytes, demandBytes, floorHz } = await bench(
    'dynfilter-fps --players 60 --period 120 --brokers 3 --policy both',
  );
  const [unfiltered, graded, even] = runs;
  expect(quotaBytes / demandBytes).toBeCloseTo(8 / 14, 4);
  expect(unfiltered.otherCells.lowestHz).toBe(20);
  for (const { periods, ownCell, otherCells, sizes, errors } of [graded, even]) {
    const [{ bytes, byBroker }] = periods;
    expect(bytes / quotaBytes).toSatisfy((share) => share >= 0.95 && share <= 1);
    expect(byBroker[0]).toBeGreaterThan(4 * byBroker[2]);
    expect(ownCell).toMatchObject({ lowestHz: 20, longestGapMs: 50 });
    expect(otherCells.lowestHz).toSatisfy((rate) => rate >= floorHz && rate < 10);
    expect(sizes.worstUnitRatio).toSatisfy((ratio) => ratio > 0.5 && ratio <= 1.5);
    expect(errors[3].mean).toBeGreaterThan(Math.max(errors[0].mean, 1.2 * unfiltered.errors[3].mean));
  }
  expect(graded.ratios.crowded).toBeGreaterThan(graded.ratios.sparse);
  expect(even.ratios.crowded).toBeCloseTo(even.ratios.sparse, 2);
});

test('in the large world, the middle is thinned most', async () => {
  const { runs, floorHz } = await bench('dynfilter-mmo --players 40 --period 120');
  const { ratios, ownCell, otherCells, saving } = runs[1];
  expect(ratios.middle).toBeGreaterThan(ratios.outside);
  expect(ownCell.lowestHz).toBe(4);
  expect(otherCells.lowestHz).toBeGreaterThanOrEqual(floorHz);
  expect(saving).toBeGreaterThan(0.2);
});

test('on real sockets, the demand sets the quota, and every broker is counted', async () => {
  const { code, stdout } = await run(
    'bench dynfilter-fps --mode sockets --players 20 --period 2 --periods 1 --brokers 2'.split(' '),
  );
  expect(code).toBe(0);
  expect(stdout).toMatch(/20 players, 2 brokers, cached engine, on real sockets/);
  expect(stdout).toMatch(/bytes to nodes, of the quota +175% +[\d.]+%/);
  expect(stdout).toMatch(/bytes by broker, % +[1-9]\d* \/ [1-9]/);
});
