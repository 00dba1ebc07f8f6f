import { expect, test } from 'vitest';
import { cluster, upTo } from './cluster.js';

const [PLAYERS, TICK_MS] = [20, 50];

/** The most that fall in one tick, and the latest that any comes after its tick. */
function spreadOf(timesMs: number[]): number[] {
  const ticks = timesMs.map((ms) => Math.floor(ms / TICK_MS));
  const most = Math.max(...ticks.map((tick) => ticks.filter((other) => other === tick).length));
  return [timesMs.length, most, Math.max(...timesMs.map((ms) => ms % TICK_MS))];
}

test('a host hands over a few objects just after each tick', async () => {
  const { sim, host } = await cluster('cached', { brokers: 1, delayMs: 1, tickMs: TICK_MS });
  const [old, fresh] = [await host(0), await host(0)];
  const gainedMs = [];
  fresh.world.on('gain', () => gainedMs.push(sim.now));
  for (const x of upTo(40)) old.world.spawn({ type: 'npc', x, y: 0 });
  await sim.advance(1030 - (sim.now % TICK_MS));
  await old.world.drain();
  const [count, most, latestMs] = spreadOf(gainedMs);
  expect([count, most]).toEqual([40, 2]);
  expect(latestMs).toBeLessThan(TICK_MS / 2);
});

test('a broker sends a few nodes away just after each tick, and its game server last', async () => {
  const { sim, host, join } = await cluster('cached', { brokers: 2, delayMs: 1, tickMs: TICK_MS, failover: true });
  const server = await host(0);
  server.world.spawn({ type: 'npc', x: 0, y: 0 });
  const nodes = [server.node];
  for (const _ of upTo(PLAYERS - 1)) nodes.push((await join(0)).node);
  const moves = [];
  for (const node of nodes) node.on('status', (status) => status === 'reconnecting' && moves.push([sim.now, node.id]));
  await sim.drain(sim.brokers[0]);
  const [count, most, latestMs] = spreadOf(moves.map(([ms]) => ms));
  expect([count, most, moves.at(-1)[1]]).toEqual([PLAYERS, 1, server.id]);
  expect(latestMs).toBeLessThan(TICK_MS / 2);
});
