import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { seededRandom } from '../../testing/random.js';
import { simScene } from '../support/scene.js';
import { jiggle, thing, timesOf } from './walking.js';

const [periodMs, unitMs] = [10_000, 500];

/** Players who pace about a 5 by 5 board of cells at 20 moves a second. Returns the cluster's bytes in each period. */
async function play({
  engine = 'cached',
  shares = [1],
  quotaBytes,
  periods = 3,
  periodMs = 10_000,
  midway = undefined,
}) {
  const dynfilter = { quotaBytes, periodMs, unitMs, cellSize: 100 };
  const sim = createSim({
    brokers: shares.length,
    world: { engine, maxTileSize: 100 },
    dynfilter,
    failover: midway !== undefined,
    logLevel: 'silent',
  } as never);
  const random = seededRandom(5);
  const players = [];
  for (let i = 0; i < 40; i++) {
    const broker = shares.findIndex((_, at) => i < 40 * shares.slice(0, at + 1).reduce((a, b) => a + b));
    const world = await (await sim.connect({ broker })).join();
    const me = world.spawn(thing(`p${i}`, 500 * random(), 500 * random()));
    world.view({ follow: me, range: 250 });
    players.push({ me, angle: 7 * random(), phase: Math.floor(100 * random()) });
  }
  const written = () => sim.brokers.reduce((sum, broker) => sum + broker.stats().bytes.toNodes.total, 0);
  await sim.advance(periodMs - (sim.now % periodMs));
  const totals = [];
  for (let period = 0; period < periods; period++) {
    const before = written();
    for (let step = 0; step < periodMs / 50; step++) {
      for (const { me, angle, phase } of players) {
        const way = (step + phase) % 100 < 50 ? 0.5 : -0.5;
        me.move({ x: me.x + way * Math.cos(angle), y: me.y + way * Math.sin(angle) });
      }
      if (period === 0) midway?.(sim, step);
      await sim.advance(50);
    }
    totals.push(written() - before);
  }
  return { totals, figures: sim.brokers.map((broker) => broker.stats().dynfilter) };
}

const demands = new Map();
async function demandUnder(engine: string): Promise<number> {
  if (!demands.has(engine)) demands.set(engine, (await play({ engine, quotaBytes: 1e12, periods: 1 })).totals[0]);
  return demands.get(engine);
}

describe('with demand over the quota', () => {
  test.each([
    ...ENGINE_NAMES.map((engine) => ({ engine, shares: [1] })),
    { engine: 'cached', shares: [0.7, 0.2, 0.1] },
  ])(
    'each period ends between 95% and 100% of it, under $engine with brokers loaded $shares',
    async ({ engine, shares }) => {
      // Requests and replies cannot be thinned, and in so small a world they leave less to save.
      const quotaBytes = Math.round((await demandUnder(engine)) / (engine === 'cached' ? 1.75 : 1.5));
      const { totals, figures } = await play({ engine, shares, quotaBytes, periods: 2 });
      for (const total of totals) expect(total / quotaBytes).toSatisfy((share) => share >= 0.95 && share <= 1);
      for (const { lastPeriodBytes, ratio, isQuotaUnmet, layers } of figures) {
        expect(lastPeriodBytes / totals.at(-1)).toBeCloseTo(1, 1.5);
        expect([isQuotaUnmet, Math.abs(ratio - figures[0].ratio) < 0.1]).toEqual([false, true]);
        const [high, low] = layers.map(({ bytes, updates }) => bytes / updates);
        expect(low / high).toBeLessThanOrEqual(1.5);
      }
    },
  );
});

