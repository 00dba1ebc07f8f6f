// A player's join, its own topics and the keys that it follows reach only the brokers that they concern.
import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { seededRandom } from '../../testing/random.js';
import { cluster, counting, lives, THING, tablesLeft, upTo } from '../hosting/cluster.js';
import { clientOf } from '../hosting/internals.js';

/** More than a new watch asks. */
const MANY = 12;
const FAR = 1e6;

/** Starts counting. The result gives the brokers that have since been sent anything but heartbeats. */
function reached(sim) {
  const counts = () =>
    sim.brokers.map((broker) => broker.stats().messages.fromPeers).map((n) => n.frames - n.heartbeat);
  const before = counts();
  return () => counts().flatMap((count, index) => (count > before[index] ? [index] : []));
}

const peerWatches = (sim) => sim.brokers.map((broker) => broker.stats().tables.peerWatches);

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  test('a followed key is sent from its first moment to its last, wherever it is spawned', async () => {
    const { sim, join } = await cluster(engine, { brokers: 4, delayMs: 60, tickMs: 10 });
    const viewer = await join(0);
    const owners = [await join(1), await join(2), await join(3)];
    for (const round of upTo(9)) {
      const id = `shot ${round}`;
      const watch = viewer.node.watch('shots', {}, { follow: id, range: 10 });
      const log = [];
      watch.on('enter', ({ key }) => log.push(key));
      watch.on('leave', (_item, reason) => log.push(reason));
      const view = viewer.world.view({ follow: id, range: 10 });
      await Promise.all([watch.ready, view.ready]);
      const { node, world } = owners[round % 3];
      const state = node.state('shots', id, { x: FAR * round, y: 0 });
      world.spawn({ ...THING, id, x: FAR * round });
      // The grant takes as long to come from the home as the holder's name takes to reach the viewer's broker.
      await sim.advance(2 * 60 + 30);
      state.delete();
      await sim.settle();
      expect([log, [...view.objects.keys()]]).toEqual([[id, 'destroyed'], [id]]);
    }
  });

  test('a followed object that jumps as it changes broker never leaves the view', async () => {
    const { sim, errors, join, host } = await cluster(engine, { brokers: 4, delayMs: [5, 30] });
    const hosts = [await host(1), await host(2), await host(3)];
    const view = (await join(0)).world.view({ follow: 'A', range: 10 });
    const log = lives(view);
    hosts[0].world.spawn(THING);
    await sim.settle();
    for (const round of upTo(9)) {
      const master = hosts[round % 3].world.masters.get('A');
      master.move({ x: FAR * (round + 0.5) });
      await master.transfer(hosts[(round + 1) % 3].id);
      hosts[(round + 1) % 3].world.masters.get('A').move({ x: FAR * (round + 1) });
      await sim.settle();
      expect(view.objects.get('A').x).toBe(FAR * (round + 1));
    }
    expect([log, errors]).toEqual([['enter A'], []]);
  });
});

test('a join reaches only the homes of its keys', async () => {
  const { sim, join } = await cluster('cached', { brokers: MANY });
  async function play(id: string) {
    const { world } = await join(0);
    await world.view({ follow: world.spawn({ ...THING, id }), range: 100 }).ready;
    await sim.advance(500);
  }
  await play('first');
  const [held, since] = [peerWatches(sim), reached(sim)];
  await play('second');
  // Its own broker, and the homes of its object and of its presence.
  expect(since().length).toBeLessThanOrEqual(3);
  expect(peerWatches(sim)).toEqual(held);
  expect(sim.brokers[0].stats().tables.summary).toBe(1);
});

test("a hosted player's join, calls and followed avatar reach its host's broker, and the homes of its keys", async () => {
  const { sim, join, host } = await cluster('cached', { brokers: MANY });
  const ran = [];
  await host(1, (world) => {
    counting(ran)(world);
    world.on('join', ({ nodeId }) => world.spawn({ ...THING, id: nodeId }));
  });
  async function play() {
    const { id, world } = await join(0);
    const view = world.view({ follow: id, range: 100 });
    await sim.advance(1000);
    return view.objects.get(id);
  }
  await play();
  const [held, sinceJoin] = [peerWatches(sim), reached(sim)];
  const avatar = await play();
  expect(sinceJoin().length).toBeLessThanOrEqual(5);
  expect(peerWatches(sim)).toEqual(held.with(1, held[1] + 1));
  const sinceCall = reached(sim);
  expect(await avatar.call('add', 7)).toBe(1);
  expect([sinceCall(), ran]).toEqual([[0, 1], [7]]);
});

