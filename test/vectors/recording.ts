// Plays short games in the simulation, and keeps every message that the SDK and the brokers send each other there.

import { vi } from 'vitest';
import { signToken } from '../../broker/index.js';
import { memoryStore } from '../../store/index.js';
import { createSim, type Sim, type SimOptions } from '../../testing/sim.js';
import type { Json } from '../../tooling/conform/judging.js';
import { MemoryConnection } from '../../transports/memory-connection.js';
import { Decoder } from './decode.js';

export interface Recorded {
  readonly isFromNode: boolean;
  /** A number for the connection, the same in both directions. */
  readonly connection: number;
  readonly kind: string;
  readonly bytes: Uint8Array;
  readonly value: Json;
}

const SECRET = 'the secret that signs the tokens of the test vectors';
const AROUND = { x: 0, y: 0, range: 50 };
const ignore = () => {};

const connect = async (sim: Sim, options = {}) => (await sim.connect(options)).on('error', ignore);

async function pubsub(sim: Sim) {
  const [ann, bob] = [await connect(sim, { user: 'ann', broker: [0, 1] }), await connect(sim, { broker: 1 })];
  const [van, bus] = [bob.state('vans', 'van', { x: 3, y: -2 }, { load: 1 }), bob.state('vans', 'bus', { x: 4, y: 0 })];
  const news = await ann.subscribe('news', { level: [1, 5] }, ignore);
  await sim.settle();
  await ann.watch('vans', {}, { follow: 'van', range: 10 }).ready;
  ann.state('vans', 'van', {}).ready.catch(ignore);
  bob.publish('news', { level: 2 }, { text: 'hello' });
  await sim.settle();
  // A frame that is a little over one piece.
  bob.publish('news', { level: 2 }, 'x'.repeat(65_600));
  await sim.settle();
  sim.drop(ann, 300);
  van.delete();
  await sim.advance(1000);
  // Longer than anybody bears silence.
  sim.stall(ann);
  await sim.advance(2500);
  sim.stall(ann, false);
  await sim.advance(1000);
  sim.crash(sim.brokers[0]);
  sim.drop(bob, 1000);
  await sim.restart(sim.brokers[1]);
  await sim.advance(3000);
  bus.set({ x: 5 });
  await sim.addBroker();
  await news.close();
  await sim.drain(sim.brokers[1]);
  bob.sendLast(true);
  await ann.close();
}

async function access(sim: Sim) {
  await sim.connect({ token: 'no token' }).catch(ignore);
  await connect(sim, { guest: 'the secret of a guest' });
  let topic = 'news';
  const token = () => signToken({ sub: 'ann', exp: sim.now / 1000 + 4, earshot: { publish: [{ topic }] } }, SECRET);
  const node = await connect(sim, { token });
  await node.subscribe('news', {}, ignore).catch(ignore);
  await node.state('vans', 'van', {}).ready.catch(ignore);
  node.publish('vans', {});
  topic = 'vans';
  await node.renewToken();
  await sim.advance(2500);
  for (let count = 0; count < 600; count++) node.publish('vans', {});
  await sim.advance(500);
}