test.each([
  ['joins', (sim) => sim.addBroker()],
  ['dies and its nodes fail over', (sim) => sim.crash(sim.brokers[0])],
  ['drains', (sim) => sim.drain(sim.brokers[0])],
])('the quota holds while a broker %s, early or late in a period', async (_name, change) => {
  // Nodes that change broker are sent their views afresh, which in ten seconds would be a quarter of the quota.
  const quotaBytes = Math.round((10 * (await demandUnder('cached'))) / 1.75);
  for (const at of [509, 1829]) {
    const midway = (sim, step) => step === at && change(sim);
    const { totals } = await play({ shares: [0.5, 0.3, 0.2], quotaBytes, periods: 1, periodMs: 100_000, midway });
    expect(totals[0] / quotaBytes).toSatisfy((share) => share >= 0.95 && share <= 1);
  }
});

test('with demand just under the quota, nothing is thinned', async () => {
  const demand = await demandUnder('cached');
  const { totals } = await play({ quotaBytes: Math.round(1.03 * demand), periods: 1 });
  expect(totals).toEqual([demand]);
});

test('a quota that thinning cannot meet is shown in the figures, and thinning stays at its cap', async () => {
  const { totals, figures } = await play({ quotaBytes: 1000, periods: 1 });
  expect(figures[0]).toMatchObject({ isQuotaUnmet: true, ratio: expect.closeTo(0.75) });
  expect(totals[0]).toBeGreaterThan(0.25 * (await demandUnder('cached')));
});

/** One viewer in cell (0, 0), with a mover there, a crowd two cells east, and a lone mover one and two cells west. */
async function neighbourhood(dynfilter) {
  const { sim, owner, viewer } = await simScene({
    logLevel: 'silent',
    dynfilter: { periodMs, unitMs, cellSize: 10, ...dynfilter },
  });
  const crowd = Array.from({ length: 30 }, (_, i) => thing(`crowd ${i}`, 25, 5));
  const masters = [thing('own', 9, 9), thing('near', -5, 5), thing('lone', -15, 5), ...crowd].map((each) =>
    owner.spawn(each),
  );
  const view = viewer.view({ x: 1, y: 1, range: 30 });
  await jiggle(sim, masters, 2 * periodMs - sim.now);
  const times = timesOf(sim, view);
  await jiggle(sim, masters, periodMs);
  const [own, near, lone, crowded] = ['own', 'near', 'lone', 'crowd 0'].map(
    (id) => times[id].length / (periodMs / 1000),
  );
  await sim.advance(500);
  for (const { id, heading } of masters) expect(view.objects.get(id).heading).toBeCloseTo(heading, 2);
  return { own, near, lone, crowded };
}

test('the own cell is never thinned, and no rate falls under the floor that maxRatio sets', async () => {
  expect(await neighbourhood({ quotaBytes: 1 })).toEqual({ own: 20, near: 5, lone: 5, crowded: 5 });
  expect(await neighbourhood({ quotaBytes: 1, maxRatio: 0.5 })).toEqual({ own: 20, near: 10, lone: 10, crowded: 10 });
});

test('with three layers, each ring is slower than the last', async () => {
  expect(await neighbourhood({ quotaBytes: 1, layers: 3 })).toEqual({ own: 20, near: 10, lone: 5, crowded: 5 });
});

test('dynfilter thins a crowded cell most, and trivial thins all alike', async () => {
  const graded = await neighbourhood({ quotaBytes: 7500 });
  const even = await neighbourhood({ quotaBytes: 7500, policy: 'trivial' });
  expect([graded.own, even.own]).toEqual([20, 20]);
  expect(graded.crowded).toBeLessThan(0.7 * graded.lone);
  expect(even.crowded).toBeLessThan(14);
  expect(even.lone).toBeCloseTo(even.crowded, 0);
});

