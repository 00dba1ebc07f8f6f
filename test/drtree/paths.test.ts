import { afterEach, describe, expect, test, vi } from 'vitest';
import { STRATEGY_NAMES } from '../../broker/overlay/drtree/strategies.js';
import { createSim } from '../../testing/index.js';
import { MemoryBackbone } from '../../transports/memory-backbone.js';

afterEach(() => vi.restoreAllMocks());

/** Sixteen whole brokers with a node each, and a tap on their backbone. */
async function sixteen(routing, engine = 'cached') {
  let packets = [];
  const { open } = MemoryBackbone.prototype;
  vi.spyOn(MemoryBackbone.prototype, 'open').mockImplementation(function (client) {
    const backbone = open.call(this, client);
    const send = (to, packet) => {
      packets.push({ edge: `${client.brokerId} ${to}`, packet });
      backbone.send(to, packet);
    };
    return { ...backbone, send };
  });
  const sim = createSim({ brokers: 16, routing, world: { engine } });
  const nodes = [];
  for (let broker = 0; broker < 16; broker++) nodes.push(await sim.connect({ broker }));
  /** The pairs of brokers between which `text` passes during an action, once for each packet. */
  async function edgesWith(text: string, action: () => unknown) {
    await sim.settle();
    packets = [];
    await action();
    await sim.settle();
    return packets.flatMap(({ edge, packet }) => (Buffer.from(packet).includes(text) ? edge : [])).sort();
  }
  return { sim, nodes, edgesWith, places: () => sim.brokers.map((broker) => broker.stats().tree) };
}

/** The hops that the paper's rules give an event, worked out from where its origin and its audience are in the tree. */
function hopsBy(strategy: string, places, origin, audience): string[] {
  const chainOf = ({ id, ancestors }) => [id, ...ancestors];
  const along = (chain) => chain.slice(1).map((to, i) => `${chain[i]} ${to}`);
  const levelIn = (father, child) =>
    places.find(({ id }) => id === father).children.findIndex((ids) => ids.includes(child));
  const up = chainOf(origin);
  const root = places.find(({ id }) => id === up.at(-1));
  const hops = strategy === 'ancestors' ? origin.ancestors.map((id) => `${origin.id} ${id}`) : along(up);
  const skipped = strategy === 'brothers' && levelIn(root.id, up.at(-2)) === root.children.length - 1 && hops.pop();
  for (const target of audience) {
    const chain = chainOf(target).reverse();
    const down = strategy === 'double-wave' ? chain : chain.slice(chain.findLastIndex((id) => up.includes(id)));
    const [turn, ours] = [down[0], up[up.indexOf(down[0]) - 1]];
    if (strategy === 'brothers' && ours && levelIn(turn, ours) === levelIn(turn, down[1])) down[0] = ours;
    else if (skipped && turn === root.id) hops.push(skipped);
    hops.push(...along(down));
  }
  return [...new Set(hops)].sort();
}

describe.each(STRATEGY_NAMES)('sixteen brokers under %s', (strategy) => {
  const routing = { kind: 'drtree', strategy };

  test('pass an event along just the hops that the strategy names', async () => {
    const { nodes, edgesWith, places } = await sixteen(routing);
    const heard = nodes.map(() => 0);
    const wants = (i: number, x: number) => x === 0 || (i % 5 === 0 && x === 1);
    for (const [i, node] of nodes.entries())
      await node.subscribe('news', { x: i % 5 === 0 ? [0, 1] : [0, 0] }, () => heard[i]++);
    for (const [from, node] of nodes.entries()) {
      const x = from % 2;
      heard.fill(0);
      const edges = await edgesWith('needle', () => node.publish('news', { x }, 'needle'));
      // Under the double wave, an origin with children is on the way down to them, and is told like any other.
      const isTold = (i: number) => wants(i, x) && (i !== from || strategy === 'double-wave');
      const [all, origin] = [places(), places()[from]];
      const toOwnLeaf = origin.children.length === 0 && all.find(({ id }) => id === origin.ancestors[0]);
      const expected = hopsBy(
        strategy,
        all,
        origin,
        all.filter((_, i) => isTold(i)),
      );
      expect(edges).toEqual(expected.filter((edge) => !toOwnLeaf || edge !== `${toOwnLeaf.id} ${origin.id}`));
      expect(heard).toEqual(nodes.map((_, i) => Number(wants(i, x))));
    }
  });

  test('tell only neighbours of a filter for events', async () => {
    const { nodes, edgesWith, places } = await sixteen(routing);
    const at = places().findIndex(({ ancestors }) => ancestors.length === 2);
    const edges = await edgesWith('needle', () => nodes[at].subscribe('needle', {}, () => {}));
    const { id, ancestors } = places()[at];
    const brothersOf = (child, father) =>
      places()
        .find(({ id }) => id === father)
        .children.find((ids) => ids.includes(child))
        .filter((id) => id !== child);
    const expected = [id, ancestors[0]].flatMap((from, i) =>
      [ancestors[i], ...(strategy === 'brothers' ? brothersOf(from, ancestors[i]) : [])].map((to) => `${from} ${to}`),
    );
    expect(edges).toEqual(expected.sort());
  });
});

test.each([
  ['area', 'enhanced'],
  ['tile', 'brothers'],
  ['object', 'ancestors'],
  ['area', 'double-wave'],
])('the requests of the %s engine go by the tree too, under %s', async (engine, strategy) => {
  const { sim, nodes, edgesWith, places } = await sixteen({ kind: 'drtree', strategy }, engine);
  const worlds = await Promise.all(nodes.map((node) => node.join()));
  for (const world of worlds) world.spawn({ type: 'rock', x: 0, y: 0, props: { hp: 1 } });
  await sim.settle();
  const at = places().findIndex(({ ancestors }) => ancestors.length === 2);
  const views = [];
  const edges = await edgesWith('$request', () => views.push(worlds[at].view({ x: 0, y: 0, range: 10 })));
  const [all, origin] = [places(), places()[at]];
  expect(views[0].objects.size).toBe(16);
  expect([...new Set(edges)]).toEqual(hopsBy(strategy, all, origin, all.toSpliced(at, 1)));
  expect(new Set(edges.filter((edge) => edge.startsWith(origin.id))).size).toBeLessThanOrEqual(7);
});

test('under mesh, the same tap sees an event go straight to every match', async () => {
  const { nodes, edgesWith } = await sixteen({ kind: 'mesh' });
  for (const node of nodes) await node.subscribe('news', {}, () => {});
  const edges = await edgesWith('needle', () => nodes[0].publish('news', {}, 'needle'));
  expect([edges.length, new Set(edges.map((edge) => edge.split(' ')[0])).size]).toEqual([15, 1]);
});