async function calls(sim: Sim) {
  const [first, second] = [await connect(sim), await connect(sim)];
  const [game, standby] = [await first.join('main', { player: false }), await second.join('main', { player: false })];
  for (const host of [game, standby]) {
    host.handle('door', 'open', (_, key) => {
      if (key !== 7) throw Object.assign(new Error('the wrong key'), { code: 'locked' });
      return 'open';
    });
    await host.on('join', ignore).host();
  }
  const node = await connect(sim, { user: 'ann' });
  const world = await node.join();
  const view = world.view(AROUND);
  const gate = game.spawn({ id: 'gate', type: 'door', x: 1.5, y: 0 });
  game.spawn({ id: 'vault', type: 'door', x: 2, y: 0, survive: true });
  const me = world.spawn({ type: 'player', x: 1.234, y: -2, heading: 1, props: { hp: 9 }, tags: { team: 'red' } });
  await sim.settle();
  me.move({ x: 20, teleport: true });
  world.broadcast('bang', { x: 1.234, y: 5 }, { size: 3 });
  world.broadcast('shout', { x: 0, y: 0, z: 2 }, undefined, { range: 30, height: 3, lineOfSight: true });
  await view.objects.get('gate')?.call('open', 7);
  await world.call('gate', 'open', 1).catch(ignore);
  const replica = view.objects.get('gate');
  replica?.send('open', 7);
  await sim.advance(10);
  gate.destroy();
  await replica?.call('open', 7).catch(ignore);
  await world.call('gate', 'open').catch(ignore);
  await game.grant(node.id, { broadcast: ['bang'] });
  await view.objects.get('vault')?.call('open', 7);
  await sim.advance(3000);
  sim.crash(first);
  await sim.advance(100);
  view.objects.get('vault')?.send('open', 7);
  await sim.advance(12_000);
  await standby.host({ rewindMs: 500 });
  standby.masters.get('vault')?.move({ x: 3 });
  await sim.advance(500);
  await view.objects.get('vault')?.call('open', 7);
  sim.drop(node);
  await sim.advance(500);
  await world.leave();
}

async function characters(sim: Sim) {
  const [server, store] = [await connect(sim), memoryStore()];
  const create = ({ user }) => {
    if (user === 'troll') throw Object.assign(new Error('no trolls'), { code: 'banned' });
    return { type: 'player', x: 0, y: 0, private: { gold: 5 } };
  };
  const town = await server.join('town', { player: false });
  await town.host({ store, characters: { create } });
  await (await server.join('abroad', { player: false })).host({ store: memoryStore(), characters: { create } });
  const dungeons: { leave(): Promise<void> }[] = [];
  await server.serve('dungeon-*', {}, async (dungeon) => {
    dungeons.push(dungeon);
    await dungeon.host({ store, characters: { create } });
  });
  await server.createWorld('made', { precision: 0.5 });
  for (const user of ['troll', 'ann', 'ann']) {
    (await (await connect(sim, { user })).join('town')).view({ follow: user, range: 9 });
    await sim.advance(1500);
  }
  for (const target of ['abroad', 'dungeon-1']) await town.masters.get('ann')?.moveTo(target).catch(ignore);
  await (await connect(sim, { user: 'bob' })).match('dungeon-*');
  await dungeons[0].leave();
  await sim.advance(500);
}

async function engines(sim: Sim) {
  const [server, node] = [await connect(sim), await connect(sim)];
  for (const name of ['area', 'object', 'walled']) {
    const [game, world] = [await server.join(name), await node.join(name)];
    game.spawn({ id: 'rat', type: 'rat', x: 1, y: 1, props: { hp: 9 } });
    await sim.settle();
    await world.view(AROUND).ready;
  }
}

const GAMES: [SimOptions, (sim: Sim) => Promise<void>][] = [
  [{ brokers: 2 }, pubsub],
  [{ auth: { secrets: [SECRET], guests: {} }, limits: { maxMessagesPerSecond: 50 } }, access],
  [{}, calls],
  [{}, characters],
  [
    {
      worlds: {
        area: { engine: 'area' },
        object: { engine: 'object' },
        walled: { map: { width: 8, height: 8, walls: [] } },
      },
    },
    engines,
  ],
];

export async function record(): Promise<Recorded[]> {
  const [recorded, pair] = [[] as Recorded[], MemoryConnection.pair];
  let connections = 0;
  const spy = vi.spyOn(MemoryConnection, 'pair').mockImplementation((...args) => {
    const [ends, connection] = [pair(...args), connections++];
    for (const [at, end] of ends.entries()) {
      const [decoder, send] = [new Decoder(at === 0, 50), end.send.bind(end)];
      end.send = (frame) => {
        for (const message of decoder.read(new Uint8Array(frame)))
          recorded.push({ isFromNode: at === 0, connection, ...message });
        return send(frame);
      };
    }
    return ends;
  });
  try {
    for (const [options, play] of GAMES) await play(createSim({ logLevel: 'silent', ...options }));
  } finally {
    spy.mockRestore();
  }
  return recorded;
}