test('the slowest of DynFilter and an interval wins, and a plain watch with a focus is thinned too', async () => {
  const dynfilter = { quotaBytes: 1, periodMs, unitMs, cellSize: 0.1 };
  const { sim, ownerNode, viewerNode } = await simScene({ logLevel: 'silent', dynfilter });
  const van = ownerNode.state('vans', 'van', { lat: 45.55, lon: -73.05 });
  const options = { axes: ['lat', 'lon'], x: 45.05, y: -73.05, range: 1 } as const;
  const nodes = [viewerNode, await sim.connect()];
  const times = [100, 500].map((intervalMs, i) => timesOf(sim, nodes[i].watch('vans', {}, { ...options, intervalMs })));
  for (let load = 0; load < 100; load++) {
    van.set({}, { load });
    await sim.advance(50);
  }
  expect(times.map(({ van }) => van.at(-1) - van.at(-2))).toEqual([200, 500]);
});

test('a broker that restarts learns the period, and what was spent of it', async () => {
  const sim = createSim({ brokers: 2, dynfilter: { quotaBytes: 1e9, periodMs: 60_000, unitMs: 1000 } });
  const world = await (await sim.connect({ broker: 1 })).join();
  const me = world.spawn(thing('me'));
  world.view({ follow: me, range: 1 });
  await jiggle(sim, [me], 5500);
  await sim.advance(1000);
  const spent = sim.brokers[1].stats().bytes.toNodes.total;
  await sim.restart(sim.brokers[1]);
  await sim.advance(3000);
  const { periodStartMs, usedBytes } = sim.brokers[1].stats().dynfilter;
  expect([periodStartMs, usedBytes >= spent, spent > 500]).toEqual([0, true, true]);
});

test.each([
  [{ quotaBytes: 1e6, periodMs: 1000, unitMs: 2000 }, 'dynfilter.unitMs: 2000 is longer than periodMs, which is 1000'],
  [{ quotaBytes: 1e6, unitMs: 10 }, 'dynfilter.unitMs: 10 is shorter than tickMs, which is 50'],
  [{ periodMs: 1000 }, 'dynfilter.quotaBytes: expected a number above 0, got undefined'],
  [{ quotaBytes: 1e6, maxRatio: 1 }, 'dynfilter.maxRatio: expected a number from 0 up to, but not including, 1, got 1'],
  [{ quotaBytes: 1e6, layers: 1 }, 'dynfilter.layers: expected a whole number from 2 to 16, got 1'],
  [{ quotaBytes: 1e6, policy: 'trival' }, 'dynfilter.policy: "trival" is unknown; did you mean "trivial"?'],
])('the options %j are refused by name', (dynfilter, message) => {
  expect(() => createSim({ dynfilter } as never)).toThrow(message);
});

test.each(ENGINE_NAMES)('under %s, views that open in different units count in the same cells', async (engine) => {
  const dynfilter = { quotaBytes: 1e9, periodMs, unitMs, cellSize: 100 };
  const { sim, owner, viewer } = await simScene({ dynfilter, world: { engine } });
  const things = [owner.spawn(thing('a', 10, 10)), owner.spawn(thing('b', 20, 20))];
  for (const world of [viewer, owner, await (await sim.connect()).join()]) {
    world.view({ x: 0, y: 0, range: 50 });
    await sim.advance(3 * unitMs);
  }
  await jiggle(sim, things, 3 * unitMs);
  expect(sim.brokers[0].stats().dynfilter.cells).toMatchObject([{ column: 0, row: 0, objects: 2 }]);
});

test('under area, what the view does not show gives way to the quota first, and enters at once all the same', async () => {
  const dynfilter = { quotaBytes: 1, periodMs: 60_000, unitMs, cellSize: 10 };
  const { sim, owner, viewer } = await simScene({ logLevel: 'silent', dynfilter, world: { engine: 'area' } });
  const padding = owner.spawn(thing('padding', 110, 0));
  const view = viewer.view({ x: 0, y: 0, range: 100 });
  const updates = () => sim.brokers[0].stats().messages.toNodes.update;
  await jiggle(sim, [padding], 3000);
  const before = updates();
  await jiggle(sim, [padding], 10_000);
  expect(updates() - before).toBe(5);
  padding.move({ x: 99 });
  await sim.advance(60);
  expect(view.objects.get('padding').x).toBe(99);
});
