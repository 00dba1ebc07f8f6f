import { describe, expect, test, vi } from 'vitest';
import { ReconnectingConnection } from '../../client-sdk/connection/reconnecting-connection.js';
import { connect } from '../../client-sdk/index.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { record, simScene, wireScene } from '../support/scene.js';
import { startRelay } from '../support/stage.js';

const SETUPS = ENGINE_NAMES.flatMap((engine) => [1, 2].map((brokers) => ({ engine, brokers })));
const thing = (id: string, x = 0) => ({ id, type: 'thing', x, y: 0, props: { hp: 1, bag: { keys: [1] } } });
const graceMs = 5000;

describe.each(SETUPS)('under $engine on $brokers broker(s)', ({ engine, brokers }) => {
  async function scene(ids: string[], options = {}) {
    const parts = await simScene({ brokers, graceMs, world: { engine }, ...options });
    const masters = ids.map((id) => parts.owner.spawn(thing(id)));
    const view = parts.viewer.view({ x: 0, y: 0, range: 10 });
    await parts.sim.settle();
    return { ...parts, masters, view, fired: record(view) };
  }

  test('a node that closes takes its objects at once', async () => {
    const { sim, ownerNode, fired } = await scene(['A']);
    await ownerNode.close();
    await sim.advance(100);
    expect(fired()).toEqual(['leave A destroyed']);
    await sim.advance(2 * graceMs);
    expect(fired()).toEqual([]);
  });

  test('a node that crashes keeps its objects for graceMs, and then they leave once', async () => {
    const { sim, ownerNode, fired } = await scene(['A']);
    sim.crash(ownerNode);
    await sim.advance(graceMs - 10);
    expect(fired()).toEqual([]);
    await sim.advance(100);
    expect(fired()).toEqual(['leave A unreachable']);
  });

  test('a node that the broker throws off takes its objects at once', async () => {
    const { sim, ownerNode, fired } = await scene(['A']);
    const errors = [];
    const sends = vi.spyOn(ReconnectingConnection.prototype, 'send');
    await ownerNode.on('error', ({ code }) => errors.push(code)).flush();
    sends.mock.contexts[0].send(Uint8Array.of(200));
    sends.mockRestore();
    await sim.advance(200);
    expect([errors, ownerNode.status, fired()]).toEqual([['malformed-frame'], 'closed', ['leave A unreachable']]);
    await sim.advance(2 * graceMs);
    expect(fired()).toEqual([]);
  });

  test('after an outage, only what changed fires', async () => {
    const { sim, owner, viewerNode, masters, fired } = await scene(['A', 'B', 'away', 'same']);
    const statuses = [];
    viewerNode.on('status', (status) => statuses.push(status)).on('gap', () => statuses.push('gap'));
    sim.drop(viewerNode, 2000);
    masters[0].destroy();
    masters[1].set({ hp: 2 });
    masters[2].move({ x: 9000 });
    owner.spawn(thing('C'));
    await sim.advance(3 * graceMs);
    expect(fired().sort()).toEqual(['enter C', 'leave A destroyed', 'leave away out-of-view', 'update B']);
    expect(statuses).toEqual(['reconnecting', 'connected']);
  });

  test("after the owner's outage, others see only what it changed meanwhile", async () => {
    const { sim, owner, ownerNode, masters, fired } = await scene(['A', 'B', 'again', 'same']);
    sim.drop(ownerNode, 2000);
    for (const index of [0, 2]) masters[index].destroy();
    masters[1].move({ x: 1 });
    for (const id of ['C', 'again']) owner.spawn(thing(id));
    await sim.advance(3 * graceMs);
    expect(fired().sort()).toEqual([
      'enter C',
      'enter again',
      'leave A destroyed',
      'leave again destroyed',
      'update B',
    ]);
  });

  test('an outage past graceMs empties the view, and it fills again with a gap', async () => {
    const { sim, viewerNode, fired } = await scene(['A']);
    let gaps = 0;
    viewerNode.on('gap', () => gaps++);
    sim.drop(viewerNode, 2 * graceMs);
    await sim.advance(graceMs + 100);
    expect(fired()).toEqual(['leave A unreachable']);
    await sim.advance(2 * graceMs);
    expect([fired(), gaps]).toEqual([['enter A'], 1]);
  });

  test('a link that drops again and again while catching up gives each event once and no older version', async () => {
    const { sim, ownerNode, viewerNode, masters, view, fired } = await scene(['A'], { delayMs: [1, 15] });
    const [heard, xs] = [[], []];
    await viewerNode.subscribe('news', {}, ({ data }) => heard.push(data));
    view.on('update', ({ x }) => xs.push(x));
    const sent = Array.from({ length: 200 }, (_, i) => i + 1);
    for (const number of sent) {
      ownerNode.publish('news', {}, number);
      masters[0].move({ x: number / 100 });
      if (number % 7 === 0) sim.drop(number % 2 ? viewerNode : ownerNode);
      await sim.advance(number % 19);
    }
    await sim.settle();
    expect(heard).toEqual(sent);
    expect(xs).toEqual([...new Set(xs)].sort((a, b) => a - b));
    expect([xs.at(-1), [...new Set(fired())]]).toEqual([2, ['update A']]);
  });

  test('a change that a later move overtakes is applied once, and the newer position stands', async () => {
    // Packets between brokers pass each other, and a body this large is fetched while the poses go on coming.
    const { sim, masters, view } = await scene(['A'], { delayMs: [1, 80] });
    const [bags, xs] = [[], []];
    view.on('update', ({ x, props }, changed) => xs.push(x) && changed.props && bags.push(props.bag.length));
    for (const round of [1, 2, 3]) {
      masters[0].set({ bag: 'x'.repeat(1000 + round) });
      for (const step of [0.25, 0.5, 0.75]) {
        await sim.advance(20);
        masters[0].move({ x: round + step });
      }
      await sim.settle();
    }
    expect([bags, xs.at(-1), xs]).toEqual([[1001, 1002, 1003], 3.75, xs.toSorted((a, b) => a - b)]);
  });

  test('an outage fires no leave for what is in the margin', async () => {
    const { sim, viewerNode, masters, view, fired } = await scene(['A']);
    await view.update({ margin: 5 });
    masters[0].move({ x: 12 });
    await sim.settle();
    sim.drop(viewerNode, 100);
    await sim.advance(2 * graceMs);
    expect(fired()).toEqual(['update A']);
  });

  test('a second spawn of an id during an outage is the one that is refused', async () => {
    const { sim, owner, ownerNode, fired } = await scene(['A']);
    sim.drop(ownerNode, 100);
    await sim.advance(10);
    await expect(owner.spawn(thing('A')).ready).rejects.toMatchObject({ code: 'id-taken' });
    await sim.settle();
    expect(fired()).toEqual([]);
  });

  test('a view whose followed object has gone stays put through a restart of its broker', async () => {
    const { sim, masters, view } = await scene(['A', 'tree']);
    await view.update({ follow: 'A' });
    masters[0].destroy();
    await sim.settle();
    await sim.restart(sim.brokers.at(-1));
    await sim.advance(3 * graceMs);
    expect([...view.objects.keys()]).toEqual(['tree']);
  });

  test("the object of a broker that was replaced does not come back when its id's next holder goes", async () => {
    const { sim, owner, masters, view, fired } = await scene(['A']);
    sim.crash(sim.brokers[0]);
    masters[0].destroy();
    const successor = owner.spawn(thing('A', 2));
    await sim.restart(sim.brokers[0]);
    await sim.advance(1500);
    expect(view.objects.get('A').x).toBe(2);
    fired();
    successor.destroy();
    await sim.advance(2 * graceMs);
    expect(fired()).toEqual(['leave A destroyed']);
  });

  test("others' requests for bodies leave room in the holder's window for its own events", async () => {
    const { sim, owner, ownerNode, viewer } = await scene([], { limits: { eventWindowBytes: 100_000 }, delayMs: 10 });
    for (let i = 0; i < 200; i++) owner.spawn({ type: 'thing', x: 500, y: 0, props: { body: 'x'.repeat(1000) } });
    const view = viewer.view({ x: 500, y: 0, range: 10 });
    for (let step = 0; step < 200; step++) {
      ownerNode.publish('news', {}, 'x'.repeat(3000));
      await sim.advance(10);
    }
    expect(view.objects.size).toBe(200);
  });

  test('a restart of the brokers fires nothing but what changed', async () => {
    const { sim, masters, fired } = await scene(['A', 'B', 'same']);
    for (const broker of sim.brokers) sim.crash(broker);
    masters[0].destroy();
    masters[1].set({ hp: 2 });
    await sim.advance(1500);
    await Promise.all(sim.brokers.map((broker) => sim.restart(broker)));
    await sim.advance(3 * graceMs);
    expect(fired().sort()).toEqual(['leave A destroyed', 'update B']);
  });

  test('a node that stops reading costs a bounded queue, and then hears a gap and the latest state', async () => {
    const limits = { eventWindowBytes: 50_000, congestionBytes: 5000 };
    const { sim, ownerNode, viewerNode, masters, view } = await scene(['A'], { limits });
    const keeper = await sim.connect({ broker: brokers - 1 });
    const counts = { slow: 0, keeper: 0, gaps: 0, updates: 0 };
    await viewerNode.on('gap', () => counts.gaps++).subscribe('news', {}, () => counts.slow++);
    await keeper.subscribe('news', {}, () => counts.keeper++);
    view.on('update', () => counts.updates++);
    sim.stall(viewerNode);
    for (let i = 1; i <= 200; i++) {
      ownerNode.publish('news', {}, 'x'.repeat(1000));
      masters[0].move({ x: i / 100 });
      await sim.advance(10);
    }
    expect(sim.brokers.at(-1).stats().tables.queuedEvents).toBeLessThan(60);
    sim.stall(viewerNode, false);
    await sim.settle();
    expect([counts.keeper, counts.gaps, view.objects.get('A').x]).toEqual([200, 1, 2]);
    expect(counts.slow).toBeLessThan(60);
    expect(counts.updates).toBeLessThan(6);
  });
});

