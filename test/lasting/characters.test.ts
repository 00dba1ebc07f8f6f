import { describe, expect, it } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { lives } from '../hosting/cluster.js';
import { CHEST, game, NEW_CHARACTER } from './game.js';

async function withHosts(count: number, given = {}, options = {}, hostOptions = {}) {
  const made = game(options);
  const created = [];
  const create = ({ user }) => {
    created.push(user);
    return NEW_CHARACTER;
  };
  const characters = { create, ...given };
  const start = (more = {}) => made.host({ characters, ...hostOptions, ...more });
  for (let n = 0; n < count; n++) await start();
  const logIn = async (user = 'ann', where = {}) => {
    const player = await made.player(user, where);
    await made.sim.advance(500);
    return player;
  };
  return { ...made, created, start, logIn };
}

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  it('a refresh and a second tab get the same character, which nobody sees leave', async () => {
    const { sim, join, logIn, created, events, errors } = await withHosts(3, {}, { world: { engine } });
    const log = lives((await join()).world.view({ x: 0, y: 0, range: 10 }));
    const first = await logIn('ann', { broker: 0 });
    await first.me().call('spend', 2);
    await first.node.close();
    const second = await logIn('ann', { broker: 1 });
    expect([second.me().private, second.me().boundTo]).toEqual([{ gold: 3 }, second.id]);
    const third = await logIn('ann', { broker: 2 });
    await third.me().call('spend', 1);
    await sim.advance(30_000);
    expect([third.me().private, second.me().private, second.heard, third.heard]).toEqual([
      { gold: 2 },
      {},
      ['replaced'],
      [],
    ]);
    expect([log, created, errors]).toEqual([['enter ann'], ['ann'], []]);
    expect(events).toEqual(['login ann true', 'login ann true', 'login ann true']);
  });

  it('it lingers, is saved, leaves, and is back at the next login', async () => {
    const { sim, logIn, hosts, created, events, stored, mastersOf, errors } = await withHosts(
      2,
      { lingerMs: 3000 },
      { world: { engine } },
    );
    for (const { world } of hosts) world.on('logout', async (character) => character.set({ hp: 1 }));
    const first = await logIn();
    await first.me().call('spend', 2);
    await first.node.close();
    await sim.advance(2800);
    expect(mastersOf('ann').length).toBe(1);
    await sim.advance(600);
    expect([mastersOf('ann'), stored('ann')]).toMatchObject([
      [],
      { holder: '', props: { hp: 1 }, private: { gold: 3 } },
    ]);
    const second = await logIn();
    await second.me().call('spend', 1);
    expect([second.me().private, second.me().props, created, errors]).toEqual([{ gold: 2 }, { hp: 1 }, ['ann'], []]);
    expect(events).toEqual(['login ann true', 'logout ann closed', 'login ann true']);
  });
});

