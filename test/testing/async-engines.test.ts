import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { cached, defineEngine } from '../../plugins/index.js';
import { createSim } from '../../testing/index.js';

const askBroker = ({ pubsub }) => pubsub.subscribe('hello', [], () => {}).inForce();

function engineAfter(wait) {
  const create = async (context) => {
    await wait(context);
    return cached.create(context);
  };
  return defineEngine({ name: 'slow', traits: cached.traits, create });
}

/** Two nodes join at once, and one sees the other's object. Returns what happened, with the times. */
async function play(wait, connect = 'connect') {
  const engine = engineAfter(wait);
  const sim = createSim({ brokers: 2, delayMs: [1, 30], world: { engine } });
  const nodes = [await sim[connect]({ engines: [engine] }), await sim[connect]({ engines: [engine] })];
  const log = [];
  const join = (node, n) => node.join().finally(() => log.push([sim.now, `joined ${n}`]));
  const [here, there] = await Promise.all(nodes.map(join));
  here.spawn({ id: 'ann', type: 'player', x: 0, y: 0 });
  there.view({ x: 0, y: 0, range: 9 }).on('enter', ({ id }) => log.push([sim.now, id]));
  await sim.settle();
  expect(log.at(-1)[1]).toBe('ann');
  return log;
}

test.each(['connect', 'connectOverBackbone'])(
  'real time in create does not change the run, after %s',
  async (connect) => {
    const delays = [150, 5];
    const quick = await play(async () => {}, connect);
    expect(await play(() => sleep(delays.shift()), connect)).toEqual(quick);
    expect(await play(() => import('node:zlib'), connect)).toEqual(quick);
  },
);

test('create may wait for the broker or the clock, at no cost in real time', async () => {
  const startMs = performance.now();
  await play(askBroker);
  const [[joinedAtMs]] = await play(({ pubsub }) => new Promise((resolve) => pubsub.clock.after(60_000, resolve)));
  expect(joinedAtMs).toBeGreaterThan(60_000);
  expect(performance.now() - startMs).toBeLessThan(4500);
});

test('a create that waits for real time and then for the broker gives the same run, however long it waits', async () => {
  const after = (ms) => (context) => sleep(ms).then(() => askBroker(context));
  expect(await play(after(100))).toEqual(await play(after(1)));
});

test('a create that waits for the broker and then for real time ends, though virtual time has run out meanwhile', async () => {
  const wait = async (context) => {
    await askBroker(context);
    const { clock } = context.pubsub;
    for (let before = -1; before !== clock.now(); await sleep(100)) before = clock.now();
  };
  const [[joinedAtMs]] = await play(wait);
  expect(joinedAtMs).toBeGreaterThan(100_000);
});

test('a create that rejects fails the join', async () => {
  const engine = engineAfter(() => sleep(5).then(() => Promise.reject(new Error('no such module'))));
  const node = await createSim({ world: { engine } }).connect({ engines: [engine] });
  await expect(node.join()).rejects.toThrow('no such module');
});
