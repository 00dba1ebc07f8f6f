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