describe('a character', () => {
  it("enters its player's view bound and whole, and what is sent at once runs after login", async () => {
    const { sim, store, hosts, player, events } = await withHosts(1, { lingerMs: 0 });
    const entered = [];
    store.faults = { delayMs: 300 };
    hosts[0].world.handle('player', 'hello', () => events.push('hello'));
    for (const _ of ['made', 'loaded']) {
      const ann = await player('ann');
      ann.view.on('enter', (me) => entered.push([me.boundTo === ann.id, me.private, me.send('hello')]));
      await sim.advance(2000);
      await ann.node.close();
      await sim.advance(2000);
    }
    const stay = ['login ann true', 'hello', 'logout ann closed'];
    expect([entered, events]).toEqual([[0, 1].map(() => [true, { gold: 5 }, 1]), [...stay, ...stay]]);
  });

  it('outlives its host with no new login, and every host with one', async () => {
    const { sim, logIn, hosts, crash, start, created, events, mastersOf } = await withHosts(2);
    const ann = await logIn('ann', { broker: 2 });
    const log = lives(ann.view);
    await ann.me().call('spend', 2);
    await sim.advance(200);
    crash(hosts.find(({ world }) => world.masters.has('ann')));
    await sim.advance(7000);
    expect([log, events.length, ann.me().private]).toEqual([[], 1, { gold: 3 }]);
    crash(...hosts);
    await start();
    await sim.advance(8000);
    await ann.me().call('spend', 1);
    expect([ann.me().private, created, events.length, mastersOf('ann').length]).toEqual([{ gold: 2 }, ['ann'], 2, 1]);
  });

  it('with no store, lasts for lingerMs', async () => {
    const { sim, logIn, created } = await withHosts(2, { lingerMs: 2000 }, {}, { store: undefined });
    const golds = [];
    for (const awayMs of [1000, 3000, 0]) {
      const ann = await logIn();
      golds.push(ann.me().private.gold);
      await ann.me().call('spend', 1);
      await ann.node.close();
      await sim.advance(awayMs);
    }
    expect([golds, created]).toEqual([
      [5, 4, 5],
      ['ann', 'ann'],
    ]);
  });

  it('goes on lingering at its next owner, and logs out there', async () => {
    const { sim, logIn, hosts, events, mastersOf } = await withHosts(2, { lingerMs: 3000 });
    await (await logIn()).node.close();
    await sim.advance(2000);
    await mastersOf('ann')[0].transfer(hosts.find(({ world }) => !world.masters.has('ann')).id);
    await sim.advance(1500);
    expect([events.at(-1), mastersOf('ann')]).toEqual(['logout ann closed', []]);
  });

  it('is made anew once it is destroyed', async () => {
    const { sim, logIn, created, mastersOf } = await withHosts(2);
    const ann = await logIn();
    await ann.me().call('spend', 2);
    mastersOf('ann')[0].destroy();
    await sim.advance(3000);
    expect([ann.me().private, created]).toEqual([{ gold: 5 }, ['ann', 'ann']]);
  });

  it('a node with no user gets join, and one with a user does not', async () => {
    const { sim, hosts, join, logIn, mastersOf } = await withHosts(2);
    const joined = [];
    for (const { world } of hosts) world.on('join', ({ nodeId }) => joined.push(nodeId));
    const [nobody] = [await join(), await logIn(), await join({ user: 'watcher', player: false })];
    await sim.advance(2000);
    expect([joined, mastersOf('watcher')]).toEqual([[nobody.id], []]);
  });

  it.each(['drain', 'close'])('logs out and is saved at the last %s', async (how) => {
    const { sim, hosts, logIn, events, stored, start } = await withHosts(1, {}, {}, { saveEveryMs: 60_000 });
    const [{ world, node }] = hosts;
    world.on('logout', (character) => character.set({ hp: 7 }));
    const ann = await logIn();
    await ann.me().call('spend', 2);
    await (how === 'drain' ? world.drain() : node.close());
    expect([events.at(-1), stored('ann').private, stored('ann').props]).toEqual([
      'logout ann shutdown',
      { gold: 3 },
      { hp: 7 },
    ]);
    await start();
    await sim.advance(1000);
    expect(ann.me().private).toEqual({ gold: 3 });
  });
});

describe('a second login', () => {
  it('can be refused, but a refresh is not', async () => {
    const { sim, logIn, events } = await withHosts(2, { secondLogin: 'refuse' });
    const [first, second] = [await logIn(), await logIn()];
    await sim.advance(2000);
    expect([first.heard, second.heard, first.me().boundTo]).toEqual([[], ['refused refused'], first.id]);
    const third = await logIn();
    await first.node.close();
    await sim.advance(2000);
    expect([third.heard, third.me().boundTo, events.length]).toEqual([[], third.id, 2]);
  });

  it('a node that was replaced can play again', async () => {
    const { sim, logIn } = await withHosts(2);
    const [first, second] = [await logIn(), await logIn()];
    await first.node.join('main', { player: true });
    await sim.advance(20_000);
    expect([first.heard, second.heard, first.me().boundTo]).toEqual([['replaced'], ['replaced'], first.id]);
  });

  it('a node that was replaced while it was away does not take the character back', async () => {
    const { sim, logIn } = await withHosts(2, { lingerMs: 60_000 });
    const first = await logIn();
    sim.drop(first.node, 15_000);
    await sim.advance(10_000);
    const second = await logIn();
    await sim.advance(30_000);
    expect([first.heard, second.heard, second.me().boundTo]).toEqual([['replaced'], [], second.id]);
  });
});

