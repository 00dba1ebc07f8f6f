import { describe, expect, it } from 'vitest';
import { limitsFrom } from '../../broker/config/limits.js';
import { settingsFrom } from '../../broker/config/settings.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { ADMIN, AUTH, tokenFor } from '../access/tokens.js';
import { errorsOf, inbox, upTo } from '../pubsub/pair.js';

const NOTICE = expect.stringMatching(/^limit-exceeded: The broker is slowing .* past limits.maxTickShare, which is/);
const GRANTS = {
  publish: [{ topic: 't' }],
  subscribe: [{ topic: 't' }],
  worlds: { main: { spawn: [{ type: 'player' }], views: [{}], call: ['npc.*'] } },
};

/** A game server with a row of objects, and two players. A share of 0.001 is 50 µs of each tick. */
async function game({ objects = 20, share = 0.001, grants = GRANTS as object, ...options } = {}) {
  const limits = { maxTickShare: share, servers: { maxTickShare: Number.POSITIVE_INFINITY } };
  const sim = createSim({ auth: AUTH, limits, logLevel: 'silent', ...options });
  const join = async (user: string, earshot: object) => {
    const node = await sim.connect({ token: tokenFor(user, earshot) });
    return { node, errors: errorsOf(node), world: await node.join() };
  };
  const [server, greedy, modest] = [await join('s', ADMIN), await join('g', grants), await join('m', grants)];
  const masters = upTo(objects).map((x) => server.world.spawn({ id: `${x}`, type: 'npc', x, y: 0, props: { hp: 0 } }));
  let y = 0;
  /** Moves every object in each tick. */
  const run = async (ticks: number, each = (_tick: number) => {}) => {
    for (const tick of upTo(ticks)) {
      y = (y + 1) % 7;
      for (const master of masters) master.move({ y });
      each(tick);
      await sim.advance(50);
    }
  };
  return { sim, server, greedy, modest, masters, run };
}

/** Enough views of the row to keep a node with the usual share some ticks behind. */
const crowdOf = (world, count = 60) => upTo(count).map(() => world.view({ x: 0, y: 0, range: 50, maxItems: 10 }));

