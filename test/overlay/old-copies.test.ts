import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { cluster, lives, THING } from '../hosting/cluster.js';

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  // The viewer's new broker has the old copy from the owner itself, or from a peer that is on its side of the cut.
  test.each([1, 2])('a view does not go back to the copy at a broker that its owner left, on broker %i', async (to) => {
    const { sim, join } = await cluster(engine, { logLevel: 'silent' });
    const [owner, viewer, neighbour] = [await join([1, 0]), await join([0, to]), await join(to)];
    const thing = owner.world.spawn(THING);
    const view = viewer.world.view({ x: 0, y: 0, range: 50 });
    const log = lives(view);
    neighbour.world.view({ x: 0, y: 0, range: 50 });
    await sim.settle();

    sim.partition(sim.brokers[0]);
    await sim.advance(2000);
    sim.freeze(sim.brokers[1]);
    sim.drop(owner.node);
    await sim.advance(1500);
    sim.freeze(sim.brokers[1], false);
    thing.move({ x: 9 });
    await sim.advance(1500);
    expect(view.objects.get('A').x).toBe(9);

    sim.crash(sim.brokers[0]);
    sim.crash(owner.node);
    await sim.advance(1500);
    expect(log).not.toContain('back A');
    expect(log).toContain('leave A unreachable');
  });
});

// The bystander hears of the adoption, and the owner's broker never does: the adopter's dies before it can say.
test('an object comes back into view when the later generation that displaced it has gone', async () => {
  const { sim, join, host } = await cluster('cached', { logLevel: 'silent' });
  const [owner, adopter, bystander] = [await host(0), await host(1), await join(2)];
  owner.world.spawn({ ...THING, survive: true });
  const view = bystander.world.view({ x: 0, y: 0, range: 50 });
  await sim.settle();
  sim.partition(sim.brokers[0]);
  await sim.advance(4200);
  adopter.world.masters.get('A').destroy();
  await sim.advance(100);
  sim.crash(sim.brokers[1]);
  sim.partition();
  await sim.advance(16_000);
  expect([...owner.world.masters.keys()]).toEqual(['A']);
  expect(view.objects.get('A')?.owner).toBe(owner.id);
});
