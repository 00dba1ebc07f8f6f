import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { upTo } from '../pubsub/pair.js';
import { record } from '../support/scene.js';

const graceMs = 5000;
const thing = (id: string, x = 0) => ({ id, type: 'thing', x, y: 0, props: { hp: 1 } });

/** An owner and a neighbour on the first broker, which go to different ones after it; and a bystander on the third. */
async function scene(options = {}) {
  const sim = createSim({ brokers: 3, graceMs, delayMs: [1, 10], ...options });
  const nodes = [];
  for (const broker of [[0, 1], [0, 2], [2]]) nodes.push(await sim.connect({ broker }));
  const worlds = await Promise.all(nodes.map((node) => node.join()));
  const [A, B, edge] = ['A', 'B', 'edge'].map((id) => worlds[0].spawn(thing(id)));
  const views = worlds.map((world) => world.view({ follow: 'A', range: 10, margin: 5 }));
  await sim.settle();
  edge.move({ x: 12 });
  await sim.settle();
  const logs = views.map(record);
  return { sim, nodes, worlds, A, B, views, fired: () => logs.map((log) => log().sort()) };
}

const thrice = (log: string[]) => [log, log, log];

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  const world = { engine };

  test('when a broker dies, nothing fires but what changed, then or after graceMs', async () => {
    const { sim, B, fired } = await scene({ world });
    sim.crash(sim.brokers[0]);
    B.set({ hp: 2 });
    await sim.advance(1000);
    expect(fired()).toEqual(thrice(['update B']));
    await sim.advance(3 * graceMs);
    expect(fired()).toEqual(thrice([]));
    expect(sim.brokers.slice(1).map((broker) => broker.stats().nodes)).toEqual([1, 2]);
  });

  test.each([
    ['destroyed', (B) => B.destroy()],
    ['out-of-view', (B) => B.move({ x: 1e6 })],
  ])('what is %s meanwhile leaves at once, not after graceMs', async (reason, change) => {
    const { sim, B, fired } = await scene({ world });
    sim.crash(sim.brokers[0]);
    change(B);
    await sim.advance(1200);
    expect(fired()).toEqual(thrice([`leave B ${reason}`]));
  });

  test('a viewer that fails over waits for an owner that takes nearly graceMs', async () => {
    const { sim, nodes, fired } = await scene({ world });
    sim.drop(nodes[0], graceMs - 1500);
    sim.crash(sim.brokers[0]);
    await sim.advance(3 * graceMs);
    expect(fired()).toEqual(thrice([]));
  });

  test('a frozen broker is left in time, and brings nothing back when it thaws', async () => {
    const { sim, B, fired } = await scene({ world });
    sim.stall(sim.brokers[0]);
    await sim.advance(3 * graceMs);
    expect(fired()).toEqual(thrice([]));
    B.destroy();
    await sim.advance(graceMs);
    sim.stall(sim.brokers[0], false);
    await sim.advance(3 * graceMs);
    expect(fired()).toEqual(thrice(['leave B destroyed']));
    expect(sim.brokers[0].stats()).toMatchObject({ nodes: 0, states: 0, peers: 2 });
  });

  test('an id stays taken while its node fails over, wherever its home was', async () => {
    const { sim, nodes, worlds } = await scene({ world });
    const ids = upTo(12).map((n) => `id ${n}`);
    await Promise.all(ids.map((id) => worlds[0].spawn(thing(id)).ready));
    sim.drop(nodes[0], 3000);
    sim.crash(sim.brokers[0]);
    const outcomes = await Promise.all(ids.map((id) => worlds[2].spawn(thing(id)).ready.catch(({ code }) => code)));
    expect(outcomes).toEqual(ids.map(() => 'id-taken'));
  });
});

test('a claim that its home was about to refuse when it died takes the id from nobody', async () => {
  const { sim, worlds } = await scene();
  const [ids, lost] = [upTo(24).map((n) => `id ${n}`), []];
  await Promise.all(ids.map((id) => worlds[2].spawn(thing(id)).on('lost', () => lost.push(id)).ready));
  const refusals = [];
  for (const id of ids) worlds[0].spawn(thing(id)).on('lost', (code) => refusals.push(code));
  await sim.advance(50);
  sim.crash(sim.brokers[0]);
  await sim.advance(2 * graceMs);
  expect([lost, refusals]).toEqual([[], ids.map(() => 'id-taken')]);
});

