import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { seededRandom } from '../../testing/random.js';

const fromPeers = (sim, kind: string) => sim.brokers.map((broker) => broker.stats().messages.fromPeers[kind]);

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  async function regions(apart: number) {
    const sim = createSim({ brokers: 3, world: { engine } });
    const random = seededRandom(7);
    const walkers = [];
    for (let i = 0; i < 36; i++) {
      const world = await (await sim.connect({ broker: i % 3 })).join();
      world.handle('player', 'wave', () => {});
      const somewhere = () => ({ x: (i % 3) * apart + 300 * random(), y: 300 * random() });
      const me = world.spawn({ id: `walker ${i}`, type: 'player', ...somewhere() });
      // A summary grows until someone has been to each edge of its region, so the first walk is to a corner.
      const goal = { x: (i % 3) * apart + (i & 1 ? 303 : -3), y: i & 2 ? 303 : -3 };
      walkers.push({ world, me, somewhere, goal, view: world.view({ follow: me, range: 100 }) });
    }
    async function walk(steps: number) {
      for (let step = 0; step < steps; step++) {
        for (const walker of walkers) {
          const { world, me, goal, view } = walker;
          const angle = Math.atan2(goal.y - me.y, goal.x - me.x);
          me.move({ x: me.x + 3 * Math.cos(angle), y: me.y + 3 * Math.sin(angle) });
          if (Math.hypot(goal.x - me.x, goal.y - me.y) < 4) walker.goal = walker.somewhere();
          if (random() > 0.02) continue;
          world.broadcast('shout', me);
          const missile = world.spawn({ type: 'missile', x: me.x, y: me.y });
          void missile.ready.then(() => missile.destroy());
          [...view.objects.values()].find(({ type }) => type === 'player')?.send('wave');
        }
        await sim.advance(100);
      }
    }
    await walk(150);
    const before = sim.brokers.map((broker) => broker.stats());
    await walk(250);
    return sim.brokers.map((broker, i) => {
      const { bytes, messages } = broker.stats();
      const rise = (kind: string) => bytes.toPeers[kind] - before[i].bytes.toPeers[kind];
      const updates = messages.toNodes.update - before[i].messages.toNodes.update;
      return { heartbeat: rise('heartbeat'), other: rise('total') - rise('heartbeat'), updates };
    });
  }

  test('with regions far apart, the backbone carries only heartbeats', async () => {
    for (const { heartbeat, other, updates } of await regions(100_000)) {
      expect(other).toBe(0);
      expect(heartbeat).toBeGreaterThan(0);
      expect(updates).toBeGreaterThan(5000);
    }
  });

  // It shows that the count above can rise, which one engine is enough for.
  if (engine !== 'cached') return;
  test('with regions that touch, it carries more', async () => {
    for (const { heartbeat, other } of await regions(300)) expect(other).toBeGreaterThan(heartbeat);
  });
});

test.each([
  ['a box', { x: [0, 10], y: [0, 10] }, { x: 5, y: 5 }, { x: 500, y: 5 }],
  ['a range', { level: [1, 3] }, { level: 2 }, { level: 50 }],
  ['an open range', { level: { gt: 3 } }, { level: 4 }, { level: 3 }],
  ['an equality', { team: 'red' }, { team: 'red' }, { team: 'blue' }],
  ['a prefix', { room: { prefix: 'a/' } }, { room: 'a/1' }, { room: 'b/1' }],
])(
  'events and states go only to the broker whose node asks for them by %s',
  async (_name, filter, wanted, unwanted) => {
    const sim = createSim({ brokers: 3 });
    const [publisher, subscriber] = [await sim.connect({ broker: 0 }), await sim.connect({ broker: 1 })];
    await sim.connect({ broker: 2 });
    const subscription = await subscriber.subscribe('t', filter, () => {});
    const watch = subscriber.watch('t', filter);
    await watch.ready;
    for (const [key, attrs] of Object.entries({ wanted, unwanted })) {
      publisher.publish('t', attrs);
      publisher.publish('other', attrs);
      publisher.state('t', key, attrs);
    }
    await sim.settle();
    expect([fromPeers(sim, 'event'), fromPeers(sim, 'enter')]).toEqual([
      [0, 1, 0],
      [0, 1, 0],
    ]);
    await Promise.all([subscription.close(), watch.close()]);
    await sim.settle();
    publisher.publish('t', wanted);
    await sim.settle();
    expect([fromPeers(sim, 'event'), sim.brokers[1].stats().states]).toEqual([[0, 1, 0], 0]);
  },
);

test('a summary shrinks again after a view has wandered far', async () => {
  const sim = createSim({ brokers: 2 });
  const [owner, viewer] = [await (await sim.connect()).join(), await (await sim.connect()).join()];
  owner.spawn({ type: 'rock', x: 0, y: 0 });
  const view = viewer.view({ x: 0, y: 0, range: 10 });
  for (let x = 0; x < 1000; x += 5) await view.update({ x, y: 0 });
  await sim.advance(25_000);
  expect(sim.brokers.map((broker) => broker.stats().states)).toEqual([1, 0]);
});

test('many scattered views are summarised by a few boxes', async () => {
  const sim = createSim({ brokers: 2 });
  const [owner, viewer] = [await (await sim.connect()).join(), await (await sim.connect()).join()];
  const random = seededRandom(3);
  const places = Array.from({ length: 300 }, () => ({ x: 1e6 * random(), y: 1e6 * random() }));
  const views = places.map((place) => viewer.view({ ...place, range: 10 }));
  for (const place of places) owner.spawn({ type: 'rock', ...place });
  await sim.settle();
  expect(views.map((view) => view.objects.size)).toEqual(views.map(() => 1));
  expect(sim.brokers[1].stats().tables.summary).toBeLessThan(40);
});