describe('a node past its share of the tick', () => {
  it('has its views served in turn, a few in each tick, while another keeps its rate', async () => {
    const { sim, server, greedy, modest, run } = await game();
    const [views, own] = [crowdOf(greedy.world), modest.world.view({ x: 0, y: 0, range: 50 })];
    await run(60);
    let updates = 0;
    own.on('update', () => updates++);
    // An object enters each view at that view's own turn.
    const enteredAt: number[] = [];
    for (const view of views) view.on('enter', ({ id }) => id === 'new' && enteredAt.push(Math.floor(sim.now / 50)));
    server.world.spawn({ id: 'new', type: 'npc', x: 0, y: 0 });
    await run(30);
    expect([updates, enteredAt.length]).toEqual([20 * 30, 60]);
    expect(Math.max(...enteredAt.map((tick) => enteredAt.filter((each) => each === tick).length))).toBeLessThan(20);
    expect([greedy.errors, modest.errors]).toEqual([[NOTICE], []]);
    expect(sim.brokers[0].stats()).toMatchObject({ slowedNodes: 1, refusals: { maxTickShare: 1 } });
    await sim.advance(3000);
    expect(sim.brokers[0].stats().slowedNodes).toBe(0);
  });

  it.each(ENGINE_NAMES)('loses no leave, last write, broadcast, answer or ready under %s', async (engine) => {
    // Under `tile` a view opens with a subscription for each tile, which takes a while to pay for at this share.
    const { sim, server, greedy, masters, run } = await game({ world: { engine, maxTileSize: 200 }, share: 0.0005 });
    const views = crowdOf(greedy.world, 30);
    server.world.handle('npc', 'spawn', () => server.world.spawn({ id: 'answer', type: 'npc', x: 0, y: 0 }).id);
    await sim.advance(12_000);
    greedy.errors.length = 0;
    await run(80);
    expect(greedy.errors).toEqual([NOTICE]);
    const [lastWrites, found]: unknown[][] = [[], []];
    for (const view of views) {
      view.on('leave', ({ id, props }, reason) => id === '0' && lastWrites.push([props.hp, reason]));
      if (engine === 'cached') view.on('broadcast', ({ data }) => found.push(view.objects.has(data)));
      else view.on('broadcast', () => found.push(true));
    }
    const late = greedy.world.view({ x: 0, y: 0, range: 9 });
    void late.ready.then(() => found.push(late.objects.has('2')));
    void views[0].objects
      .get('1')
      .call('spawn')
      .then((id) => found.push(engine !== 'cached' || views.every((view) => view.objects.has(id))));
    const [doomed] = masters.splice(0, 1);
    doomed.set({ hp: 7 });
    doomed.destroy();
    await run(3);
    server.world.broadcast('shot', { x: 30, y: 0 }, server.world.spawn({ type: 'npc', x: 0, y: 0 }).id);
    await run(70);
    expect(lastWrites).toEqual(views.map(() => [7, 'destroyed']));
    expect(found).toEqual(upTo(32).map(() => true));
    await sim.advance(2000);
    for (const view of views) expect(view.objects.get('1').y).toBe(masters[0].y);
  });

  it('has one wide view filled over several ticks, and ready only then', async () => {
    const { sim, greedy } = await game({ objects: 1500 });
    await sim.advance(100);
    const view = greedy.world.view({ x: 0, y: 0, range: 2000 });
    await sim.advance(100);
    expect(view.objects.size).toBeGreaterThan(0);
    expect(view.objects.size).toBeLessThan(750);
    await view.ready;
    expect(view.objects.size).toBe(1500);
  });

  it('gains nothing by opening and closing a wide view over and over', async () => {
    const { sim, greedy } = await game({ objects: 300 });
    for (const _ of upTo(100)) {
      const view = greedy.world.view({ x: 0, y: 0, range: 2000 });
      await sim.advance(50);
      void view.close();
    }
    expect(sim.brokers[0].stats().messages.toNodes.enter).toBeLessThan((100 * 300) / 3);
  });

  it("pays for the calls of a game's interest rule", async () => {
    let calls = 0;
    const { greedy, run } = await game({ world: { engine: 'object', interest: () => ++calls < 0 } });
    for (const _ of upTo(100)) greedy.world.view({ x: 0, y: 0, range: 50 });
    await run(40);
    calls = 0;
    await run(20);
    expect(calls).toBeGreaterThan(0);
    expect(calls).toBeLessThan((20 * 100 * 20) / 8);
  });

  it('finds the right objects when many views jump with one focus', async () => {
    const { sim, greedy } = await game({ objects: 400 });
    const me = greedy.world.spawn({ type: 'player', x: 0, y: 0 });
    const views = upTo(100).map(() => greedy.world.view({ follow: me, range: 2, margin: 0, where: { type: 'npc' } }));
    for (const x of [100, 300, 50, 200]) {
      await sim.advance(200);
      me.move({ x });
    }
    await sim.advance(3000);
    for (const view of views) expect([...view.objects.keys()].sort()).toEqual(['198', '199', '200', '201', '202']);
  });

  it('is not sent the props of a far object by way of a near view that awaits its turn', async () => {
    const views = [{ maxRange: 60 }, { maxRange: 1000, props: [] }];
    const { sim, greedy, masters, run } = await game({ grants: { worlds: { main: { views } } } });
    for (const _ of upTo(60)) greedy.world.view({ x: 0, y: 0, range: 900, maxItems: 25, props: [] });
    crowdOf(greedy.world, 20);
    await run(60);
    let frames = '';
    sim.tap(greedy.node, (frame) => {
      frames += Buffer.from(frame).toString('latin1');
    });
    for (const master of masters.slice(0, 8)) {
      master.set({ hp: 'SHOWN' });
      await run(1);
      master.move({ x: 500 });
      master.set({ hp: 'SECRET' });
      await run(1);
    }
    await run(20);
    expect([frames.includes('SHOWN'), frames.includes('SECRET')]).toEqual([true, false]);
  });
});

