// A player whose link carries less than its view makes is sent less, and stays in the present.
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Sender } from '../../client-sdk/pubsub/sender.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { upTo } from '../pubsub/pair.js';
import { HALF, market, noise } from './market.js';

const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;
const QUOTA = { quotaBytes: 330_000, periodMs: 10_000, unitMs: 500, cellSize: 10 };

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  it.each([
    ['a plain view', {}, {}],
    ['a view with rates', {}, { intervalMs: 50, attenuate: true, maxIntervalMs: 100, maxBytesPerSecond: 30_000 }],
    ['a view under a quota', { dynfilter: QUOTA }, {}],
  ])('%s that makes twice what the link carries is thinned, the far objects most', async (_, options, pace) => {
    const game = await market({ world: { engine }, ...options });
    const player = await game.player(HALF, pace);
    await game.sim.advance(5000);
    const onset = await game.play(4000, player);
    const { worstAgeMs, updates } = await game.play(8000, player);
    expect(player.log).toEqual(['thinned']);
    expect(onset.worstAgeMs).toBeLessThan(1000);
    expect(worstAgeMs).toBeLessThan(600);
    expect(mean(updates.slice(0, 4))).toBeGreaterThan(2 * mean(updates.slice(-4)));
    expect(Math.min(...updates)).toBeGreaterThan(6);
    // The link has room for about 700.
    expect(mean(updates) * updates.length).toBeGreaterThan(550);
    expect(game.stats()).toMatchObject({ thinnedNodes: 1, refusals: { maxLagMs: 0 } });
    expect(game.stats().lagMs.max).toBeGreaterThan(100);
    await game.expectTruthAtRest(player);
    expect(player.log).toEqual(['thinned', 'not thinned']);
    expect(game.stats().thinnedNodes).toBe(0);
  });

  it('the rate comes back with the link', async () => {
    const game = await market({ world: { engine } });
    const player = await game.player(HALF);
    await game.play(4000, player);
    game.sim.setLink(player.node, { ...HALF, bytesPerSecond: 1e6 });
    await game.play(4000, player);
    expect((await game.play(1000, player)).updates).toEqual(upTo(20).map(() => 10));
    expect(player.log).toEqual(['thinned', 'not thinned']);
  });

  it('changes that were held back arrive when thinning ends early, because the node has become a host', async () => {
    const game = await market({ world: { engine } });
    const player = await game.player({ delayMs: 20, bytesPerSecond: 5000 });
    await game.play(8000, player);
    void player.world.host();
    await game.expectTruthAtRest(player);
  });

  it('changes that were held back arrive when a late echo turns out to be behind an upload', async () => {
    const game = await market({ world: { engine } });
    const player = await game.player({ delayMs: 10, bytesPerSecond: 100_000 });
    await game.play(2000, player);
    game.sim.stall(player.node);
    await game.play(900, player);
    game.sim.stall(player.node, false);
    player.node.publish('upload', {}, new Uint8Array(100_000));
    await game.expectTruthAtRest(player);
  });

  it('objects that come and go are all right in the end', async () => {
    const game = await market({ world: { engine } });
    const player = await game.player(HALF);
    await game.play(6000, player, (step) => {
      const i = step % game.stalls.length;
      if (step % 3 === 0) game.stalls[i].move({ x: game.stalls[i].x > 100 ? 5 * i : 300 });
      if (step % 7 > 0) return;
      game.stalls[i].destroy();
      game.stalls[i] = game.world.spawn({ type: 'stall', x: 5 * i, y: 0 });
    });
    expect(player.log[0]).toBe('thinned');
    await game.expectTruthAtRest(player);
  });

  it('a first snapshot of ten seconds does not hold up the avatar', async () => {
    const game = await market({ world: { engine } }, { count: 0 });
    const rocks = upTo(400).map((i) => ({ type: 'rock', x: 100 - i / 4, y: 0, props: { text: 'x'.repeat(450) } }));
    for (const rock of rocks) game.world.spawn(rock);
    const player = await game.player(HALF);
    const entered: number[] = [];
    let isReady = false;
    player.view.on('enter', ({ x }) => entered.push(x));
    void player.view.ready.then(() => (isReady = true));
    // Under the other engines the avatar's first body may come at any place among the replies.
    while (!player.view.objects.has('me') && game.sim.now < 15_000) await game.play(100, player);
    const { worstAgeMs } = await game.play(engine === 'cached' ? 14_000 : 24_000, player);
    expect([isReady, player.view.objects.size, player.log]).toEqual([true, 401, ['thinned', 'not thinned']]);
    expect(worstAgeMs).toBeLessThan(engine === 'cached' ? 1000 : 1500);
    if (engine === 'cached') expect(entered).toEqual(entered.toSorted((a, b) => a - b));
  });

  it('bodies that are fetched after each change are thinned too', async () => {
    const game = await market({ world: { engine } }, { count: 10, bytes: 800 });
    const player = await game.player(HALF);
    await game.play(4000, player);
    const { worstAgeMs, updates } = await game.play(8000, player);
    expect(worstAgeMs).toBeLessThan(1000);
    expect(Math.min(...updates)).toBeGreaterThan(2);
    await game.expectTruthAtRest(player);
  });
});

