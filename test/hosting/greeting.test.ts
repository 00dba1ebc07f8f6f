import { expect, test } from 'vitest';
import { signToken } from '../../broker/index.js';
import { rejectionOf } from '../support/failures.js';
import { cluster, upTo } from './cluster.js';

const avatarFor = (world, { nodeId }) => world.spawn({ type: 'player', x: 0, y: 0, boundTo: nodeId });
const playersOn = ({ world }) => [...world.masters.values()].map(({ boundTo }) => boundTo).sort();

test.each(['the same host', 'another host', 'a host that comes after a drain'])(
  'players who came while hosts listened only for leave fire join on %s, once it listens',
  async (where) => {
    const { sim, host, join, errors } = await cluster('cached');
    const left: string[] = [];
    const mourn = (world) => world.on('leave', ({ nodeId }) => left.push(nodeId));
    const players = await Promise.all(upTo(3).map(() => join()));
    const first = await host(0, mourn);
    await sim.settle();
    if (where.endsWith('drain')) {
      await host(2, mourn);
      await first.world.drain();
    }
    const greeter = where === 'the same host' ? first : await host(1);
    greeter.world.on('join', (peer) => avatarFor(greeter.world, peer));
    await sim.advance(8000);
    expect(playersOn(greeter)).toEqual(players.map(({ id }) => id).sort());
    await players[0].node.close();
    await sim.settle();
    expect([left, greeter.world.masters.size, errors]).toEqual([[players[0].id], 2, []]);
  },
);

test.each([300, 6000, 60_000])(
  'a player whose join listener takes %i ms has one avatar after its host has drained and closed',
  async (loadMs) => {
    const { sim, host, join } = await cluster('cached');
    const old = await host(0, (world) =>
      world.on('join', async (peer) => {
        await new Promise((resolve) => world.every(loadMs, () => resolve(0)));
        avatarFor(world, peer);
      }),
    );
    const player = await join(2);
    await sim.settle();
    const fresh = await host(1, (world) => world.on('join', (peer) => avatarFor(world, peer)));
    await old.world.drain();
    await old.node.close();
    await sim.advance(8000);
    expect(playersOn(fresh)).toEqual([player.id]);
  },
);

test('a player that becomes a host at any step of its avatar’s transfer fires leave once, and the avatar goes', async () => {
  const { sim, host, join } = await cluster('cached', { delayMs: [2, 30], tickMs: 10 });
  const left: string[] = [];
  const game = (world) =>
    world.on('join', (peer) => avatarFor(world, peer)).on('leave', (_peer, reason) => left.push(reason));
  const hosts = [await host(0, game), await host(1, game)];
  for (let afterMs = 0; afterMs < 300; afterMs += 20) {
    const player = await join(1);
    await sim.settle();
    const [from, to] = hosts[0].world.masters.size > 0 ? hosts : [hosts[1], hosts[0]];
    for (const avatar of from.world.masters.values()) avatar.transfer(to.id).catch(() => {});
    await sim.advance(afterMs);
    await player.world.host();
    await sim.advance(1500);
    expect([left.splice(0), hosts.flatMap(playersOn)], `at ${afterMs} ms`).toEqual([['not-a-player'], []]);
    await player.node.close();
  }
});

test('a player that may not bind an object hears forbidden, and nothing else', async () => {
  const secret = 'k'.repeat(40);
  const { sim } = await cluster('cached', { auth: { secrets: [secret] } });
  const earshot = { worlds: { main: { spawn: [{ type: 'player' }] } } };
  const node = await sim.connect({ token: await signToken({ sub: 'ann', exp: 4e9, earshot }, secret) });
  const master = avatarFor(await node.join(), { nodeId: node.id });
  expect(await rejectionOf(master.ready)).toMatch(/^forbidden: boundTo/);
  // The runner fails on a rejection that nobody handles.
  await sim.settle();
});