describe('matching events', () => {
  it('is charged to the subscriber, who hears gap, and never to one with few filters', async () => {
    const { sim, server, greedy, modest } = await game();
    for (const n of upTo(300)) void greedy.node.subscribe('t', { a: { not: [0, n] } }, () => {});
    const [wanted, heard] = [
      await inbox(greedy.node, 't', { a: { not: [1] } }),
      await inbox(modest.node, 't', { a: { not: [1] } }),
    ];
    const gaps: string[] = [];
    greedy.errors.length = 0;
    greedy.node.on('gap', () => gaps.push('greedy'));
    modest.node.on('gap', () => gaps.push('modest'));
    for (const n of upTo(500)) server.node.publish('t', { a: 0 }, n);
    await sim.advance(200);
    expect([heard.data(), gaps, greedy.errors, server.errors]).toEqual([upTo(500), ['greedy'], [NOTICE], []]);
    expect(wanted.data().length).toBeLessThan(100);
    server.node.publish('t', { a: 0 }, 'again');
    await sim.advance(50);
    expect(wanted.data().at(-1)).toBe('again');
  });

  it('charges a request for a region to the asker, whose messages are then read later', async () => {
    const { sim, server, greedy, modest } = await game({ world: { engine: 'area' }, objects: 0, share: 0.0002 });
    for (const n of upTo(30)) {
      const owner = await (await sim.connect({ token: tokenFor(`${n}`, ADMIN) })).join();
      owner.spawn({ type: 'npc', x: n, y: 0 });
    }
    const heard = await inbox(server.node, 't');
    await sim.advance(200);
    for (const _ of upTo(40)) greedy.world.view({ x: 0, y: 0, range: 50 });
    for (let ms = 0; ms < 5000 && !greedy.errors.some((error) => error.includes('requests')); ms += 10)
      await sim.advance(10);
    greedy.node.publish('t', {}, 'greedy');
    await sim.advance(1);
    modest.node.publish('t', {}, 'modest');
    await sim.advance(20_000);
    expect(heard.data()).toEqual(['modest', 'greedy']);
  });

  it('lets others be read between dear requests, even those that a node has saved up for', async () => {
    const { sim, server, greedy, modest } = await game({ share: 0.02, objects: 0 });
    const heard = await inbox(server.node, 't');
    for (const n of upTo(10)) greedy.node.watch('t', { [`k${n}`]: { in: upTo(1000) } });
    greedy.node.publish('t', {}, 'greedy');
    modest.node.publish('t', {}, 'modest');
    await sim.advance(100);
    expect([heard.data(), greedy.errors]).toEqual([['modest', 'greedy'], []]);
  });

  it('gives peers only a few of the filters that they would have to scan', async () => {
    const { sim, server, greedy } = await game({ brokers: 3, share: 0.1, objects: 0 });
    const summarised = () => sim.brokers.reduce((sum, broker) => sum + broker.stats().tables.summary, 0);
    await sim.advance(500);
    const before = summarised();
    const watches = upTo(100).map((n) => greedy.node.watch('t', { a: { not: [n] } }));
    const inboxes = await Promise.all(upTo(100).map((n) => inbox(greedy.node, 't', { a: { not: [n] } })));
    server.node.state('t', 'key', { a: 99 });
    server.node.publish('t', { a: 99 });
    await sim.advance(500);
    expect(summarised() - before).toBe(16 + 2);
    const expected = upTo(100).map((n) => Number(n < 99));
    expect([watches.map(({ items }) => items.size), inboxes.map(({ messages }) => messages.length)]).toEqual([
      expected,
      expected,
    ]);
  });
});

describe('maxTickShare', () => {
  it.each([
    [{}, false, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY],
    [{}, true, 0.05, Number.POSITIVE_INFINITY],
    [{ preset: 'public' }, false, 0.02, Number.POSITIVE_INFINITY],
    [{ maxTickShare: 0.3, servers: { maxTickShare: 0.5 } }, true, 0.3, 0.5],
  ] as const)('from %o, with auth %s, is %d for players and %d for game servers', (given, hasAuth, ...shares) => {
    const { limits, serverLimits } = limitsFrom(given, hasAuth);
    expect([limits.maxTickShare, serverLimits.maxTickShare]).toEqual(shares);
  });

  it.each([0, 5, '0.1'])('cannot be %o', (maxTickShare) => {
    expect(() => settingsFrom({ limits: { maxTickShare } })).toThrow(/limits.maxTickShare.*a share above 0/);
  });

  it('by default leaves a spectator of a large moving world its full rate', async () => {
    const { greedy, run } = await game({ objects: 3000, limits: {} });
    const view = greedy.world.view({ x: 0, y: 0, range: 6000, shape: 'circle' });
    await run(3);
    let updates = 0;
    view.on('update', () => updates++);
    await run(4);
    expect([updates, greedy.errors]).toEqual([4 * 3000, []]);
  });
});