it.each([
  ['long', { delayMs: 300, bytesPerSecond: 1e6 }],
  ['uneven', { delayMs: [20, 200], bytesPerSecond: 1e6 }],
  ['just wide enough', { delayMs: 20, bytesPerSecond: 50_000 }],
] as const)('a link that is %s is not thinned', async (_, link) => {
  const game = await market();
  const player = await game.player(link);
  await game.play(3000, player);
  const { updates } = await game.play(5000, player);
  expect(player.log).toEqual([]);
  expect(Math.min(...updates)).toBeGreaterThan(47);
});

it.each([
  ['long and narrow', { delayMs: 300, bytesPerSecond: 20_000 }, 1000],
  ['a twentieth of what is needed', { delayMs: 20, bytesPerSecond: 2000 }, 1500],
])('a link that is %s keeps its player in the present', async (_, link, mostMs) => {
  const game = await market();
  const player = await game.player(link);
  await game.play(20_000, player);
  const { worstAgeMs, updates } = await game.play(15_000, player);
  expect(worstAgeMs).toBeLessThan(mostMs);
  expect(Math.min(...updates)).toBeGreaterThan(0);
  expect(player.log).toEqual(['thinned']);
});

it('a path that grows longer is not taken for a queue for ever', async () => {
  const game = await market();
  const player = await game.player({ delayMs: 10, bytesPerSecond: 1e6 });
  await game.play(2000, player);
  game.sim.setLink(player.node, { delayMs: 400, bytesPerSecond: 1e6 });
  await game.play(25_000, player);
  expect(player.log).toEqual(['thinned', 'not thinned']);
  expect(Math.min(...(await game.play(2000, player)).updates)).toBe(20);
});

it('a node that uploads for seconds is not thinned for the echoes that wait behind that', async () => {
  const game = await market();
  const player = await game.player({ delayMs: 10, bytesPerSecond: 100_000 });
  await game.play(2000, player);
  player.node.publish('upload', {}, new Uint8Array(900_000));
  const { updates } = await game.play(12_000, player);
  expect(player.log).toEqual([]);
  expect(Math.min(...updates)).toBeGreaterThan(118);
});

