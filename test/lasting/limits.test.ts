// Objects at a limit, and players who get in the way.
import { describe, expect, it } from 'vitest';
import { upTo } from '../hosting/cluster.js';
import { CHEST, codeOf, game, NEW_CHARACTER } from './game.js';

/** Sets the longest text that `write` takes, and returns its length. */
function fill(write): number {
  for (let length = 4096; ; length--) {
    try {
      write({ text: 'x'.repeat(length) });
      return length;
    } catch (error) {
      expect(error.code).toBe('limit-exceeded');
    }
  }
}

describe('an object that is as full as it may be', () => {
  const limits = { maxDataBytes: 4096 };

  it('is handed over, adopted and loaded', async () => {
    const { sim, host, hosts, crash, mastersOf, errors } = game({ limits });
    const [a, b] = [await host(), await host()];
    const master = a.world.spawn(CHEST);
    const lengths = [fill((props) => master.set(props)), fill((props) => master.setHidden(props))];
    await master.save();
    await master.transfer(b.id);
    await sim.advance(500);
    crash(b);
    await sim.advance(6000);
    crash(...hosts);
    await host();
    await sim.advance(8000);
    const [{ props, hidden }] = mastersOf('chest');
    expect([props.text.length, hidden.text.length, errors]).toEqual([...lengths, []]);
    expect(lengths[0]).toBeGreaterThan(3000);
  });

  it('cannot be made fuller by a spawn or a transaction', async () => {
    const { world } = await game({ limits }).host();
    const props = { text: 'x'.repeat(4000) };
    expect(() => world.spawn({ ...CHEST, props })).toThrow(/a stored object may have of limits.maxDataBytes/);
    world.spawn(CHEST);
    expect(await codeOf(world.transact(['chest'], ([chest]) => chest.set(props)))).toBe('limit-exceeded');
  });

  it.each([true, false])('logs in again, as a character (with a store: %s)', async (hasStore) => {
    const { sim, host, player, mastersOf, errors } = game({ limits });
    await host({ characters: { create: () => NEW_CHARACTER }, ...(!hasStore && { store: undefined }) });
    await player('ann');
    await sim.advance(500);
    fill((props) => mastersOf('ann')[0].set(props));
    const second = await player('ann');
    await sim.advance(500);
    expect([second.me().boundTo, errors]).toEqual([second.id, []]);
  });
});

describe('a transaction that spawns', () => {
  const buy = (world, id, options) =>
    codeOf(
      world.transact([id], ([buyer]) => {
        buyer.set({ gold: 0 });
        world.spawn({ type: 'house', x: 0, y: 0, ...options });
      }),
    );

  it.each([0, 1])('has the id to itself, against one on host %i', async (other) => {
    const { sim, host, mastersOf, errors } = game();
    const hosts = [await host(), await host()];
    const worlds = [hosts[0].world, hosts[other].world];
    await Promise.all(worlds.map((world, at) => world.spawn({ ...CHEST, id: `b${at}` }).save()));
    const codes = await Promise.all(worlds.map((world, at) => buy(world, `b${at}`, { id: 'plot' })));
    await sim.advance(1000);
    const golds = ['b0', 'b1'].map((id) => mastersOf(id)[0].props.gold);
    expect(codes.map((code, at) => [code, golds[at]]).sort()).toEqual([
      ['id-taken', 10],
      ['resolved', 0],
    ]);
    expect([mastersOf('plot').length, errors]).toEqual([1, []]);
  });

  it('takes nothing if the node has no room', async () => {
    const { host, stored } = game({ limits: { maxStates: 2 } });
    const { world } = await host();
    await world.spawn(CHEST).save();
    expect(await codeOf(world.transact([], () => world.spawn({ type: 'rock', x: 0, y: 0 })))).toBe('resolved');
    expect([await buy(world, 'chest', {}), stored('chest').props.gold]).toEqual(['limit-exceeded', 10]);
  });
});

it('transactions that name what is not there keep no other waiting', async () => {
  const { sim, host } = game();
  const { world } = await host();
  await world.spawn(CHEST).save();
  const [codes, startMs] = [upTo(200).map(() => codeOf(world.transact(['chest', 'gone'], () => {}))), sim.now];
  await world.transact(['chest'], () => {});
  expect(sim.now - startMs).toBeLessThan(50);
  expect(new Set(await Promise.all(codes))).toEqual(new Set(['not-found']));
});

it.each([
  ['throws', () => JSON.parse('{')],
  ['changes the type', (object) => ({ ...object, type: 'box' })],
])('an object stays with the earlier host if migrate %s', async (_, migrate) => {
  const { sim, host, mastersOf, stored, errors } = game();
  const [a, b] = [await host(), await host({ version: 1, migrate })];
  await expect(a.world.spawn(CHEST).transfer(b.id)).rejects.toThrow(/could not be migrated/);
  await sim.advance(1000);
  expect([mastersOf('chest').map(({ owner }) => owner), stored('chest').version, errors.length]).toEqual([
    [a.id],
    0,
    1,
  ]);
});

describe("a stored or ensured object's id", () => {
  it("is taken from a player's object", async () => {
    const { sim, host, join, mastersOf } = game();
    const first = await host();
    first.world.spawn(CHEST);
    await first.node.close();
    const [{ world }, lost] = [await join(), []];
    for (const id of ['chest', 'shop'])
      world.spawn({ id, type: 'fake', x: 0, y: 0 }).on('lost', (why) => lost.push(why));
    await sim.advance(500);
    await host({ setUp: (hosted) => hosted.ensure('shop', () => ({ type: 'shop', x: 0, y: 0 })) });
    await sim.advance(2000);
    const types = ['chest', 'shop'].map((id) => mastersOf(id)[0].type);
    expect([types, lost]).toEqual([
      ['chest', 'shop'],
      ['superseded', 'superseded'],
    ]);
  });

  it('is not given to a user of that name, even while the object waits to respawn', async () => {
    const { sim, host, player, mastersOf } = game();
    const { world } = await host({ characters: { create: () => NEW_CHARACTER } });
    world.ensure('shop', () => ({ type: 'shop', x: 0, y: 0 }), { respawnMs: 5000 });
    await sim.advance(500);
    mastersOf('shop')[0].destroy();
    const { heard } = await player('shop');
    await sim.advance(6000);
    expect([heard, mastersOf('shop')[0].type]).toEqual([['refused id-taken'], 'shop']);
  });
});

it('a create that never settles refuses the login in the end', async () => {
  const { sim, host, player } = game();
  await host({ characters: { create: () => new Promise(() => {}) } });
  const { heard } = await player('ann');
  await sim.advance(31_000);
  expect(heard).toEqual(['refused handler-failed']);
});