test('when one of ten busy nodes stops reading, the nine keep pace and what waits for it stays bounded', async () => {
  const limits = { eventWindowBytes: 50_000, congestionBytes: 5000 };
  const sim = createSim({ limits, tickMs: 20 });
  const players = [];
  for (let i = 0; i < 10; i++) {
    const node = await sim.connect();
    const world = await node.join();
    const me = world.spawn(thing(`p${i}`));
    const player = { node, me, view: world.view({ follow: me, range: 100 }), heard: 0, gaps: 0 };
    await node.on('gap', () => player.gaps++).subscribe('news', {}, () => player.heard++);
    players.push(player);
  }
  const [stuck, ...nine] = players;
  const xsAt = ({ view }) => new Set([...view.objects.values()].map(({ x }) => x));
  sim.stall(stuck.node);
  for (let step = 1; step <= 100; step++) {
    for (const { me } of players) me.move({ x: step });
    for (const { node } of nine) node.publish('news', {}, 'x'.repeat(500));
    await sim.advance(25);
    for (const player of nine) expect([player.heard, xsAt(player)]).toEqual([9 * step, new Set([step])]);
    // Each of the nine may have a step's events still to acknowledge.
    expect(sim.brokers[0].stats().tables.queuedEvents).toBeLessThan(limits.eventWindowBytes / 500 + 81);
  }
  sim.stall(stuck.node, false);
  await sim.settle();
  expect([xsAt(stuck), players.map(({ gaps }) => gaps)]).toEqual([new Set([100]), [1, ...nine.map(() => 0)]]);
  expect(stuck.heard).toBeLessThan((limits.eventWindowBytes + 2 * limits.congestionBytes) / 500);
});

