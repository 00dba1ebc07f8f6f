import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { seededRandom } from '../../testing/random.js';
import { cluster, lives, upTo } from './cluster.js';

const SQUARE = { width: 100, height: 100, walls: [] };

async function scene(placement: string, { engine = 'cached', map = undefined, halo = 5, seed = 1 } = {}) {
  const all = await cluster(engine, { seed, brokers: 2, world: { placement, map } });
  const [hosts, gains] = [[], []];
  const random = seededRandom(1);
  async function add(options = {}) {
    const setUp = (world) => {
      world.on('gain', ({ id }) => gains.push(id));
      world.handle('thing', 'input', () => {});
    };
    hosts.push(await all.host(undefined, setUp, { halo, ...options }));
    return hosts.at(-1);
  }
  const strew = ({ world }, count: number, more = {}, side = 100) =>
    upTo(count).map(() => world.spawn({ type: 'thing', x: side * random(), y: side * random(), ...more }));
  return { ...all, hosts, gains, add, strew, sizes: () => hosts.map(({ world }) => world.masters.size) };
}

test('static moves nothing', async () => {
  const { sim, add, strew, sizes } = await scene('static');
  strew(await add(), 30);
  await add();
  await sim.advance(15_000);
  expect(sizes()).toEqual([30, 0]);
});

describe.each(['region', 'balanced'])('%s', (placement) => {
  test.each(ENGINE_NAMES)(
    'gives each new host its share, unseen by views, and then rests, under %s',
    async (engine) => {
      const { sim, add, strew, sizes, gains, join, errors } = await scene(placement, { engine, map: SQUARE });
      strew(await add(), 60);
      const log = lives((await join()).world.view({ x: 50, y: 50, range: 50 }));
      for (const share of [30, 20]) {
        await add();
        await sim.advance(20_000);
        expect(Math.min(...sizes())).toBeGreaterThanOrEqual(0.5 * share);
        expect(Math.max(...sizes())).toBeLessThanOrEqual(1.5 * share);
      }
      await sim.advance(10_000);
      gains.length = 0;
      await sim.advance(engine === 'cached' ? 300_000 : 10_000);
      expect([gains, log.length, errors]).toEqual([[], 60, []]);
      await sim.settle();
    },
  );

  test('shares open ground out by capacity, with no halo', async () => {
    const { sim, add, strew, sizes } = await scene(placement, { halo: 0 });
    strew(await add({ capacityBytesPerSecond: 100_000 }), 200, {}, 5000);
    await add({ capacityBytesPerSecond: 300_000 });
    await sim.advance(20_000);
    expect(sizes()[1]).toBeGreaterThan(125);
    expect(sizes()[1]).toBeLessThan(175);
  });

  test('leaves pinned and short-lived objects where they are, and gives a draining host nothing', async () => {
    const { sim, add, strew, gains, sizes } = await scene(placement, { map: SQUARE });
    const [p, q] = [await add(), await add()];
    const pinned = strew(p, 20, { pinned: true });
    const flying = [];
    p.world.every(250, () => flying.push(...strew(p, 1)) > 10 && flying.shift().destroy());
    await sim.advance(15_000);
    expect(gains).toEqual([]);
    for (const master of pinned) master.pinned = false;
    await sim.advance(10_000);
    expect(sizes()[1]).toBeGreaterThan(4);
    await q.world.drain();
    await sim.advance(15_000);
    expect(sizes()[1]).toBe(0);
  });
});

test('region moves an object that has crossed a border, but not one that paces along it', async () => {
  const { sim, add, gains, hosts } = await scene('region', { map: SQUARE });
  const [p] = [await add(), await add()];
  const held = (id: string) => hosts.map(({ world }) => world.masters.get(id)).find(Boolean);
  for (const id of ['pacer', 'crosser']) p.world.spawn({ id, type: 'thing', x: 25, y: 50 });
  await sim.advance(6000);
  gains.length = 0;
  held('crosser').move({ x: 75 });
  for (const step of upTo(6)) {
    held('pacer').move({ x: step % 2 ? 49 : 51 });
    await sim.advance(2000);
  }
  expect(gains).toEqual(['crosser']);
});

test('balanced gathers each cluster on one host, and a pair of neighbours does not swap for ever', async () => {
  const { sim, add, hosts, gains } = await scene('balanced');
  await Promise.all([add(), add()]);
  const spots = [0, 100].flatMap((x, home) => upTo(12).map((i) => ({ x, y: i / 4, host: i < 9 ? home : 1 - home })));
  spots.push({ x: 200, y: 0, host: 0 }, { x: 200, y: 1, host: 1 });
  for (const { x, y, host } of spots) hosts[host].world.spawn({ type: 'thing', x, y });
  await sim.advance(60_000);
  const places = hosts.flatMap(({ world }) => [...new Set([...world.masters.values()].map(({ x }) => x))]);
  expect([places.sort((a, b) => a - b), gains.length]).toEqual([[0, 100, 200], 7]);
});

// The order of the hosts' ids decides which of them gives a group away.
test.each([3, 4])('balanced sheds no object that would come back to its neighbours (seed %i)', async (seed) => {
  const { sim, add, strew, gains } = await scene('balanced', { map: SQUARE, seed });
  strew(await add(), 60);
  for (const _ of upTo(2)) {
    await add();
    await sim.advance(20_000);
  }
  gains.length = 0;
  await sim.advance(130_000);
  expect(gains).toEqual([]);
});

test('under balanced a host that is over capacity sheds load, though it has no more than its share of objects', async () => {
  const { sim, add, strew, join, gains } = await scene('balanced', { halo: 0 });
  const [p, q] = [await add({ capacityBytesPerSecond: 20_000 }), await add({ capacityBytesPerSecond: 20_000 })];
  strew(p, 10, { tags: { isBusy: true } });
  strew(q, 10);
  const { world } = await join();
  const view = world.view({ x: 50, y: 50, range: 50, where: { isBusy: true } });
  world.every(200, () => {
    for (const replica of view.objects.values()) replica.send('input', 'x'.repeat(400));
  });
  const ratesOver = async (ms: number) => {
    const before = [p, q].map(({ node }) => node.bytesReceived);
    await sim.advance(ms);
    return [p, q].map(({ node }, i) => (1000 * (node.bytesReceived - before[i])) / ms);
  };
  expect((await ratesOver(3000))[0]).toBeGreaterThan(20_000);
  await sim.advance(15_000);
  expect(Math.max(...(await ratesOver(20_000)))).toBeLessThan(18_000);
  expect(gains).toEqual([...new Set(gains)]);
});

test('under balanced and a steady load, no object goes back to a host that it has left', async () => {
  const { sim, add, strew, hosts, sizes } = await scene('balanced', { halo: 8 });
  await Promise.all([add(), add(), add()]);
  const visits = hosts.flatMap((host) => strew(host, 20).map(({ id, owner }) => `${id} ${owner}`));
  for (const { world } of hosts) {
    world.on('gain', ({ id, owner }) => visits.push(`${id} ${owner}`));
    world.every(1000, () => {
      for (const master of world.masters.values())
        master.set({ noise: String(sim.now).repeat(master.x < 30 ? 200 : 40) });
    });
  }
  await sim.advance(60_000);
  visits.length = 0;
  await sim.advance(360_000);
  expect(visits).toEqual([...new Set(visits)]);
  expect(visits.length).toBeLessThan(10);
  expect(Math.min(...sizes())).toBeGreaterThan(5);
});
