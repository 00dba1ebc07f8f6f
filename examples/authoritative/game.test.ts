// The server and the bots run here unchanged, on virtual time.
import { fileURLToPath } from 'node:url';
import { memoryStore } from 'earshot/store';
import { createSim } from 'earshot/testing';
import { expect, test } from 'vitest';
import { runBot } from './bot.js';
import { runGame } from './game.js';
import { FULL_HP, STRIDE } from './rules.js';

const map = fileURLToPath(new URL('arena.map', import.meta.url));

/** With this in place of `Math.random`, a run repeats exactly. */
function seeded(seed: number) {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

async function enter(sim, user: string) {
  const view = (await (await sim.connect({ user })).join()).view({ follow: user, range: 10 });
  await sim.advance(500);
  return view.objects.get(user);
}

const goldIn = (store) => Object.fromEntries(store.objects().map((object) => [object.id, object.private.gold]));

test('a player who sends too fast gains no speed, and walls stop it', async () => {
  const sim = createSim({ world: { map } });
  await runGame(await sim.connect(), memoryStore(), () => 0.5);
  const me = await enter(sim, 'ann');
  await sim.advance(5000);
  for (let i = 0; i < 200; i++) me.send('input', { dx: 1, dy: 0 });
  await sim.advance(500);
  expect(me.x).toBeCloseTo(32 + 41 * STRIDE);
  for (let i = 0; i < 200; i++) {
    me.send('input', { dx: 1, dy: 0 });
    await sim.advance(50);
  }
  expect(me.x).toBe(58 - STRIDE);
});

test("a player buys potions while its gold lasts, and never with another's", async () => {
  const [sim, store] = [createSim({ world: { map } }), memoryStore()];
  const world = await runGame(await sim.connect(), store, () => 0.5);
  const ann = await enter(sim, 'ann');
  const bobsView = (await (await sim.connect({ user: 'bob' })).join()).view({ follow: 'bob', range: 10 });
  world.masters.get('ann').set({ hp: 1 });
  await sim.advance(500);
  await bobsView.objects.get('ann').call('heal');
  expect([ann.props.hp, ann.private.gold]).toEqual([1, 10]);
  await Promise.all(Array.from({ length: 12 }, () => ann.call('heal')));
  expect([ann.props.hp, goldIn(store)]).toEqual([FULL_HP, { ann: 0, bob: 10, chest: 20 }]);
});

test("characters on different servers hit each other, and the winner takes half of the loser's gold", async () => {
  const [sim, store] = [createSim({ brokers: 2, world: { map } }), memoryStore()];
  const old = await runGame(await sim.connect(), store, () => 0.5);
  const [ann, bob] = [await enter(sim, 'ann'), await enter(sim, 'bob')];
  old.masters.get('chest').move({ x: 2, y: 2 });
  const node = await sim.connect();
  await runGame(node, store, () => 0.5);
  await old.masters.get('bob').transfer(node.id);
  await sim.advance(200);
  expect(ann.owner).not.toBe(bob.owner);
  await Promise.all([ann.call('attack'), bob.call('attack')]);
  await sim.advance(600);
  expect([ann.props.hp, bob.props.hp]).toEqual([75, 75]);
  for (let blow = 0; blow < 3; blow++) {
    await ann.call('attack');
    await sim.advance(600);
  }
  expect(goldIn(store)).toEqual({ ann: 15, bob: 5, chest: 10 });
});

test('a deploy and a crash in mid-fight lose no player and no gold, and nor does the loss of every server', async () => {
  const [random, store] = [seeded(1), memoryStore({ faults: { delayMs: [1, 10] } })];
  const sim = createSim({ brokers: 2, delayMs: [2, 20], world: { map } });
  const first = await runGame(await sim.connect(), store, random);
  const lost = [];
  for (let i = 0; i < 16; i++) {
    const view = await runBot(await sim.connect({ user: `bot${i}` }), random);
    view.on('leave', ({ id }, reason) => (reason !== 'out-of-view' || id === `bot${i}`) && lost.push(id));
  }
  await sim.advance(6000);

  const [doomed, next] = [await sim.connect(), await sim.connect()];
  const worlds = [await runGame(doomed, store, random), await runGame(next, store, random)];
  await first.drain();
  sim.crash(doomed);
  await sim.advance(7000);
  expect([worlds[1].masters.size, lost]).toEqual([17, []]);

  sim.crash(next);
  const last = await runGame(await sim.connect(), store, random);
  await sim.advance(10_000);
  const purses = [...last.masters.values()].map((each) => each.private.gold);
  expect([purses.length, purses.reduce((sum, gold) => sum + gold)]).toEqual([17, 170]);
  expect(Math.max(...purses)).toBeGreaterThan(10);
});