it('calls, answers, events and bound objects go ahead of the thinned updates', async () => {
  const game = await market();
  const player = await game.player(HALF);
  const pet = game.world.spawn({ id: 'pet', type: 'pet', x: 99, y: 0, boundTo: player.node.id, props: { step: 0 } });
  game.world.handle('player', 'wave', () => 'hello');
  const [waitsMs, steps]: number[][] = [[], []];
  await player.node.subscribe<number>('chat', {}, ({ data }) => waitsMs.push(game.sim.now - data));
  await game.play(3000, player);
  player.view.on('update', ({ id, props }) => id === 'pet' && steps.push(props.step as number));
  await game.play(4000, player, (step) => {
    const atMs = game.sim.now;
    pet.set({ step: step + 1 });
    game.node.publish('chat', {}, atMs);
    void player.view.objects
      .get('me')
      .call('wave')
      .then(() => waitsMs.push(game.sim.now - atMs));
  });
  await game.play(1000, player);
  expect(waitsMs).toHaveLength(80);
  expect(Math.max(...waitsMs)).toBeLessThan(500);
  expect(steps).toEqual(upTo(40).map((step) => step + 1));
});

it('events that would fill the link wait in order, and neither the avatar nor far objects wait for them', async () => {
  const game = await market();
  const player = await game.player(HALF);
  const heard: number[] = [];
  await player.node.subscribe('chat', {}, ({ attrs }) => heard.push(attrs.n as number));
  await game.play(3000, player);
  const { worstAgeMs, updates } = await game.play(8000, player, (n) =>
    game.node.publish('chat', { n }, new Uint8Array(3000)),
  );
  expect(worstAgeMs).toBeLessThan(1000);
  expect(Math.min(...updates)).toBeGreaterThan(0);
  await game.expectTruthAtRest(player);
  expect(heard).toEqual(upTo(80));
});

it('changes that follow a last write and a late leave in one frame reach the right objects', async () => {
  const game = await market();
  const player = await game.player(HALF);
  const rocks = upTo(30).map((x) => game.world.spawn({ type: 'rock', x, y: 1 }));
  await game.play(5000, player);
  for (const [step, rock] of rocks.entries()) {
    for (const stall of game.stalls) stall.set({ wares: noise(1000 + step, 200) });
    await game.sim.advance(50);
    rock.set({ hp: 0 });
    game.world.broadcast('boom', { x: 0, y: 0 }, rock.id);
    rock.destroy();
    await game.sim.advance(50);
  }
  expect(player.log).toEqual(['thinned']);
  await game.expectTruthAtRest(player);
});

it('plain watches share the link, and none starves', async () => {
  const { sim, node } = await market({}, { count: 0 });
  const reader = await sim.connect({ link: HALF });
  const states = upTo(20).map((i) => node.state(`topic ${i % 4}`, `key ${i}`, {}, { atMs: 0, noise: '' }));
  const watches = upTo(4).map((i) => reader.watch<{ atMs: number }>(`topic ${i}`));
  const agesMs = () => watches.flatMap(({ items }) => [...items.values()].map(({ data }) => sim.now - data.atMs));
  for (const step of upTo(80)) {
    for (const state of states) state.set({}, { atMs: sim.now, noise: noise(step, 200) });
    await sim.advance(100);
    if (step > 30) expect(Math.max(...agesMs())).toBeLessThan(1000);
  }
  expect([reader.isThinned, agesMs().length]).toEqual([true, 20]);
  await sim.advance(900);
  expect(new Set(agesMs())).toEqual(new Set([1000]));
});

it('an event that takes half a minute to read closes neither end', async () => {
  const game = await market({ graceMs: 1000 });
  const player = await game.player({ delayMs: 20, bytesPerSecond: 10_000 });
  const sizes: number[] = [];
  await player.node.subscribe<Uint8Array>('file', {}, ({ data }) => sizes.push(data.length));
  game.node.publish('file', {}, new Uint8Array(300_000));
  await game.play(35_000, player);
  expect([sizes, player.log]).toEqual([[300_000], ['thinned']]);
});

