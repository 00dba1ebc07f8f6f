import { describe, expect, it } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { diceFrom } from '../../testing/conformance/dice.js';
import { createSim } from '../../testing/index.js';
import { connectedNode, PATIENTLY, runningBroker } from '../broker/running.js';
import { errorsOf, inbox, pair, upTo } from '../pubsub/pair.js';
import { HonestNode, LIMITS } from './honest-node.js';

const SEEDS = Number(process.env.SEEDS ?? 1);

/** Each limit that bounds the sum of a node's calls binds in turn. */
const TIGHTER = [{ maxHeldBytes: 60_000 }, { maxSubscriptions: 9, maxStates: 4, maxHeldBytes: 1e6 }];

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  const runs = upTo(SEEDS).flatMap((seed) => TIGHTER.map((tighter, i) => [2 * seed + i, tighter] as const));
  it.each(runs)(
    'nodes at their limits are never closed, and a refused call changes nothing (%i)',
    async (seed, tighter) => {
      const limits = { ...LIMITS, ...tighter };
      const sim = createSim({ seed, brokers: 2, delayMs: 5, limits, world: { engine }, logLevel: 'silent' });
      const dice = diceFrom(seed);
      const nodes: HonestNode[] = [];
      for (const n of upTo(3)) {
        const node = await sim.connect({ broker: [n % 2, 1 - (n % 2)] });
        const world = await node.join();
        if (n > 0) await world.host();
        nodes.push(new HonestNode(node, world, dice));
      }
      for (const step of upTo(120)) {
        for (const node of nodes) node.act(nodes.filter((other) => other !== node));
        if (dice.chance(0.03)) sim.drop(nodes[dice.below(3)].node, 60);
        if (step === 90) await sim.restart(sim.brokers[0]);
        if (dice.chance(0.5)) await sim.advance(20);
      }
      await sim.advance(8000);
      expect(nodes.flatMap(({ faults }) => faults)).toEqual([]);
      const met = nodes.flatMap((node) => [...node.met]);
      expect(met).toContain('maxStates' in tighter ? 'maxSubscriptions' : 'maxHeldBytes');
      expect(new Set(met).size).toBeGreaterThan(5);

      // What a node shows of its objects is what another is sent.
      for (const node of nodes) node.closeFilters();
      const witness = await (await sim.connect()).join();
      const view = witness.view({ x: 300, y: 300, range: 300 });
      await sim.advance(3000);
      const byId = (objects) => Object.fromEntries(objects.map(({ id, props, tags }) => [id, { props, tags }]));
      expect(byId([...view.objects.values()])).toEqual(byId(nodes.flatMap(({ world }) => [...world.masters.values()])));
      await sim.close();
    },
  );
});

it("a node whose one event takes a minute's allowance is slowed for that long", async () => {
  const { sim, writer, reader } = await pair({ limits: { maxBytesPerSecond: 1000 }, logLevel: 'silent' });
  const [errors, heard] = [errorsOf(writer), await inbox(reader, 't')];
  writer.publish('t', {}, new Uint8Array(65_000));
  await sim.advance(100);
  writer.publish('t', {}, 'next');
  await sim.advance(50_000);
  expect(heard.messages.length).toBe(1);
  await sim.advance(15_000);
  expect([heard.messages.length, writer.status]).toEqual([2, 'connected']);
  expect([...new Set(errors)]).toEqual([expect.stringMatching(/slowing.*maxBytesPerSecond/)]);
});

it('a node that moves to a broker with lower limits loses only what is past them, and is told', async () => {
  const limits = { maxDataBytes: 2000, maxTextLength: 50, maxListValues: 9, maxDepth: 2, maxAttrs: 2, maxProps: 2 };
  const [high, low] = [await runningBroker(), await runningBroker({ limits })];
  const [node, reader] = [await connectedNode([high.url, low.url]), await connectedNode(low.url)];
  const [errors, heard, lost] = [errorsOf(node), await inbox(reader, 't'), [] as string[]];
  const many = (count: number) => Object.fromEntries(upTo(count).map((n) => [`a${n}`, n]));
  const tooMuch = {
    frame: [{}, { text: 'x'.repeat(900_000) }],
    size: [{}, { text: 'x'.repeat(20_000) }],
    text: [{ name: 'x'.repeat(200) }, {}],
    depth: [{}, { deep: [[[[[[[[1]]]]]]]] }],
    attrs: [many(30), {}],
  };
  for (const [key, [attrs, data]] of Object.entries({ ...tooMuch, props: [{}, many(100)] }))
    node.state('t', key, attrs, data).on('lost', (reason) => lost.push(`${key} ${reason}`));
  const small = node.state<Record<string, unknown>>('t', 'small', {}, {});
  await node.subscribe('t', { n: { in: upTo(100) } }, () => {});
  await node.subscribe('t', { n: { in: upTo(900).map((n) => `${n}`.padEnd(1000)) } }, () => {});
  const own = await inbox(node, 't');
  node.on('status', (status) => {
    if (status !== 'reconnecting') return;
    for (const [attrs, data] of Object.values(tooMuch)) node.publish('t', attrs, data);
    node.publish('t', { n: -1 });
  });
  await high.close();
  await expect.poll(() => [heard.messages.length, own.messages.length], PATIENTLY).toEqual([1, 1]);
  expect(lost.sort()).toEqual([...Object.keys(tooMuch), 'props'].map((key) => `${key} limit-exceeded`).sort());
  expect(errors.filter((error) => !error.startsWith('limit-exceeded'))).toEqual([]);
  expect(errors.length).toBeGreaterThanOrEqual(7);
  expect(() => small.set({}, { text: 'x'.repeat(3000) })).toThrow('limits.maxDataBytes');
  expect([node.status, low.stats().states]).toEqual(['connected', 1]);
});