describe('another world with the same store', () => {
  it.each([
    ['replace', ['replaced'], [], 'cave'],
    ['refuse', [], ['refused refused'], 'main'],
  ])('%s', async (secondLogin, firstHears, secondHears, world) => {
    const { sim, logIn, start, stored, mastersOf, created } = await withHosts(1, { secondLogin });
    await start({ world: 'cave' });
    const first = await logIn();
    await first.me().call('spend', 2);
    const second = await logIn('ann', { world: 'cave' });
    await sim.advance(15_000);
    expect([first.heard, second.heard, stored('ann').world, created]).toEqual([
      firstHears,
      secondHears,
      world,
      ['ann'],
    ]);
    expect(mastersOf('ann').map((master) => master.private)).toEqual([{ gold: 3 }]);
  });

  it('one node that joins it takes its character along, even where second logins are refused', async () => {
    const { sim, logIn, start, events } = await withHosts(1, { secondLogin: 'refuse' });
    await start({ world: 'cave' });
    const ann = await logIn();
    const view = (await ann.node.join('cave')).view({ follow: 'ann', range: 9 });
    await sim.advance(15_000);
    expect([ann.me(), view.objects.get('ann').boundTo]).toEqual([undefined, ann.id]);
    expect(events).toEqual(['login ann true', 'logout ann moved', 'login ann true']);
  });
});

describe('its id', () => {
  it("is taken from a player's object", async () => {
    const { join, logIn } = await withHosts(2);
    const [squatter, lost] = [(await join()).world.spawn({ id: 'ann', type: 'fake', x: 0, y: 0 }), []];
    squatter.on('lost', (reason) => lost.push(reason));
    await squatter.ready;
    const ann = await logIn();
    expect([ann.me().type, lost]).toEqual(['player', ['superseded']]);
  });

  it("is not taken from a host's, and a stored object is never a character", async () => {
    const { sim, hosts, logIn, store, created } = await withHosts(2);
    await hosts[0].world.spawn({ ...CHEST, id: 'ann' }).save();
    const ann = await logIn();
    await sim.advance(1000);
    expect([ann.heard, created, store.objects().map(({ type }) => type)]).toEqual([
      ['refused id-taken'],
      [],
      ['chest'],
    ]);
  });
});

describe('when it cannot be read', () => {
  it('the login waits for the store, and no new character is made', async () => {
    const { sim, logIn, store, created, events } = await withHosts(2, { lingerMs: 0 });
    const first = await logIn();
    await first.me().call('spend', 2);
    await first.node.close();
    await sim.advance(1000);
    store.faults = { isDown: true };
    const second = await logIn();
    await sim.advance(20_000);
    expect([second.me(), events.length]).toEqual([undefined, 2]);
    store.faults = {};
    await sim.advance(2000);
    expect([second.me().private, created]).toEqual([{ gold: 3 }, ['ann']]);
  });

  it('one whose player leaves stays in the world until the store has it', async () => {
    const { sim, logIn, store, stored, mastersOf } = await withHosts(2, { lingerMs: 0 });
    const ann = await logIn();
    store.faults = { isDown: true };
    await ann.me().call('spend', 2);
    await ann.node.close();
    await sim.advance(20_000);
    expect(mastersOf('ann').length).toBe(1);
    store.faults = {};
    await sim.advance(2000);
    expect([mastersOf('ann'), stored('ann').private]).toEqual([[], { gold: 3 }]);
  });

  it('the login is refused if migrate throws, and the character is kept', async () => {
    const { hosts, logIn, start, stored, created, errors } = await withHosts(1);
    await (await logIn()).node.close();
    await hosts[0].node.close();
    await start({ version: 1, migrate: () => JSON.parse('{') });
    const ann = await logIn();
    expect([ann.heard, created, stored('ann').version]).toEqual([['refused handler-failed'], ['ann'], 0]);
    expect(errors).toEqual([
      expect.stringMatching(/"ann" gets no character: the stored object "ann" cannot be loaded/),
    ]);
  });

  it("or if create throws, with the game's own code", async () => {
    const create = async () => Promise.reject(Object.assign(new Error('no more room'), { code: 'full' }));
    const { logIn } = await withHosts(1, { create });
    expect((await logIn()).heard).toEqual(['refused full']);
  });
});