test('an answer goes only where its call came from', async () => {
  const { sim, join } = await cluster('cached', { brokers: 5 });
  const [owner, caller] = [await join(0), await join(1)];
  counting([])(owner.world);
  owner.world.spawn(THING);
  const view = caller.world.view({ x: 0, y: 0, range: 10 });
  await sim.advance(1000);
  const since = reached(sim);
  expect([await view.objects.get('A').call('add'), since()]).toEqual([1, [0, 1]]);
});

test('an event for a node of unknown place goes to every broker, and the next only to its own', async () => {
  const { sim, join } = await cluster('cached', { brokers: 5 });
  const [sender, receiver, heard] = [await join(0), await join(1), []];
  const topic = `$transfer@${receiver.id}:main`;
  clientOf(receiver.world).subscribe(topic, [], ({ seq }) => heard.push(seq));
  await sim.advance(1000);
  for (const brokers of [upTo(5), [0, 1], [0, 1]]) {
    const since = reached(sim);
    clientOf(sender.world).publish({ topic, attrs: new Map(), data: new Uint8Array() });
    await sim.advance(500);
    expect(since()).toEqual(brokers);
  }
  expect(heard).toEqual([1, 2, 3]);
});

test('a new view among many brokers has an object that a far one was still sending', async () => {
  const { sim, join } = await cluster('cached', { brokers: MANY, delayMs: 40, tickMs: 10 });
  const [viewer, owner, here] = [await join(0), await join(1), { x: 0, y: 0, range: 10 }];
  await viewer.world.view(here).ready;
  for (const round of upTo(6)) {
    const master = owner.world.spawn({ type: 'thing', x: 0, y: 0 });
    await sim.advance(round * 5);
    const view = viewer.world.view(here);
    await view.ready;
    expect(view.objects.size).toBe(1);
    master.destroy();
    await sim.advance(1000);
  }
});

test('a new watch waits for a far broker that has paused', async () => {
  const { sim } = await cluster('cached', { brokers: MANY });
  const [watcher, holder] = [await sim.connect({ broker: 0 }), await sim.connect({ broker: 1 })];
  await watcher.watch('vans', {}).ready;
  await holder.state('vans', 'van', { fuel: 1 }).ready;
  sim.freeze(sim.brokers[1]);
  const watch = watcher.watch('vans', {});
  const sizeWhenReady = watch.ready.then(() => watch.items.size);
  await sim.advance(400);
  sim.freeze(sim.brokers[1], false);
  await sim.advance(200);
  expect(await sizeWhenReady).toBe(1);
});

test.each(['named', 'made-up'])('a %s key stays in sight, and at one broker, when its node moves', async (kind) => {
  for (const seed of upTo(8)) {
    const { sim, join } = await cluster('cached', { seed, brokers: 4, failover: true, delayMs: [2, 30] });
    const viewers = [await join(0), await join(3)];
    const masters = [await join(0), await join(0)].map(({ world }, i) =>
      world.spawn({ ...THING, id: kind === 'named' ? `thing ${i}` : undefined, y: FAR * i }),
    );
    // With more states, it is the last to be moved.
    for (const index of upTo(3)) viewers[0].node.state('ballast', `${index}`, {});
    const logs = viewers.flatMap(({ world }) => masters.map(({ id }) => lives(world.view({ follow: id, range: 1 }))));
    await sim.advance(1500);
    const rebalanced = sim.brokers[0].rebalance();
    // Each step is out of the viewers' boxes, so only a followed key is sent at all.
    for (const _ of upTo(400)) {
      for (const master of masters) master.move({ x: master.x + 500 });
      await sim.advance(5);
    }
    await sim.advance(6000);
    const entries = sim.brokers.map((broker) => broker.stats().tables.summary);
    expect([(await rebalanced).moved, logs.map((log) => log.slice(1))]).toEqual([2, [[], [], [], []]]);
    // Each viewer's broker has told all peers of its boxes, and only one of each key.
    expect(peerWatches(sim)[0]).toBe(entries[3] - 2);
  }
});

