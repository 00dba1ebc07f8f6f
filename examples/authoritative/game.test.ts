// The server and the bots run here unchanged, on virtual time.
import { fileURLToPath } from 'node:url';
import { createSim } from 'earshot/testing';
import { expect, test } from 'vitest';
import { runBot } from './bot.js';
import { runGame } from './game.js';
import { avatarOf, FULL_HP, STRIDE } from './rules.js';

const map = fileURLToPath(new URL('arena.map', import.meta.url));

/** With this in place of `Math.random`, a run repeats exactly. */
function seeded(seed: number) {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

async function enter(sim) {
  const node = await sim.connect();
  const view = (await node.join()).view({ follow: avatarOf(node.id), range: 10 });
  await sim.advance(500);
  return view.objects.get(avatarOf(node.id));
}

test('a player who sends too fast gains no speed, and walls stop it', async () => {
  const sim = createSim({ world: { map } });
  await runGame(await sim.connect(), () => 0.5);
  const me = await enter(sim);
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

test('avatars on different servers hit each other', async () => {
  const sim = createSim({ brokers: 2, world: { map } });
  const old = await runGame(await sim.connect(), () => 0.5);
  const [ann, bob] = [await enter(sim), await enter(sim)];
  const node = await sim.connect();
  await runGame(node);
  await old.masters.get(bob.id).transfer(node.id);
  await sim.advance(200);
  await Promise.all([ann.call('attack'), bob.call('attack')]);
  await sim.advance(100);
  expect(ann.owner).not.toBe(bob.owner);
  expect(Math.max(ann.props.hp, bob.props.hp)).toBeLessThan(FULL_HP - 20);
});

test('a deploy and a crash in mid-fight lose no player, and the deploy no gold', async () => {
  const random = seeded(1);
  const sim = createSim({ brokers: 2, delayMs: [2, 20], world: { map } });
  const first = await runGame(await sim.connect(), random);
  const lost = [];
  for (let i = 0; i < 16; i++) {
    const node = await sim.connect();
    const view = await runBot(node, random);
    view.on('leave', ({ id }, reason) => (reason !== 'out-of-view' || id === avatarOf(node.id)) && lost.push(id));
  }
  await sim.advance(6000);

  const [doomed, last] = [await sim.connect(), await sim.connect()];
  const worlds = [await runGame(doomed, random), await runGame(last, random)];
  await first.drain();
  const purses = worlds.flatMap((world) => [...world.masters.values()].map((me) => me.private.gold));
  expect(purses).toHaveLength(16);
  expect(Math.max(...purses)).toBeGreaterThan(10);
  expect(purses.reduce((sum, gold) => sum + gold)).toBe(160);

  sim.crash(doomed);
  await sim.advance(7000);
  expect([worlds[1].masters.size, lost]).toEqual([16, []]);
});