test('a node that falls silent with its socket open leaves once, after graceMs', async (context) => {
  const { broker, viewer } = await wireScene({ graceMs: 1000 });
  const relay = await startRelay(broker.url);
  const silent = await connect(relay.url);
  context.onTestFinished(async () => {
    await relay.close();
    await silent.close();
  });
  await (await silent.join()).spawn(thing('A')).ready;
  const view = viewer.view({ x: 0, y: 0, range: 10 });
  await view.ready;
  const fired = record(view);
  const silentSince = performance.now();
  relay.freeze();
  await expect.poll(() => view.objects.size, { timeout: 10_000 }).toBe(0);
  expect(performance.now() - silentSince).toBeGreaterThanOrEqual(950);
  expect(fired()).toEqual(['leave A unreachable']);
});

test('a large view arrives in frames small enough to show life on a slow line', async () => {
  const { sim, owner, viewer } = await simScene({});
  for (let i = 0; i < 500; i++) owner.spawn({ type: 'thing', x: 0, y: 0, props: { body: 'x'.repeat(2000) } });
  await sim.settle();
  const before = sim.brokers[0].stats().messages.toNodes.frames;
  const view = viewer.view({ x: 0, y: 0, range: 10 });
  await view.ready;
  expect(view.objects.size).toBe(500);
  expect(sim.brokers[0].stats().messages.toNodes.frames - before).toBeGreaterThan(30);
});
