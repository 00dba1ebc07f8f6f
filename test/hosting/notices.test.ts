import { expect, it } from 'vitest';
import { notifyPlayer } from '../../client-sdk/rpc/notices.js';
import { cluster } from './cluster.js';
import { clientOf } from './internals.js';

const FULL = { kind: 'refused', code: 'store-full', message: 'no room' } as const;

async function game() {
  const staged = await cluster('cached');
  const log = [];
  const server = await staged.host(0, (world) => {
    world.on('join', () => log.push('join'));
    world.on('leave', (_, reason) => log.push(reason));
  });
  const notify = (nodeId, notice) => notifyPlayer(clientOf(server.world), 'main', nodeId, notice);
  return { ...staged, log, server, notify };
}

it('a notice makes a player a spectator, once, until it plays again', async () => {
  const { sim, join, log, notify, errors } = await game();
  const { node, id, world } = await join(1);
  world.on('replaced', () => log.push('replaced'));
  await sim.settle();
  for (const notice of [{ kind: 'replaced' }, { kind: 'replaced' }, FULL]) notify(id, notice);
  await sim.settle();
  expect([log.splice(0), errors]).toEqual([['join', 'replaced', 'not-a-player'], []]);

  await node.join('main', { player: true });
  await sim.settle();
  notify(id, FULL);
  await sim.settle();
  expect([log, errors]).toEqual([['join', 'not-a-player'], ['store-full: no room']]);
});

it('a refusal that comes while the player is still joining reaches a listener that is added after that', async () => {
  const { sim, notify } = await game();
  const node = await sim.connect({ broker: 0 });
  const heard = [];
  node.on('error', () => heard.push('the node'));
  // A silent peer holds up `join` for a second.
  sim.freeze(sim.brokers[2]);
  const joined = node.join().then((world) => world.on('refused', ({ name, code }) => heard.push(`${name} ${code}`)));
  await sim.advance(100);
  notify(node.id, FULL);
  await joined;
  await sim.advance(100);
  expect(heard).toEqual(['EarshotError store-full']);
});

it('a host ignores one, and sending one never throws', async () => {
  const { sim, server, notify, errors } = await game();
  notify(server.id, FULL);
  notify('nobody', { ...FULL, message: 'x'.repeat(5_000_000) });
  await sim.settle();
  await server.node.close();
  notify(server.id, FULL);
  expect(errors).toEqual([]);
});
