import { afterEach, expect, test, vi } from 'vitest';
import { Overlay } from '../../broker/overlay/overlay.js';
import { createSim } from '../../testing/index.js';

const graceMs = 5000;
const upTo = (count: number) => Array.from({ length: count }, (_, i) => i);

afterEach(() => vi.restoreAllMocks());

/** A publisher and a subscriber at leaves whose only way to each other is through the root. */
async function farApart(options = {}) {
  const routing = { kind: 'drtree', strategy: 'enhanced', maxChildren: 3 } as const;
  const sim = createSim({ brokers: 8, graceMs, routing, delayMs: [1, 10], ...options });
  await sim.advance(5000);
  const placeOf = (broker) => broker.stats().tree;
  const root = sim.brokers.find((broker) => placeOf(broker).ancestors.length === 0);
  const leaves = sim.brokers.filter((broker) => placeOf(broker).children.length === 0);
  const here = leaves.find((leaf) => placeOf(leaf).ancestors.length > 1);
  const there = leaves.find((leaf) => placeOf(leaf).ancestors.at(-2) !== placeOf(here).ancestors.at(-2));
  const [publisher, subscriber] = [await sim.connect({ broker: here }), await sim.connect({ broker: there })];
  const heard = [];
  await subscriber.on('gap', () => heard.push('gap')).subscribe('news', {}, ({ attrs }) => heard.push(attrs.n));
  let n = 0;
  async function stream(count: number, data?: unknown) {
    for (const _ of upTo(count)) {
      publisher.publish('news', { n: n++ }, data);
      await sim.advance(10);
    }
  }
  return { sim, root, here, there, publisher, subscriber, heard, stream };
}

test('when the root dies, the tree is mended and nothing that it was passing on is lost', async () => {
  const { sim, root, heard, stream } = await farApart();
  await stream(20);
  sim.crash(root);
  await stream(100);
  expect(heard.length).toBeLessThanOrEqual(20);
  await stream(180);
  await sim.advance(200);
  expect(heard).toEqual(upTo(300));
});

test('brokers leave and join under a stream, with no gap', async () => {
  const { sim, root, heard, stream } = await farApart();
  for (const change of [() => sim.drain(root), () => sim.addBroker(), () => sim.addBroker()]) {
    await stream(10);
    await Promise.all([change(), stream(20)]);
  }
  await sim.advance(2 * graceMs);
  expect(heard).toEqual(upTo(90));
});

test('a broker that closes first sees its own events through, though its father has just died', async () => {
  const { sim, here, heard, stream } = await farApart();
  sim.crash(sim.brokers.find((broker) => broker.stats().tree.id === here.stats().tree.ancestors[0]));
  await stream(10);
  await Promise.all([here.close(), sim.advance(3000)]);
  expect(heard).toEqual(upTo(10));
});

test.each(['here', 'there', 'root'])('cutting off %s for less than graceMs loses nothing', async (who) => {
  const scene = await farApart();
  scene.sim.partition(scene[who]);
  await scene.stream(400);
  scene.sim.partition();
  await scene.sim.advance(2 * graceMs);
  expect(scene.heard).toEqual(upTo(400));
});

test('past the window, the oldest events are given up with a gap', async () => {
  const { sim, here, there, publisher, heard, stream } = await farApart({ limits: { linkWindowBytes: 20_000 } });
  // A player would be slowed before the window is full.
  await (await publisher.join()).host();
  sim.partition(there);
  await stream(100, 'x'.repeat(1000));
  expect(here.stats().tables.queuedEvents).toBeLessThan(20);
  sim.partition();
  await sim.advance(graceMs);
  const numbers = heard.filter((n) => n !== 'gap');
  expect([heard.includes('gap'), numbers.at(-1), numbers.length < 100]).toEqual([true, 99, true]);
  expect(numbers).toEqual([...new Set(numbers)].sort((a, b) => a - b));
});

test('once subscribe has resolved, the filter is in force along the whole tree', async () => {
  const { sim, publisher, subscriber } = await farApart({ loss: 0.1 });
  const heard = [];
  for (const n of upTo(40)) {
    await subscriber.subscribe(`topic ${n}`, {}, () => heard.push(n));
    publisher.publish(`topic ${n}`, {});
  }
  await sim.settle();
  expect(heard).toEqual(upTo(40));
});

test("a call's answer comes by the tree, and never before the change that goes straight", async () => {
  const { sim, publisher, subscriber } = await farApart({ loss: 0.1 });
  const [owner, caller] = [await publisher.join(), await subscriber.join()];
  owner.handle('door', 'knock', (master, knocks) => void master.set({ knocks }));
  owner.spawn({ id: 'door', type: 'door', x: 0, y: 0 });
  const view = caller.view({ x: 0, y: 0, range: 10 });
  await sim.settle();
  const [door, seen] = [view.objects.get('door'), []];
  for (const knocks of upTo(60)) {
    await door.call('knock', knocks, { timeoutMs: 60_000 });
    seen.push(door.props.knocks);
  }
  expect(seen).toEqual(upTo(60));
});

test('a barrier waits for events both ways, and thousands at once cost no more than one', async () => {
  const [joins, arrivals] = [vi.spyOn(Overlay.prototype, 'join'), vi.spyOn(Overlay.prototype, 'event')];
  const { sim, root, here, there, publisher, subscriber } = await farApart();
  const overlayOf = (broker) => joins.mock.contexts[sim.brokers.indexOf(broker)];
  const arrivedAt = (broker) => arrivals.mock.contexts.filter((overlay) => overlay === overlayOf(broker)).length;
  const frames = () => here.stats().messages.toPeers.frames;
  await publisher.subscribe('back', {}, () => {});
  for (const [node, topic, broker] of [
    [publisher, 'news', there],
    [subscriber, 'back', here],
  ]) {
    // The root answers as a peer, but is slow to pass events on.
    const [held, { routing }] = [[], overlayOf(root)];
    const hold = vi
      .spyOn(routing, 'receive')
      .mockImplementation((peer, bytes) => void held.push([peer, bytes.slice()]));
    node.publish(topic, {});
    await sim.advance(20);
    const [outcomes, before] = [[], frames()];
    for (const _ of upTo(2000)) overlayOf(here).barrier((isWhole) => outcomes.push([isWhole, arrivedAt(broker)]));
    await sim.advance(300);
    hold.mockRestore();
    for (const [peer, bytes] of held) routing.receive(peer, bytes);
    await sim.advance(300);
    expect(outcomes).toEqual(upTo(2000).map(() => [true, 1]));
    expect(frames() - before).toBeLessThan(100);
  }
});
