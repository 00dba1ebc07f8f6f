import { describe, expect, it } from 'vitest';
import { limitsFrom } from '../../broker/config/limits.js';
import { ReadTurns } from '../../broker/limits/read-turns.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { ADMIN, AUTH, tokenFor } from '../access/tokens.js';
import { errorsOf, inbox, upTo } from '../pubsub/pair.js';

const CHAT = [{ topic: 'chat' }];
const PLAYER = { publish: CHAT, subscribe: CHAT, worlds: { main: { spawn: [{}], views: [{}], call: ['*'] } } };
const past = (name: string) => expect.stringMatching(new RegExp(`^limit-exceeded: .* past limits.${name}, which is`));

function simWith(limits, options = {}) {
  const sim = createSim({ auth: AUTH, limits, logLevel: 'silent', ...options });
  return { sim, connect: (user: string, grants = PLAYER) => sim.connect({ token: tokenFor(user, grants) }) };
}

describe('maxNodesPerUser', () => {
  it("closes a user's oldest node for its newest, and nobody else's", async () => {
    const { sim, connect } = simWith({ maxNodesPerUser: 2 });
    const nodes = [await connect('bob'), await connect('ann'), await connect('ann')];
    const errors = errorsOf(nodes[1]);
    nodes.push(await connect('ann'));
    await sim.advance(10_000);
    expect(nodes.map(({ status }) => status)).toEqual(['connected', 'closed', 'connected', 'connected']);
    expect([errors, sim.brokers[0].stats().nodes]).toEqual([[past('maxNodesPerUser')], 3]);
  });

  it('lets a page be refreshed again and again, beside another tab', async () => {
    const { sim, connect } = simWith({ maxNodesPerUser: 2, maxMessagesPerSecond: 10 });
    const tab = await connect('ann');
    errorsOf(tab);
    for (const _ of upTo(20)) {
      const [startMs, page] = [sim.now, await connect('ann')];
      errorsOf(page);
      await page.flush();
      expect([sim.now - startMs < 3000, sim.brokers[0].stats().nodes]).toEqual([true, 2]);
      sim.drop(page, 1e6);
      await sim.advance(10);
    }
    expect(tab.status).toBe('connected');
  });

  it('does not count game servers, nor a node that reconnects', async () => {
    const { sim, connect } = simWith({ maxNodesPerUser: 1 });
    const nodes = [await connect('server', ADMIN), await connect('server', ADMIN), await connect('ann')];
    sim.drop(nodes[2]);
    await sim.advance(3000);
    expect(nodes.map(({ status }) => status)).toEqual(Array(3).fill('connected'));
  });

  it.each(['side by side', 'one after another'])('gives nodes that come %s one rate between them', async (way) => {
    const { sim, connect } = simWith({ maxNodesPerUser: 4, maxMessagesPerSecond: 100 });
    const heard = await inbox(await connect('bob'), 'chat');
    for (const _ of upTo(4)) {
      const node = await connect('ann');
      errorsOf(node);
      for (const n of upTo(400)) node.publish('chat', { n });
      await sim.advance(100);
      if (way === 'one after another') await sim.brokers[0].kick('ann');
    }
    expect(heard.messages.length).toBeGreaterThan(400);
    expect(heard.messages.length).toBeLessThan(600);
  });
});

