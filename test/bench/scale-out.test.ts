import { beforeAll, describe, expect, test } from 'vitest';
import { BROKER_OPTIONS, ScaleOutPopulation } from '../../bench/scale-out/population.js';
import { describeScaleOut } from '../../bench/scale-out/report.js';
import { type SimulatedRun, simulate } from '../../bench/scale-out/simulated-run.js';
import { checkOf, growthOf } from '../../bench/scale-out/verdicts.js';
import { createSim } from '../../testing/index.js';
import { Walker } from '../../tooling/bots/walker.js';
import { run } from '../cli/earshot.js';

const quietly = () => {};

describe('four simulated brokers with 200 players each', () => {
  const plan = { brokers: 4, players: 200, warmup: 1, seconds: 1 };
  let region: SimulatedRun;
  let random: SimulatedRun;
  beforeAll(async () => {
    region = await simulate({ ...plan, attach: 'region' }, quietly, () => 0);
    random = await simulate({ ...plan, attach: 'random' }, quietly, () => 0);
  }, 120_000);

  test('read every move, and write it to each player in range, whether or not that one reads its ticks', () => {
    const walkers = Array.from({ length: 800 }, (_, n) => new Walker(n, 400));
    let owed = 0;
    for (let step = 0; step < 20; step++) {
      const places = walkers.map((walker, n) => [walker.step(1).x + 400 * (n & 1), walker.y + 200 * (n & 2)]);
      if (step < 10) continue;
      for (const [x, y] of places)
        owed += places.filter(([u, v]) => Math.max(Math.abs(u - x), Math.abs(v - y)) <= 100).length;
    }
    // A move that brings a player into a view is an enter, not an update.
    expect((4 * region.mean.toNodes) / owed).toBeGreaterThan(0.98);
    expect((4 * region.mean.toNodes) / owed).toBeLessThan(1);
    for (const each of [region, random])
      expect(each).toMatchObject({ busiest: { fromNodes: 2000 }, checkedViews: 40, wrongViews: 0 });
    expect(region.busiest.work).toBeGreaterThan(region.mean.work);
  });

  test('exchange every move when attached at random, and only those near a border when attached by region', () => {
    expect(random.mean).toMatchObject({ fromPeers: 6000, toPeers: 6000 });
    expect(random.held.states).toBe(800);
    expect(region.mean.fromPeers).toBeGreaterThan(0);
    expect(region.mean.fromPeers).toBeLessThan(0.5 * random.mean.fromPeers);
    expect(region.stateBytes).toBeLessThan(0.5 * random.stateBytes);
  });

  test('pay for heartbeats and arrivals by the size of the whole cluster', () => {
    expect(region.backbone.heartbeats).toBeGreaterThan(0);
    expect(region.backbone.heartbeatsDelivered).toBe(3 * region.backbone.heartbeats);
    expect(region.playerJoin.summaries).toBeGreaterThanOrEqual(3);
    expect(region.brokerJoin.claims).toBeGreaterThan(800 / 5);
  });

  test('are reported as missing the target, or as unlike real brokers, when they are', () => {
    const sized = (brokers: number, work: number) => ({ ...region, brokers, busiest: { ...region.busiest, work } });
    expect(growthOf([sized(9, 100), sized(64, 115)])).toMatchObject({ ratio: 1.15, isMet: true });
    expect(growthOf([sized(9, 100), { ...sized(64, 100), attach: 'random' }])).toBeNull();
    const real = { ...region, dropped: 0 };
    expect(checkOf(region, real).agrees).toBe(true);
    const checks = [checkOf(region, { ...real, mean: { ...real.mean, toPeers: 1.03 * real.mean.toPeers } })];
    const text = describeScaleOut({
      ...plan,
      runs: [region],
      growth: growthOf([sized(9, 100), sized(64, 116)]),
      checks,
    });
    expect(text).toMatch(/1\.16 times that at 9; the target of at most 1\.15 is MISSED[\s\S]*1\.03 +1 +DIFFERS/);
  });
});

test('a view that lacks a move counts as wrong', async () => {
  const sim = createSim(BROKER_OPTIONS);
  const population = new ScaleOutPopulation({ attach: 'region', brokers: 1, players: 5, warmup: 0, seconds: 1 });
  const join = async () => (await sim.connect()).join();
  await population.enter({ join, wait: (promise) => promise, sent: () => sim.settle() }, quietly);
  population.step(0);
  expect(population.wrongViews()).toBe(5);
  await sim.settle();
  expect(population.wrongViews()).toBe(0);
});

test('the command finds the counts of its simulation on real broker processes', async () => {
  const { code, json } = await run(
    'bench scale-out --brokers 2 --attach region --players 10 --warmup 1 --seconds 1 --json'.split(' '),
  );
  const { runs, checks, growth } = json();
  expect([code, runs.length, growth]).toEqual([0, 1, null]);
  expect(checks).toMatchObject([
    { agrees: true, mean: { fromNodes: 100, toPeers: 100 }, checkedViews: 20, wrongViews: 0 },
  ]);
});