it('a node that sends heartbeats but has stopped reading is closed', async () => {
  const game = await market();
  const player = await game.player({ delayMs: 5 });
  await game.play(1000, player);
  // An SDK that heard nothing would hang up by itself, so this one only keeps from the broker that it reads.
  const deaf = vi.spyOn(Sender.prototype, 'noteMark').mockImplementation(() => {});
  onTestFinished(() => deaf.mockRestore());
  await game.play(4000, player);
  expect(game.stats()).toMatchObject({ nodes: 2, thinnedNodes: 1 });
  expect(game.stats().lagMs.max).toBeGreaterThan(3500);
  await game.play(4000, player);
  expect(game.stats().refusals.maxLagMs).toBe(1);
});

it('a node that pauses on a fast link has its whole rate again at once', async () => {
  const game = await market();
  const player = await game.player({ delayMs: 5 });
  await game.play(2000, player);
  game.sim.stall(player.node);
  await game.play(1500, player);
  game.sim.stall(player.node, false);
  await game.play(600, player);
  expect((await game.play(3000, player)).updates).toEqual(upTo(20).map(() => 30));
  expect(player.log).toEqual(['thinned', 'not thinned']);
});

it('a stall of the broker thins nobody', async () => {
  const game = await market();
  const player = await game.player({ delayMs: 30 });
  for (const waitMs of [1000, 1030, 1060, 1090]) {
    await game.play(waitMs, player);
    game.sim.freeze(game.sim.brokers[0], true);
    await game.sim.advance(900);
    game.sim.freeze(game.sim.brokers[0], false);
  }
  await game.play(1000, player);
  expect(player.log).toEqual([]);
});

it.each([
  ['with no maxLagMs', { limits: { maxLagMs: Number.POSITIVE_INFINITY } }, false],
  ['that is a host', {}, true],
])('a node %s is measured, but not thinned', async (_, options, isHost) => {
  const game = await market(options);
  const player = await game.player(HALF);
  if (isHost) await player.world.host();
  await game.play(6000, player);
  expect(player.log).toEqual([]);
  expect(game.stats().lagMs.max).toBeGreaterThan(2000);
});

it('a node that keeps up and moves pays a few bytes a second, and no frames', async () => {
  const game = await market({}, { bytes: 4 });
  const player = await game.player({ delayMs: 5 });
  const own = player.world.spawn({ type: 'player', x: 0, y: 0 });
  await game.play(2000, player, (x) => own.move({ x: x / 10 }));
  const [before, marksBefore] = [game.stats(), player.marks];
  await game.play(10_000, player, (x) => own.move({ x: x / 7 + 3 }));
  // The two nodes each send a frame at every step, and a heartbeat now and then.
  expect(game.stats().messages.fromNodes.frames - before.messages.fromNodes.frames).toBeLessThanOrEqual(210);
  expect(player.marks - marksBefore).toBeGreaterThan(5);
  expect(player.marks - marksBefore).toBeLessThan(20);
});

describe('rttMs', () => {
  it('is known from the start, and follows the path of a node that is idle', async () => {
    const game = await market({}, { count: 0 });
    const { node } = await game.player({ delayMs: 40 });
    expect(node.rttMs).toBe(80);
    game.sim.setLink(node, { delayMs: 100 });
    await game.sim.advance(40_000);
    expect(node.rttMs).toBeGreaterThan(190);
    expect(node.rttMs).toBeLessThanOrEqual(200);
  });

  it('has the queue of a slow link in it', async () => {
    const game = await market();
    const player = await game.player(HALF);
    await game.play(5000, player);
    expect(player.node.rttMs).toBeGreaterThan(150);
    expect(player.node.rttMs).toBeLessThan(450);
  });

  it('is measured over the backbone', async () => {
    const { sim } = await market({ brokers: 2, delayMs: 15 }, { count: 0 });
    const node = await sim.connectOverBackbone();
    await sim.advance(20_000);
    expect(node.rttMs).toBeGreaterThanOrEqual(30);
    expect(node.rttMs).toBeLessThan(50);
  });
});