test('a node pays for each broker that its event for nobody goes to', async () => {
  const { sim, join } = await cluster('cached', { brokers: MANY, limits: { maxMessagesPerSecond: 110 } });
  const client = clientOf((await join(0)).world);
  for (const index of upTo(200)) {
    client.publish({ topic: `$call@nobody${index}:main`, attrs: new Map(), data: new Uint8Array() });
    await sim.advance(10);
  }
  // Ten a second, and those of the first burst.
  expect(sim.brokers[1].stats().messages.fromPeers.call).toBeLessThan(100);
});

test.each(upTo(6))('calls to a node that keeps changing broker all run, in order (seed %i)', async (seed) => {
  const { sim } = await cluster('cached', { seed, brokers: 4, failover: true, delayMs: [1, 40], loss: 0.03 });
  const random = seededRandom(seed);
  const [ownerNode, callerNode] = [await sim.connect({ broker: [0, 1, 2] }), await sim.connect({ broker: 3 })];
  const [owner, caller, ran] = [await ownerNode.join(), await callerNode.join(), []];
  counting(ran)(owner);
  owner.spawn(THING);
  const view = caller.view({ x: 0, y: 0, range: 10 });
  await sim.settle();
  const replica = view.objects.get('A');
  let moves = 0;
  for (const number of upTo(600)) {
    replica.send('add', number);
    await sim.advance(5 + 20 * random());
    if (number % 150 !== 20) continue;
    const broker = sim.brokers.find((each, index) => index < 3 && each.stats().nodes > 0);
    moves++;
    void sim.drain(broker).then(() => sim.restart(broker));
  }
  await sim.advance(5000);
  expect([moves, ran]).toEqual([4, upTo(600)]);
});

test('calls run that are made while a node is still announcing its states at its next broker', async () => {
  const { sim } = await cluster('cached', { failover: true });
  const ownerNode = await sim.connect({ broker: [0, 1], link: { bytesPerSecond: 400_000 } });
  const [owner, caller, ran] = [await ownerNode.join(), await (await sim.connect({ broker: 2 })).join(), []];
  counting(ran)(owner);
  owner.spawn(THING);
  for (const index of upTo(40)) ownerNode.state('crates', `${index}`, {}, { load: 'x'.repeat(10_000) });
  const view = caller.view({ x: 0, y: 0, range: 10 });
  await sim.advance(3000);
  const drained = sim.drain(sim.brokers[0]);
  for (const number of upTo(200)) {
    view.objects.get('A').send('add', number);
    await sim.advance(10);
  }
  await drained;
  await sim.settle();
  expect(ran).toEqual(upTo(200));
});

test.each(['crash', 'freeze', 'partition'])(
  'every followed key is found though a home is lost in a %s',
  async (fault) => {
    const { sim, join } = await cluster('cached', { brokers: 4 });
    const [viewer, owner] = [await join(0), await join(1)];
    const ids = upTo(40).map((index) => `thing ${index}`);
    const follow = (some) => some.map((id) => viewer.world.view({ follow: id, range: 1 }));
    const spawn = (some) => some.map((id) => owner.world.spawn({ ...THING, id, x: FAR * ids.indexOf(id) }));
    const early = follow(ids.slice(0, 20));
    spawn(ids.slice(20));
    await sim.settle();
    sim[fault](sim.brokers[2]);
    const startMs = sim.now;
    const late = follow(ids.slice(20));
    spawn(ids.slice(0, 20));
    await sim.advance(400);
    expect([late.map((view) => [...view.objects.keys()].join()), sim.now - startMs]).toEqual([ids.slice(20), 400]);
    await sim.advance(8000);
    expect(early.map((view) => [...view.objects.keys()].join())).toEqual(ids.slice(0, 20));
    await Promise.all([viewer.node.close(), owner.node.close()]);
    await sim.advance(1000);
    const live = { brokers: sim.brokers.toSpliced(2, 1) };
    expect([tablesLeft(live), peerWatches(live)]).toEqual([[], [0, 0, 0]]);
  },
);
