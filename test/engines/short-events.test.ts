import { describe, expect, test } from 'vitest';
import { shortReply } from '../../broker/worlds/short-events.js';
import { area, defineEngine } from '../../plugins/index.js';
import { pack } from '../../protocol/codec/values.js';
import { createSim } from '../../testing/index.js';

const player = (id: string, x: number, props = {}) => ({ id, type: 'player', x, y: 0, props });

/** Two players out of each other's sight. `meet` brings them together, and gives the mean sizes of what that takes. */
async function pair(engine, { props = undefined, delayMs = 1 } = {}) {
  const sim = createSim({ delayMs, world: { engine, maxTileSize: 50 } });
  const engines = typeof engine === 'string' ? [] : [engine];
  const nodes = [await sim.connect({ engines }), await sim.connect({ engines })];
  const worlds = [await nodes[0].join(), await nodes[1].join()];
  const masters = worlds.map((world, i) => world.spawn(player(`p${i}`, 1000 * i, { hp: i, xp: 2 })));
  const views = worlds.map((world, i) => world.view({ follow: masters[i], range: 100, props }));
  await sim.settle();
  async function meet() {
    const before = sim.brokers[0].stats();
    masters[1].move({ x: 50 });
    await sim.settle();
    const after = sim.brokers[0].stats();
    const rise = (table: string, kind: string) => after[table].toNodes[kind] - before[table].toNodes[kind];
    return {
      request: rise('bytes', 'request') / rise('messages', 'request'),
      reply: rise('bytes', 'reply') / rise('messages', 'reply'),
    };
  }
  const seen = () => [views[0].objects.get('p1')?.props, views[1].objects.get('p0')?.props];
  return { sim, nodes, masters, meet, seen };
}

const BOTH = [
  { hp: 1, xp: 2 },
  { hp: 0, xp: 2 },
];
/** Of those props in a reply. */
const PROPS_BYTES = 15;

describe.each(['area', 'tile', 'object'])('under %s', (engine) => {
  test('a request and a reply take a few bytes beside the props', async () => {
    const { meet, seen } = await pair(engine);
    const { request, reply } = await meet();
    expect(seen()).toEqual(BOTH);
    expect(request).toBeLessThanOrEqual(8);
    expect(reply).toBeLessThanOrEqual(8 + PROPS_BYTES);
  });

  test('a short reply says which props it has', async () => {
    const { meet, seen } = await pair(engine, { props: ['hp'] });
    expect((await meet()).reply).toBeLessThan(40);
    expect(seen()).toEqual([{ hp: 1 }, { hp: 0 }]);
  });

  test('a reply that a change has overtaken is not taken for the latest body', async () => {
    for (let afterMs = 0; afterMs < 400; afterMs += 20) {
      const { sim, masters, seen } = await pair(engine, { delayMs: 10 });
      const bag = `${afterMs}`.repeat(300);
      masters[1].move({ x: 50 });
      await sim.advance(afterMs);
      masters[1].set({ bag });
      await sim.settle();
      expect(seen()[0]).toEqual({ ...BOTH[0], bag });
    }
  });

  test('a connection that is cut at any moment loses no body, and brings no gap', async () => {
    for (let afterMs = 0; afterMs < 400; afterMs += 20) {
      const { sim, nodes, masters, seen } = await pair(engine, { delayMs: 10 });
      let gaps = 0;
      nodes[0].on('gap', () => gaps++);
      masters[1].move({ x: 50 });
      await sim.advance(afterMs);
      sim.drop(nodes[0]);
      await sim.advance(5000);
      expect([seen(), gaps]).toEqual([BOTH, 0]);
    }
  });
});

test('a plug-in with code of its own is given whole envelopes', async () => {
  const { meet, seen } = await pair(defineEngine({ ...area, name: 'mine', create: (context) => area.create(context) }));
  const { request, reply } = await meet();
  expect([seen(), request > 40, reply > 80]).toEqual([BOTH, true, true]);
});

test.each([3, 30])('a request for a region reaches each of %d owners there once', async (owners) => {
  const sim = createSim({ world: { engine: 'area' } });
  for (let i = 0; i <= owners; i++) (await (await sim.connect()).join()).spawn(player(`p${i}`, i < owners ? i : 130));
  const world = await (await sim.connect()).join();
  await sim.settle();
  const view = world.view({ x: 0, y: 0, range: 100 });
  await sim.settle();
  const { fromNodes, toNodes } = sim.brokers[0].stats().messages;
  expect([view.objects.size, fromNodes.request, toNodes.request]).toEqual([owners, 1, owners]);
});

describe('the short form of a reply', () => {
  const formOf = (data: Uint8Array, key = 'a') => {
    const [attrs, after] = [new Map(Object.entries({ id: 'a', props: '' })), { topic: '$objects:main', key }];
    return shortReply(
      { from: { nodeId: 'n', user: undefined }, seq: 1, topic: '$reply:main', attrs, after, data },
      'main',
    );
  };

  test.each([1, 200, 60_000, 2 ** 31])('has the serial and version %d, and only the props as data', (number) => {
    expect(formOf(pack([number, number, [-5, 0.5, 70_000], []]))).toMatchObject({
      serial: number,
      reply: { version: number },
      tailBytes: 1,
    });
  });

  test('is not made of anything else', () => {
    const whole = pack([1, 1, [0, 0, 0], []]);
    const others = [undefined, 'text', [1, 1, []], [[1], 1, [], []]].map(pack);
    for (const data of [...others, whole.subarray(0, 5)]) expect(formOf(data)).toBeUndefined();
    expect(formOf(whole, 'another')).toBeUndefined();
  });
});
