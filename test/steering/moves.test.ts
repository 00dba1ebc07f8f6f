import { expect, onTestFinished, test, vi } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim, type SimOptions } from '../../testing/index.js';
import { RestartableBroker } from '../../testing/sim-broker.js';
import { upTo } from '../hosting/cluster.js';
import { dungeons } from '../instances/dungeons.js';

const nodeCounts = (sim) => sim.brokers.map((broker) => broker.stats().nodes);
const sentAway = (sim) => sim.brokers.reduce((sum, broker) => sum + broker.stats().nodesSentAway, 0);

/** Two crowds far apart, whose players are spread over the brokers. `noticed` has what none of them should see. */
async function crowds(options: SimOptions, each = 36) {
  const sim = createSim({ brokers: 2, delayMs: [2, 8], steering: 'region', logLevel: 'silent', ...options });
  const [players, noticed] = [[], []];
  for (const n of upTo(2 * each)) {
    const node = await sim.connect({ broker: (n >> 1) % 2 });
    const world = await node.join();
    const me = world.spawn({ type: 'player', x: 5000 * (n % 2), y: n / 10 });
    const view = world.view({ follow: me, range: 20 }).on('leave', () => noticed.push('leave'));
    node.on('gap', () => noticed.push('gap')).on('error', ({ message }) => noticed.push(message));
    players.push({ node, me, view });
  }
  return { sim, players, noticed };
}

test.for(ENGINE_NAMES)('under %s, each crowd ends up on one broker, unnoticed, and stays there', async (engine) => {
  const { sim, players, noticed } = await crowds({ world: { engine } });
  await sim.advance(35_000);
  const [moves, updates] = [sentAway(sim), () => sim.brokers[0].stats().messages.toPeers.update];
  const before = updates();
  for (const { me } of players) me.move({ x: me.x + 1 });
  await sim.advance(40_000);
  expect([nodeCounts(sim), updates() - before, sentAway(sim) - moves, noticed]).toEqual([[36, 36], 0, 0, []]);
  expect(players.map(({ view }) => view.objects.size)).toEqual(players.map(() => 36));
});

test('a crowd on one spot is still shared, also with a broker that is added', async () => {
  const { sim, players } = await crowds({});
  for (const { me } of players) me.move({ x: 0, y: 0 });
  await sim.addBroker();
  await sim.advance(45_000);
  expect(Math.max(...nodeCounts(sim))).toBeLessThan(1.25 * 24);
});

test('nothing moves without steering', async () => {
  const { sim } = await crowds({ steering: undefined }, 4);
  await sim.advance(10_000);
  expect([nodeCounts(sim), sentAway(sim)]).toEqual([[4, 4], 0]);
});

test("an instance's players end up together, and its server stays", async () => {
  const { sim, server, connect, errors } = dungeons({ steering: 'region' });
  const [{ node: host }, moved] = [await server({ broker: 2 }), []];
  host.on('status', (status) => moved.push(status));
  for (const n of upTo(5)) {
    const node = await connect({ user: `user ${n}`, broker: n % 3 });
    (await node.match('dungeon-*')).view({ follow: node.user, range: 30 });
  }
  await sim.advance(10_000);
  const players = nodeCounts(sim).map((count, broker) => count - Number(broker === 2));
  expect([players.sort(), moved, errors]).toEqual([[0, 0, 5], [], []]);
});

function withWarnings(): string[] {
  const lines: string[] = [];
  const spy = vi
    .spyOn(process.stderr, 'write')
    .mockImplementation((line) => lines.push(JSON.parse(String(line)).msg) > 0);
  onTestFinished(() => spy.mockRestore());
  return lines;
}

test('a node that cannot reach its broker is left in peace, and the log says so', async () => {
  const { sim } = await crowds({ steering: 'region', logLevel: 'warn' }, 2);
  const warnings = withWarnings();
  const spy = vi
    .spyOn(RestartableBroker.prototype, 'accept')
    .mockImplementation((_connection, answered) => answered(false));
  onTestFinished(() => spy.mockRestore());
  await sim.advance(50_000);
  expect([nodeCounts(sim), sentAway(sim), warnings]).toEqual([
    [2, 2],
    2,
    [expect.stringMatching(/^a node has not moved/)],
  ]);
});

test('rebalance evens out the nodes with nothing lost, and calls that overlap share the work', async () => {
  const sim = createSim({ brokers: 3, delayMs: [2, 8] });
  const [nodes, heard] = [[], []];
  for (const n of upTo(50)) nodes.push(await sim.connect({ broker: n < 49 ? 0 : 1 }));
  await nodes[0].subscribe('count', {}, ({ data }) => heard.push(data));
  let sent = 0;
  const stop = (await nodes[1].join()).every(10, () => nodes[1].publish('count', {}, sent++));
  const [first, second] = await Promise.all([sim.brokers[2].rebalance(), sim.brokers[2].rebalance()]);
  stop();
  await sim.settle();
  expect([first.moved, Object.values(first.nodes).sort(), second, heard]).toEqual([
    32,
    [16, 17, 17],
    first,
    upTo(sent),
  ]);
  expect([nodeCounts(sim).sort(), (await sim.brokers[0].rebalance()).moved]).toEqual([[16, 17, 17], 0]);
});

test('a lone broker is even', async () => expect((await createSim().brokers[0].rebalance()).moved).toBe(0));

test('rebalance waits for nodes that are slow to move, and sends no more for them', async () => {
  const sim = createSim({ brokers: 2 });
  await Promise.all(upTo(24).map(() => sim.connect({ broker: 0, link: { delayMs: 400 } })));
  await sim.advance(2000);
  expect(await sim.brokers[1].rebalance()).toMatchObject({ moved: 12, stayed: 0, absent: [] });
  await sim.advance(5000);
  expect([nodeCounts(sim), sim.brokers.map((broker) => broker.stats().nodesSentAway)]).toEqual([
    [12, 12],
    [12, 0],
  ]);
});

test('rebalance says who did not go, and which broker did not answer', async () => {
  const sim = createSim({ brokers: 3, graceMs: 60_000 });
  const nodes = await Promise.all(upTo(6).map(() => sim.connect({ broker: 0 })));
  await sim.settle();
  for (const node of nodes) sim.freeze(node);
  sim.freeze(sim.brokers[2]);
  expect(await sim.brokers[1].rebalance()).toMatchObject({ moved: 0, stayed: 3, absent: [sim.brokers[2].id] });
});

test('rebalance does not count nodes that quit as moved', async () => {
  const sim = createSim({ brokers: 2 });
  const nodes = await Promise.all(upTo(20).map(() => sim.connect({ broker: 0, link: { delayMs: 100 } })));
  await sim.settle();
  for (const node of nodes) void node.close();
  expect(await sim.brokers[0].rebalance()).toMatchObject({ moved: 0, stayed: 0 });
});
