import { fileURLToPath } from 'node:url';
import { memoryStore } from 'earshot/store';
import { createSim } from 'earshot/testing';
import { expect, test } from 'vitest';
import { runGame } from '../authoritative/game.js';
import { INPUT_MS, STRIDE } from '../authoritative/rules.js';
import { Prediction } from './prediction.js';

const map = fileURLToPath(new URL('../authoritative/arena.map', import.meta.url));

/** A player at 32, 20, whose round trip to the server takes 300 ms. */
async function enter() {
  const sim = createSim({ delayMs: 75, world: { map } });
  const server = await runGame(await sim.connect(), memoryStore(), () => 0.5);
  const node = await sim.connect({ user: 'ann' });
  const world = await node.join();
  const view = world.view({ follow: 'ann', range: 10 });
  await sim.advance(3000);
  const me = view.objects.get('ann');
  return { sim, me, master: server.masters.get(me.id), prediction: new Prediction(me, world.map) };
}

test('the avatar is drawn at an even pace from the first input, ahead of the server, and up to the wall', async () => {
  const { sim, me, prediction } = await enter();
  for (let strides = 1; strides <= 120; strides++) {
    prediction.walk({ dx: 1, dy: 0 }, sim.now);
    await sim.advance(INPUT_MS);
    expect(prediction.at(sim.now).x).toBeCloseTo(Math.min(32 + strides * STRIDE, 58 - STRIDE), 5);
    if (strides === 5) expect(me.x).toBe(32);
  }
  expect(me.x).toBe(58 - STRIDE);
});

test('it gives way to the server smoothly, but follows a teleport at once', async () => {
  const { sim, master, prediction } = await enter();
  master.move({ x: 33 });
  const xs = [];
  for (let frame = 0; frame < 80; frame++) {
    await sim.advance(16);
    xs.push(prediction.at(sim.now).x);
  }
  expect(Math.max(...xs.slice(1).map((x, i) => x - xs[i]))).toBeLessThan(0.2);
  expect(xs.at(-1)).toBeCloseTo(33);
  master.move({ x: 10 }, { teleport: true });
  await sim.advance(300);
  expect(prediction.at(sim.now).x).toBe(10);
});
