// What a node sends because others ask for it must not get that node slowed.
import { describe, expect, it } from 'vitest';
import { Responder } from '../../engines/split/responder.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { packRequest } from '../../protocol/world/bodies.js';
import { createSim } from '../../testing/index.js';
import { errorsOf, inbox, upTo } from '../pubsub/pair.js';

async function viewOf(sim, options = {}) {
  const node = await sim.connect();
  const world = await node.join();
  const view = world.view({ x: 0, y: 0, range: 50, ...options });
  await view.ready;
  await sim.advance(300);
  return { node, world, view };
}

describe("a node's answers", () => {
  async function called(limits, { hasHandler = true, overBackbone = false, callers = 4, link = undefined } = {}) {
    const sim = createSim({
      delayMs: 5,
      logLevel: 'silent',
      failover: overBackbone,
      limits: { burstMs: 500, ...limits },
    });
    const node = await (overBackbone ? sim.connectOverBackbone() : sim.connect({ link }));
    const world = await node.join('main', { player: false });
    world.spawn({ id: 'target', type: 'thing', x: 0, y: 0 });
    if (hasHandler) world.handle('thing', 'fetch', (_, bytes) => new Uint8Array(bytes));
    const targets = [];
    for (const _ of upTo(callers)) targets.push((await viewOf(sim)).view.objects.get('target'));
    return { sim, node, targets, errors: errorsOf(node) };
  }

  it.each([
    ['bytes', { maxBytesPerSecond: 100_000 }, 3000, true],
    ['copies', { maxDeliveredBytesPerSecond: 100_000 }, 3000, true],
    ['messages', { maxMessagesPerSecond: 100 }, 1, true],
    ['messages, with no handler', { maxMessagesPerSecond: 100 }, 1, false],
  ])('leave room in its rate of %s for its own events', async (_, limits, bytes, hasHandler) => {
    const { sim, node, targets, errors } = await called(limits, { hasHandler });
    const news = await inbox(await sim.connect(), 'news');
    let answers = 0;
    const count = ({ code }) => code !== 'timeout' && answers++;
    for (const n of upTo(60)) {
      for (const target of targets) for (const _ of upTo(2)) target.call('fetch', bytes).then(count, count);
      node.publish('news', { n });
      await sim.advance(40);
      expect(news.messages.length).toBe(n + 1);
    }
    expect([errors, answers > 40]).toEqual([[], true]);
  });

  it.each([
    ['none', 0, 0.8, 1],
    ['most', 0.7, 0.15, 0.4],
    ['more than all', 1.2, 0.03, 0.3],
  ])('have what is left when its own events take %s of the rate', async (_, ownShare, least, most) => {
    const { sim, node, targets, errors } = await called({ maxBytesPerSecond: 100_000 }, { callers: 2 });
    let answeredBytes = 0;
    for (const _ of upTo(100)) {
      for (const target of targets)
        target.call('fetch', 2000).then(
          ({ length }) => (answeredBytes += length),
          () => {},
        );
      node.publish('news', {}, new Uint8Array(ownShare * 4000));
      await sim.advance(40);
    }
    expect(answeredBytes / 400_000).toBeGreaterThan(least);
    expect(answeredBytes / 400_000).toBeLessThan(most);
    expect(errors.length > 0).toBe(ownShare > 1);
  });

  it('take turns for a slow uplink, however small each one is', async () => {
    const { sim, targets } = await called({ eventWindowBytes: 1e6 }, { callers: 2, link: { bytesPerSecond: 300_000 } });
    const waitsMs = [];
    for (const _ of upTo(50)) {
      for (const _ of upTo(4)) targets[0].call('fetch', 4000).catch(() => {});
      const startMs = sim.now;
      targets[1].call('fetch', 10).then(() => waitsMs.push(sim.now - startMs));
      await sim.advance(20);
    }
    await sim.advance(500);
    expect([waitsMs.length, Math.max(...waitsMs) < 450]).toEqual([50, true]);
  });

  it('are held to no rate on the backbone, where no node is slowed', async () => {
    const { sim, targets } = await called({ maxBytesPerSecond: 100_000 }, { overBackbone: true, callers: 1 });
    let answers = 0;
    for (const _ of upTo(50)) targets[0].call('fetch', 20_000).then(() => answers++);
    await sim.advance(500);
    expect(answers).toBe(50);
  });
});

describe.each(['area', 'tile', 'object'])("a player's replies with props, under %s", (engine) => {
  it.each([
    ['sends', { maxBytesPerSecond: 64_000 }, 1],
    ['has delivered', { maxDeliveredBytesPerSecond: 100_000 }, 12],
  ])('leave room in what it %s, and every view gets the props', async (_, limits, askers) => {
    const sim = createSim({ delayMs: 5, logLevel: 'silent', world: { engine }, limits: { burstMs: 500, ...limits } });
    const node = await sim.connect();
    (await node.join()).spawn({
      id: 'me',
      type: 'player',
      x: 0,
      y: 0,
      props: { look: 'x'.repeat(askers > 1 ? 1500 : 15_000) },
    });
    const [errors, news] = [errorsOf(node), await inbox(await sim.connect(), 'news')];
    const worlds = [];
    for (const _ of upTo(askers)) worlds.push(await (await sim.connect()).join());
    let views = [];
    for (const n of upTo(20)) {
      for (const view of views) view.close();
      views = worlds.map((world) => world.view({ x: 0, y: 0, range: 50 }));
      await sim.advance(100);
      node.publish('news', { n });
      await sim.advance(20);
      expect(news.messages.length).toBe(n + 1);
    }
    await sim.advance(5000);
    expect([errors, views.map((view) => view.objects.get('me')?.props.look[0])]).toEqual([[], views.map(() => 'x')]);
  });
});

it('the replies that wait are bounded by the size of their requests, and a light asker keeps its own', () => {
  const [tasks, sent] = [[], []];
  let hear: (request) => void;
  const pubsub = {
    clock: { now: () => 0, defer: (task) => tasks.push(task) },
    limits: DEFAULT_LIMITS,
    sent: { messages: 0, bytes: 0 },
    onClosed: () => {},
    subscribe: (_topic, _filter, listener) => (hear = listener),
    publish: ({ topic }) => sent.push(topic),
  };
  new Responder({ pubsub, world: 'main' }, undefined).add({ serial: 1, replica: () => ({}) });
  const ask = (nodeId, name) => hear({ from: { nodeId }, data: packRequest({ selection: [name], wanted: 1 }) });
  ask('light', 'look');
  for (const n of upTo(40)) ask('heavy', `${n}`.padEnd(500_000));
  for (const task of tasks) task();
  expect([sent[0], sent.length > 20, sent.length < 34]).toEqual([expect.stringContaining('light'), true, true]);
});
