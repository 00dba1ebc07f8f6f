// What a second `join()` does to a node's role.
import { expect, it } from 'vitest';
import { cluster } from './cluster.js';

async function game() {
  const stage = await cluster('cached');
  const heard: string[] = [];
  const server = await stage.host(0, (world) => {
    world.on('join', () => heard.push('join'));
    world.on('leave', (_peer, reason) => heard.push(`leave ${reason}`));
  });
  async function heardAfter(joining: Promise<unknown>) {
    await joining;
    await stage.sim.advance(2000);
    return heard.splice(0);
  }
  return { ...stage, server, heardAfter };
}

it("a second join keeps a player's or a spectator's role, unless it names another", async () => {
  const { join, heardAfter } = await game();
  const { node, world } = await join(1, false);
  expect(await node.join()).toBe(world);
  expect(await heardAfter(node.join())).toEqual([]);
  expect(await heardAfter(node.join('main', { player: true }))).toEqual(['join']);
  expect(await heardAfter(node.join())).toEqual([]);
  expect(await heardAfter(node.join('main', { player: true }))).toEqual([]);
  expect(await heardAfter(node.join('main', { player: false }))).toEqual(['leave not-a-player']);
  expect(await heardAfter(node.join('main', {}))).toEqual([]);
});

it('a host stays a host', async () => {
  const { server, heardAfter } = await game();
  expect(await heardAfter(server.node.join('main', { player: true }))).toEqual([]);
  expect([...server.world.hosts.keys()]).toEqual([server.id]);
});
