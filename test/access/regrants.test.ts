// A renewal leaves a world out, and a later one has it again.
import { describe, expect, it } from 'vitest';
import type { Grants } from '../../broker/index.js';
import { ENGINE_NAMES, type EngineName } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { tablesLeft } from '../hosting/cluster.js';
import { idsIn } from '../world/stage.js';
import { ADMIN, AUTH, errorsOf, tokenFor } from './tokens.js';

const PLAYER: Grants = { worlds: { main: { views: [{}], spawn: [{ type: 'pet' }], call: ['*'] } } };
const HOST: Grants = { worlds: { main: { host: true } } };
const NONE: Grants = { worlds: {} };

function scene(engine: EngineName = 'cached') {
  const sim = createSim({ brokers: 2, auth: AUTH, logLevel: 'silent', world: { engine } });
  /** `grant` changes the node's tokens, and waits for the next. */
  async function connect(user: string, first: Grants) {
    let grants = first;
    const node = await sim.connect({ token: () => tokenFor(user, grants, { exp: sim.now / 1000 + 6 }) });
    async function grant(next: Grants, waitMs = 5000) {
      grants = next;
      await sim.advance(waitMs);
    }
    return { node, grant, errors: errorsOf(node) };
  }
  async function host(grants = ADMIN) {
    const server = await connect('server', grants);
    const world = await server.node.join('main', { player: false });
    world.on('join', ({ nodeId }) => world.spawn({ type: 'player', x: 0, y: 0, boundTo: nodeId }));
    world.handle('player', 'ping', () => 'pong');
    await world.host();
    return { ...server, world, avatars: () => [...world.masters.values()].flatMap(({ boundTo }) => boundTo ?? []) };
  }
  return { sim, connect, host };
}

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  it('a player gets an avatar again, and its view and calls work, each time', async () => {
    const { sim, connect, host } = scene(engine);
    const [server, ann] = [await host(), await connect('ann', PLAYER)];
    const view = (await ann.node.join()).view({ x: 0, y: 0, range: 10 });
    for (let round = 0; round < 2; round++) {
      await ann.grant(NONE);
      expect([server.avatars(), view.objects.size]).toEqual([[], 0]);
      await ann.grant(PLAYER);
      expect([server.avatars(), view.objects.size]).toEqual([[ann.node.id], 1]);
      expect(await [...view.objects.values()][0].call('ping')).toBe('pong');
    }
    await Promise.all([ann.node.close(), server.node.close()]);
    await sim.advance(10_000);
    expect(tablesLeft(sim)).toEqual([]);
  });

  it('a view that was opened meanwhile fills, and a spawn that was refused spoils no later one', async () => {
    const { sim, connect } = scene(engine);
    const [ann, bob] = [await connect('ann', PLAYER), await connect('bob', PLAYER)];
    const [anns, bobs] = [await ann.node.join(), await bob.node.join()];
    const bobsView = bobs.view({ x: 0, y: 0, range: 10 });
    bobs.spawn({ id: 'dog', type: 'pet', x: 0, y: 0, props: { age: 1 } });
    await ann.grant(NONE);
    const annsView = anns.view({ x: 0, y: 0, range: 10 });
    anns.spawn({ id: 'cat', type: 'pet', x: 0, y: 0 });
    await ann.grant(PLAYER);
    anns.spawn({ id: 'cat', type: 'pet', x: 0, y: 0, props: { age: 2 } });
    await sim.advance(2000);
    expect([idsIn(annsView), idsIn(bobsView)]).toEqual(['cat dog', 'cat dog']);
  });
});

it('a role that was chosen meanwhile is the one that comes back', async () => {
  const { connect, host } = scene();
  const [server, ann] = [await host(), await connect('ann', PLAYER)];
  await ann.node.join('main', { player: false });
  await ann.grant(NONE);
  await ann.node.join('main', { player: true });
  await ann.grant({ worlds: { other: {} } });
  expect(server.avatars()).toEqual([]);
  await ann.grant(PLAYER);
  expect(server.avatars()).toEqual([ann.node.id]);
});

it('the world may come back with the token that a node fetches after an outage', async () => {
  const { sim, connect, host } = scene();
  const [server, ann] = [await host(), await connect('ann', PLAYER)];
  await ann.node.join();
  await ann.grant(NONE);
  sim.drop(ann.node, 15_000);
  await ann.grant(PLAYER, 25_000);
  expect(server.avatars()).toEqual([ann.node.id]);
});

it('a join that was refused leaves nothing to come back', async () => {
  const { sim, connect, host } = scene();
  const [server, ann] = [await host(), await connect('ann', NONE)];
  await expect(ann.node.join()).rejects.toMatchObject({ code: 'forbidden' });
  await ann.grant(PLAYER);
  expect(server.avatars()).toEqual([]);
  const view = (await ann.node.join()).view({ x: 0, y: 0, range: 10 });
  await sim.advance(1000);
  expect(await [...view.objects.values()][0].call('ping')).toBe('pong');
});

it.each([
  ['the world', NONE],
  ['hosting', PLAYER],
])('a host whose token left out %s is listed again, takes objects and answers for players', async (_what, less) => {
  const { sim, connect, host } = scene();
  const [server, other, ann] = [await host(HOST), await connect('other', ADMIN), await connect('ann', PLAYER)];
  const others = await other.node.join('main', { player: false });
  await ann.node.join();
  await server.grant(less);
  expect([others.hosts.size, server.avatars()]).toEqual([0, []]);
  await expect(server.world.host()).rejects.toMatchObject({ code: 'forbidden' });
  await server.grant(HOST, 8000);
  expect([...others.hosts.keys(), ...server.world.hosts.keys()]).toEqual([server.node.id, server.node.id]);
  expect(server.avatars()).toEqual([ann.node.id]);
  await others.spawn({ id: 'box', type: 'box', x: 0, y: 0 }).transfer(server.node.id);
  await others.host();
  await server.world.drain();
  await sim.advance(1000);
  expect(others.masters.size).toBe(2);
});
