import { expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { idsIn } from './stage.js';

/** A node on a slow link. `whileCongested` fills its socket, acts 1,000 times, and returns what the broker then read. */
async function slowNode(engine, brokers = 1) {
  const sim = createSim({ brokers, world: { engine }, limits: { congestionBytes: 1024 } });
  const [other, node] = [await sim.connect(), await sim.connect({ link: { bytesPerSecond: 10_000 } })];
  const read = () => sim.brokers[0].stats().bytes.fromNodes.total;
  async function whileCongested(act: (step: number) => unknown) {
    await sim.advance(1000);
    const before = read();
    node.publish('noise', {}, 'x'.repeat(20_000));
    for (let step = 1; step <= 1000; step++) {
      await sim.advance(1);
      act(step);
    }
    await node.flush();
    await sim.advance(1000);
    return read() - before - 20_000;
  }
  return { sim, other, node, whileCongested };
}

test.each(ENGINE_NAMES)('under %s, a congested node sends only the latest of its views and objects', async (engine) => {
  const { other, node, whileCongested } = await slowNode(engine);
  const [owner, world] = [await other.join(), await node.join()];
  const trees = [0, 1].map((i) => owner.spawn({ id: `t${i}`, type: 'tree', x: 7000 * i, y: 0, props: { age: i } }));
  const me = world.spawn({ id: 'me', type: 'player', x: 0, y: 500 });
  const [fixed, paced] = [{}, { intervalMs: 100 }].map((pace) => world.view({ x: 0, y: 0, range: 10, ...pace }));
  const following = world.view({ follow: 't0', range: 10 });
  let resolved = 0;
  const bytes = await whileCongested((step) => {
    me.move({ x: 7 * step });
    me.set({ step });
    for (const view of [fixed, paced]) void view.update({ x: 7 * step }).then(() => resolved++);
    void following.update({ follow: trees[1 - (step % 2)].id });
  });
  expect([[fixed, paced, following].map(idsIn), resolved]).toEqual([['t1', 't1', 't1'], 2000]);
  expect(fixed.objects.get('t1').props).toEqual({ age: 1 });
  expect(bytes).toBeLessThan(4000);
});

test('a congested node sends only the latest of its watches, subscriptions and states', async () => {
  const { sim, other, node, whileCongested } = await slowNode('cached');
  other.state('vans', 'far', { x: 1000, y: 0 });
  const heard = [];
  const state = node.state('vans', 'mine', { x: 0, y: 99 });
  const watch = node.watch('vans', {}, { x: 0, y: 0, range: 1 });
  const subscription = await node.subscribe('news', { n: 0 }, ({ attrs }) => heard.push(attrs.n));
  const updates = [];
  const bytes = await whileCongested((step) => {
    state.set({ x: step }, { step });
    updates.push(watch.update({}, { x: step, y: 0 }), subscription.update({ n: step }));
  });
  await Promise.all(updates);
  for (const n of [0, 999, 1000]) other.publish('news', { n });
  await sim.advance(100);
  expect([[...watch.items.keys()], heard]).toEqual([['far'], [1000]]);
  expect(bytes).toBeLessThan(500);
});

test('a watch that is changed and closed just as congestion ends is left nowhere', async () => {
  const { sim, node } = await slowNode('cached', 2);
  const tables = () => sim.brokers.map((broker) => broker.stats().tables.summary);
  await sim.settle();
  const before = tables();
  // The node looks at its socket every few milliseconds, so some of these fall between the end and its next look.
  for (let afterMs = 100; afterMs < 115; afterMs++) {
    node.publish('noise', {}, 'x'.repeat(2050));
    await sim.advance(1);
    const watch = node.watch('vans', {}, { x: 0, y: 0, range: 1 });
    await sim.advance(afterMs);
    void watch.update({}, { x: 1, y: 0 });
    void watch.close();
    await sim.advance(500);
  }
  await sim.advance(10_000);
  expect(tables()).toEqual(before);
});