describe('maxDeliveredBytesPerSecond', () => {
  async function heardIn(seconds: number, hearers: number, events: number, bytes: number) {
    const { sim, connect } = simWith({ maxDeliveredBytesPerSecond: 100_000 });
    const inboxes = [];
    for (const n of upTo(hearers)) inboxes.push(await inbox(await connect(`${n}`), 'chat'));
    const node = await connect('ann');
    const errors = errorsOf(node);
    for (const n of upTo(events)) node.publish('chat', { n }, new Uint8Array(bytes));
    await sim.advance(1000 * seconds);
    return { count: inboxes[0].messages.length, errors, status: node.status };
  }

  it('slows a node by how many hear it', async () => {
    expect(await heardIn(1, 1, 90, 700)).toMatchObject({ count: 90, errors: [] });
    const { count, errors } = await heardIn(3, 10, 90, 700);
    expect([Math.round(count / 10), errors]).toEqual([4, [past('maxDeliveredBytesPerSecond')]]);
  });

  const CHANGES = {
    moves: (masters, step) => masters.map((master) => master.move({ x: step % 2 })),
    props: (masters, step) => masters.map((master) => master.set({ step })),
    spawns: (masters, _step, world) => {
      for (const master of masters.splice(0, masters.length, ...masters.map(() => world.spawn(ITEM)))) master.destroy();
    },
  };
  const ITEM = { type: 'item', x: 0, y: 0 };

  it.each(Object.keys(CHANGES))('slows a node by how many see its %s, and not one that has an avatar', async (kind) => {
    const errorsWith = async (viewers: number, objects: number, timesPerTick: number) => {
      const { sim, connect } = simWith({ maxDeliveredBytesPerSecond: 100_000 });
      for (const n of upTo(viewers)) (await (await connect(`${n}`)).join()).view({ x: 0, y: 0, range: 9 });
      const node = await connect('ann');
      const [errors, world] = [errorsOf(node), await node.join()];
      const masters = upTo(objects).map(() => world.spawn(ITEM));
      let step = 0;
      world.every(50 / timesPerTick, () => CHANGES[kind](masters, step++, world));
      await sim.advance(3000);
      return errors;
    };
    expect(await errorsWith(1, 30, 1)).toEqual([]);
    expect(await errorsWith(30, 1, 5)).toEqual([]);
    expect(await errorsWith(30, 30, 1)).toEqual([past('maxDeliveredBytesPerSecond')]);
  });

  it('never closes it, nor holds it up for long, for one event that very many hear', async () => {
    expect(await heardIn(11, 10, 2, 500_000)).toMatchObject({ count: 2, status: 'connected' });
  });
});

it('however many connections are backlogged, a turn of the event loop serves only a few, in rotation', () => {
  const deferred: (() => void)[] = [];
  const turns = new ReadTurns({ defer: (task) => deferred.push(task) });
  const served: number[] = [];
  for (const number of upTo(5)) {
    const takeTurn = (): number => {
      served.push(number);
      turns.join(connection);
      return 1;
    };
    const connection = { takeTurn };
    turns.join(connection);
  }
  const turn = (): number[] => {
    for (const task of deferred.splice(0)) task();
    return served.splice(0);
  };
  expect([turn(), turn(), turn()]).toEqual([
    [0, 1],
    [2, 3],
    [4, 0],
  ]);
});

it.each(ENGINE_NAMES)('a busy player fits in half the rates of the public preset, under %s', async (engine) => {
  const rates = Object.entries(limitsFrom({ preset: 'public' }).limits).filter(([name]) => /PerSecond/.test(name));
  const halves = Object.fromEntries(rates.map(([name, rate]) => [name, rate / 2]));
  const { sim, connect } = simWith({ preset: 'public', ...halves }, { world: { engine }, delayMs: 10 });
  const server = await (await connect('server', ADMIN)).join('main', { player: false });
  let inputs = 0;
  server.handle('npc', 'input', () => void inputs++);
  for (const n of upTo(200))
    server.spawn({ id: `${n}`, type: 'npc', x: ((n * 37) % 400) - 200, y: ((n * 91) % 400) - 200 });
  const node = await connect('ann');
  const [errors, world] = [errorsOf(node), await node.join()];
  const me = world.spawn({ type: 'player', x: 0, y: 0 });
  const views = [50, 100, 150].map((range) => world.view({ follow: me, range }));
  await Promise.all(views.map(({ ready }) => ready));
  const target = [...views[0].objects.values()].find(({ type }) => type === 'npc');
  for (const frame of upTo(180)) {
    me.move({ x: frame / 6 });
    target.send('input', { dx: 1, dy: 0.5, frame });
    if (frame % 30 === 0) node.publish('chat', {}, 'hello '.repeat(30));
    await sim.advance(1000 / 60);
  }
  await sim.advance(100);
  expect([errors, inputs, views[2].objects.size > 80]).toEqual([[], 180, true]);
});

it.each(ENGINE_NAMES)('a wide view of a crowd leaves room under the public preset, under %s', async (engine) => {
  const { sim, connect } = simWith({ preset: 'public' }, { world: { engine }, delayMs: 10 });
  const server = await (await connect('server', ADMIN)).join('main', { player: false });
  for (const n of upTo(400)) server.spawn({ type: 'npc', x: ((n * 37) % 400) - 200, y: ((n * 91) % 400) - 200 });
  const node = await connect('ann');
  const errors = errorsOf(node);
  const view = (await node.join()).view({ x: 0, y: 0, range: 200 });
  // The game's own subscriptions, made while the view is fetching.
  for (const _ of upTo(100)) {
    node.subscribe('chat', {}, () => {}).catch(({ message }) => errors.push(message));
    await sim.advance(5);
  }
  await view.ready;
  expect([errors, view.objects.size]).toEqual([[], 400]);
});
