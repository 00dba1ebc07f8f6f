import { expect, test } from 'vitest';
import { cluster, THING, upTo } from './cluster.js';

test.each(upTo(6))('an object that arrives while its new host fails to spawn that id is listed (%i)', async (step) => {
  const { sim, host } = await cluster('cached');
  const [from, to] = [await host(0), await host(1)];
  const thing = from.world.spawn({ ...THING, props: { count: 7 } });
  await sim.settle();
  void thing.transfer(to.id);
  await sim.advance(10 * step);
  to.world.spawn(THING).on('lost', () => {});
  await sim.settle();
  expect(to.world.masters.get('A')?.props.count).toBe(7);
  expect(to.world.near(0, 0, 1)).toHaveLength(1);
});

test.each(['lives', 'has died'])(
  'an adopter that fails over to the side of the old owner, which %s, keeps the object',
  async (fate) => {
    const { sim, host } = await cluster('cached', { brokers: 2, failover: true, logLevel: 'silent' });
    const [owner, adopter] = [await host(0), await host(1)];
    owner.world.spawn({ ...THING, survive: true }).on('lost', () => {});
    await sim.settle();
    sim.partition(sim.brokers[0]);
    await sim.advance(8000);
    adopter.world.masters.get('A').set({ count: 7 });
    if (fate === 'has died') sim.crash(owner.node);
    sim.crash(sim.brokers[1]);
    await sim.advance(2000);
    expect(adopter.world.masters.get('A')?.props.count).toBe(7);
    if (fate === 'lives') expect(owner.world.masters.size).toBe(0);
  },
);

// Each side of the cut decides the transfer for its own host, and the receiver's later generation wins when it heals.
test('a sender that has kept an object takes it back from a receiver that claimed it and died', async () => {
  let takenBack = 0;
  for (const cutAtMs of [30, 40, 50, 60, 70, 80, 90, 100]) {
    const { sim, host } = await cluster('cached', { brokers: 2, delayMs: 10, logLevel: 'silent' });
    const [from, to] = [await host(0), await host(1)];
    const things = upTo(4).map((i) => from.world.spawn({ ...THING, id: `${i}` }).on('lost', () => {}));
    from.world.on('gain', () => takenBack++);
    await sim.settle();
    for (const thing of things) thing.transfer(to.id).catch(() => {});
    await sim.advance(cutAtMs);
    sim.outage();
    await sim.advance(20);
    sim.crash(to.node);
    await sim.advance(4500);
    sim.outage(false);
    await sim.advance(8000);
    expect(from.world.masters.size + to.world.masters.size, `cut at ${cutAtMs} ms`).toBe(4);
  }
  expect(takenBack).toBeGreaterThan(0);
});