/** Every node publishes to all, every 4 ms, while `happen` runs. */
async function chatter(happen) {
  const { sim, nodes, fired } = await scene({ delayMs: [1, 30] });
  const heard = nodes.map(() => nodes.map(() => []));
  const gaps = nodes.map(() => 0);
  for (const [to, node] of nodes.entries()) {
    node.on('gap', () => gaps[to]++);
    await node.subscribe('news', {}, ({ attrs }) => heard[to][attrs.from].push(attrs.n));
  }
  for (const n of upTo(250)) {
    if (n === 50) happen(sim, nodes);
    for (const [from, node] of nodes.entries()) node.publish('news', { from, n });
    await sim.advance(4);
  }
  await sim.advance(2 * graceMs);
  return { sim, heard, gaps, fired };
}

test('a broker that drains loses no event to or from its nodes, and nothing fires', async () => {
  const { sim, heard, gaps, fired } = await chatter((sim) => sim.drain(sim.brokers[0]));
  expect([heard.flat(), gaps, fired()]).toEqual([upTo(9).map(() => upTo(250)), [0, 0, 0], thrice([])]);
  expect(sim.brokers.map((broker) => broker.stats().nodes).reduce((a, b) => a + b)).toBe(3);
});

test('when a broker dies, events come once and in order, and everyone hears a gap', async () => {
  const { heard, gaps } = await chatter((sim) => sim.crash(sim.brokers[0]));
  for (const numbers of heard.flat()) {
    expect(numbers).toEqual([...new Set(numbers)].sort((a, b) => a - b));
    expect(numbers.at(-1)).toBe(249);
  }
  expect(gaps.every((count) => count > 0 && count <= 2)).toBe(true);
});

test('a node goes back to its first broker at its next reconnect, and loses nothing', async () => {
  const { sim, nodes } = await scene();
  await sim.restart(sim.brokers[0]);
  await sim.advance(2 * graceMs);
  sim.crash(sim.brokers[0]);
  await sim.advance(2 * graceMs);
  await sim.restart(sim.brokers[0]);
  const heard = [];
  await nodes[0].on('gap', () => heard.push('gap')).subscribe('news', {}, ({ attrs }) => heard.push(attrs.n));
  sim.drop(nodes[0], 1000);
  nodes[2].publish('news', { n: 1 });
  await sim.advance(2 * graceMs);
  expect([heard, sim.brokers.map((broker) => broker.stats().nodes)]).toEqual([[1], [1, 0, 2]]);
});

test('a broker that is added serves the same world', async () => {
  const { sim, fired } = await scene();
  const node = await sim.connect({ broker: await sim.addBroker() });
  const view = (await node.join()).view({ x: 0, y: 0, range: 1 });
  await view.ready;
  expect([[...view.objects.keys()].sort(), fired()]).toEqual([['A', 'B'], thrice([])]);
});

test('a node does not gather its changes up, however long it is away', async () => {
  const { sim, nodes, worlds, B } = await scene();
  const view = worlds[0].view({ x: 0, y: 0, range: 1 });
  await view.ready;
  sim.drop(nodes[0], 60_000);
  await sim.advance(10);
  const promises = new Set();
  for (const x of upTo(1000)) {
    B.move({ x });
    worlds[0].spawn(thing('brief')).destroy();
    promises.add(view.update({ x }));
    await sim.advance(10);
  }
  expect(promises.size).toBe(1);
  await Promise.all(promises);
  expect([...view.objects.keys()]).toEqual(['B']);
});

test.each(ENGINE_NAMES)('under %s, a view that roams during an outage gathers no requests', async (engine) => {
  const { sim, nodes, worlds } = await scene({ world: { engine, maxTileSize: 20 } });
  const view = worlds[2].view({ x: 0, y: 0, range: 10 });
  await view.ready;
  const sent = () => sim.brokers[2].stats().messages.fromNodes.total;
  const before = sent();
  sim.drop(nodes[2], 60_000);
  for (const step of upTo(500)) {
    await sim.advance(100);
    void view.update({ x: 30 * (499 - step) });
  }
  await sim.advance(15_000);
  expect([...view.objects.keys()].sort()).toEqual(['A', 'B']);
  expect(sent() - before).toBeLessThan(50);
});
