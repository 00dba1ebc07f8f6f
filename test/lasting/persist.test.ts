import { describe, expect, it } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { memoryStore } from '../../store/index.js';
import { lives, upTo } from '../hosting/cluster.js';
import { CHEST, codeOf, game } from './game.js';

const contentOf = ({ type, x, y, z, heading, props, private: secrets, hidden, tags, pinned }) => ({
  type,
  pose: [x, y, z, heading],
  parts: [props, secrets, hidden, tags],
  pinned,
});

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  it('an object is back, whole, after every host has crashed', async () => {
    const { sim, host, join, crash, errors } = game({ world: { engine } });
    const a = await host();
    const odd = 'a"\'\0😀';
    const parts = {
      props: { [odd]: odd, at: new Date(5) },
      private: { p: [1] },
      hidden: { h: null },
      tags: { t: odd },
    };
    const master = a.world.spawn({ ...CHEST, id: odd, z: 0.123, heading: 1.1, pinned: true, ...parts });
    master.move({ x: 1.23456789 });
    await master.save();
    crash(a);
    const gained = [];
    const b = await host({ setUp: (world) => world.on('gain', ({ id }) => gained.push(id)) });
    const view = (await join()).world.view({ x: 0, y: 0, range: 10 });
    await sim.advance(8000);
    expect(contentOf(b.world.masters.get(odd))).toEqual(contentOf(master));
    expect([gained, b.world.masters.get(odd).persist, b.world.masters.get(odd).survive]).toEqual([[odd], true, true]);
    expect([view.objects.get(odd).props, errors]).toEqual([parts.props, []]);
  });

  it('it is saved at each next owner, and no view sees it leave', async () => {
    const { sim, host, join, crash, stored, mastersOf, errors } = game({ world: { engine } });
    const [a, b] = [await host(), await host()];
    const log = lives((await join({ broker: 2 })).world.view({ x: 0, y: 0, range: 10 }));
    const master = a.world.spawn(CHEST);
    await sim.advance(200);
    master.set({ gold: 11 });
    await master.transfer(b.id);
    await sim.advance(200);
    expect(stored('chest')).toMatchObject({ props: { gold: 11 }, generation: 1, holder: b.id });
    mastersOf('chest')[0].set({ gold: 12 });
    await sim.advance(200);
    crash(b);
    await sim.advance(6000);
    expect(stored('chest')).toMatchObject({ props: { gold: 12 }, generation: 2, holder: a.id });
    expect([log, errors]).toEqual([['enter chest'], []]);
  });
});

describe('saving', () => {
  it('writes only what changed, in batches, and nothing for an object at rest', async () => {
    const { sim, host, store } = game();
    const { world } = await host({ saveEveryMs: 500 });
    const masters = upTo(300).map((n) => world.spawn({ ...CHEST, id: `c${n}`, props: { a: 1, b: 2 } }));
    await sim.advance(2000);
    const calls = [];
    store.onWrite = (writes) => calls.push(writes.map(({ fields }) => fields.map(({ name }) => name).join()));
    for (const master of masters.slice(0, 200)) master.move({ x: 5 });
    masters[0].set({ a: 5, b: 2 });
    masters[1].set({ b: undefined });
    await sim.advance(5000);
    expect(calls.map(({ length }) => length)).toEqual([64, 64, 64, 8]);
    expect(calls.flat().filter(Boolean)).toEqual(['a', 'b']);
    expect(store.objects().find(({ id }) => id === 'c1').props).toEqual({ a: 1 });
  });

  it('takes writes in place, at save and at close', async () => {
    const { host, stored } = game();
    const { world, node } = await host();
    const master = world.spawn({ ...CHEST, props: { items: [] } });
    master.props.items.push('a');
    await master.save();
    expect(stored('chest').props.items).toEqual(['a']);
    master.props.items.push('b');
    await node.close();
    expect(stored('chest').props.items).toEqual(['a', 'b']);
  });

  it('destroy deletes, and the id can be used again at once', async () => {
    const { sim, host, stored, errors } = game();
    const { world, node } = await host();
    await world.spawn(CHEST).save();
    await world.spawn({ ...CHEST, id: 'gone' }).save();
    world.masters.get('gone').destroy();
    world.masters.get('chest').destroy();
    await world.spawn({ ...CHEST, props: { silver: 1 } }).save();
    expect([stored('chest').props, stored('gone')]).toEqual([{ silver: 1 }, undefined]);
    await node.close();
    const next = await host();
    await sim.advance(3000);
    expect([[...next.world.masters.keys()], errors]).toEqual([['chest'], []]);
  });

  it('a save that is under way when the object is transferred still resolves', async () => {
    const { sim, host, store, stored } = game();
    const [a, b] = [await host({ store: store.via({ delayMs: 150 }) }), await host()];
    const master = a.world.spawn(CHEST);
    await master.save();
    const transferred = master.transfer(b.id);
    master.set({ gold: 1 });
    await Promise.all([transferred, master.save()]);
    await sim.advance(1000);
    expect(stored('chest')).toMatchObject({ props: { gold: 1 }, holder: b.id });
  });

  it('a spawn never overwrites a stored object that has yet to be loaded', async () => {
    const { sim, host, crash, stored } = game({ graceMs: 500 });
    const a = await host();
    await a.world.spawn(CHEST).save();
    crash(a);
    await sim.advance(700);
    const { world } = await host();
    const [master, lost] = [world.spawn({ ...CHEST, props: { gold: 0 } }), []];
    master.on('lost', (reason) => lost.push(reason));
    expect(await codeOf(master.save())).toBe('id-taken');
    await sim.advance(8000);
    expect([lost, stored('chest').props, world.masters.get('chest').props]).toEqual([
      ['id-taken'],
      { gold: 10 },
      { gold: 10 },
    ]);
  });

  it('refuses what cannot be stored, by name', async () => {
    const { join, host } = game();
    const { world } = await join({ player: false });
    expect(() => world.spawn(CHEST)).toThrow(/spawn.persist: .*host\(\{ store \}\)/);
    await expect(world.spawn({ ...CHEST, persist: false }).save()).rejects.toThrow(/is not stored/);
    await expect(world.host({ store: 'game.db' })).rejects.toThrow(/host.store: expected a store/);
    await expect(world.host({ saveEveryMs: 0 })).rejects.toThrow(/host.saveEveryMs/);
    await expect(world.host({ version: 1.5 })).rejects.toThrow(/host.version/);
    await expect(world.host({ migrate() {} })).rejects.toThrow(/host.migrate/);
    await expect(world.host({ store: memoryStore({ faults: { isDown: true } }) })).rejects.toMatchObject({
      code: 'store-unavailable',
    });
    const other = await host();
    expect(() => other.world.spawn({ ...CHEST, boundTo: 'n' })).toThrow(/boundTo/);
    await expect(other.world.host({ store: memoryStore() })).rejects.toThrow(/another store/);
  });
});

describe('who may write', () => {
  it('a host that was frozen is superseded, and overwrites nothing', async () => {
    const { sim, host, stored, mastersOf } = game();
    const a = await host();
    const [master, lost] = [a.world.spawn(CHEST), []];
    master.on('lost', (reason) => lost.push(reason));
    await master.save();
    master.set({ gold: 0 });
    sim.freeze(a.node);
    const b = await host();
    await sim.advance(10_000);
    b.world.masters.get('chest').set({ gold: 20 });
    await b.world.masters.get('chest').save();
    sim.freeze(a.node, false);
    await sim.advance(10_000);
    expect([lost.length, stored('chest').props, mastersOf('chest').length]).toEqual([1, { gold: 20 }, 1]);
  });

  it('nor does its copy come back when the object has been destroyed meanwhile', async () => {
    const { sim, host, stored, mastersOf } = game();
    const [a, b] = [await host(), await host()];
    await a.world.spawn(CHEST).save();
    await sim.advance(500);
    sim.freeze(a.node);
    await sim.advance(10_000);
    b.world.masters.get('chest').destroy();
    await sim.advance(10_000);
    sim.freeze(a.node, false);
    await sim.advance(10_000);
    expect([stored('chest'), mastersOf('chest')]).toEqual([undefined, []]);
  });

  it('two sides of a partition do not take an object from each other in turn', async () => {
    const { sim, host, stored, mastersOf } = game();
    const [a] = [await host(), await host()];
    const move = (world) => world.every(100, () => world.masters.get('chest')?.move({ x: sim.now % 7 }));
    await a.world.spawn(CHEST).save();
    await sim.advance(500);
    move(a.world);
    sim.partition(sim.brokers[0]);
    await sim.advance(40_000);
    expect([stored('chest').generation, mastersOf('chest').length]).toEqual([1, 1]);
    sim.partition();
    await sim.advance(10_000);
    expect([stored('chest').generation, mastersOf('chest').length]).toEqual([1, 1]);
  });

  it("of the store's copy and a standby's, the newer wins, before gain", async () => {
    for (const newer of ['store', 'standby']) {
      const { sim, host, crash, store } = game();
      const gained = [];
      const a = await host();
      await host({ setUp: (world) => world.on('gain', ({ props }) => gained.push(props)) });
      const master = a.world.spawn({ ...CHEST, props: { gold: 10, old: 1 } });
      await sim.advance(500);
      if (newer === 'store') sim.drop(a.node, 60_000);
      else store.faults = { isFull: true };
      master.set({ gold: 1, old: undefined });
      await codeOf(master.save());
      await sim.advance(200);
      crash(a);
      await sim.advance(6000);
      expect(gained, newer).toEqual([{ gold: 1 }]);
    }
  });

  it.each(['standby', 'transfer'])('a copy that was saved alone is still the newer at its first %s', async (how) => {
    const { sim, host, crash, mastersOf } = game();
    const a = await host({ saveEveryMs: 60_000 });
    const master = a.world.spawn(CHEST);
    await master.save();
    await master.save();
    master.set({ gold: 1 });
    const b = await host();
    if (how === 'transfer') await master.transfer(b.id);
    await sim.advance(500);
    crash(a);
    await sim.advance(6000);
    expect(mastersOf('chest').map(({ props }) => props)).toEqual([{ gold: 1 }]);
  });

  it('stored objects and their standbys go only to hosts with the same store', async () => {
    const { sim, host, crash, mastersOf } = game();
    const [a, b, c] = [await host(), await host({ store: undefined }), await host({ store: memoryStore() })];
    const master = a.world.spawn(CHEST);
    await sim.advance(500);
    for (const { id } of [b, c]) await expect(master.transfer(id)).rejects.toThrow(/does not have the store/);
    crash(a);
    await sim.advance(10_000);
    expect(mastersOf('chest')).toEqual([]);
  });

  it('an object whose next owner died before it could write is loaded again', async () => {
    const { sim, host, crash, store, mastersOf } = game();
    const route = store.via();
    const [a, b, standby] = [
      await host({ broker: 0 }),
      await host({ broker: 0, store: route }),
      await host({ broker: 1 }),
    ];
    const master = a.world.spawn(CHEST);
    await master.save();
    route.faults = { isDown: true };
    await master.transfer(b.id);
    await sim.advance(300);
    crash(b, standby);
    await sim.advance(20_000);
    expect(mastersOf('chest').map(({ props }) => props)).toEqual([{ gold: 10 }]);
  });
});

describe('a store that fails', () => {
  it.each([
    ['isDown', 'store-unavailable'],
    ['isFull', 'store-full'],
  ])('%s: the game goes on, save rejects, and changes are saved later', async (fault, code) => {
    const { sim, host, store, stored, errors, mastersOf } = game();
    const [a, b] = [await host(), await host()];
    const master = a.world.spawn(CHEST);
    await master.save();
    store.faults = { [fault]: true };
    master.set({ gold: 1 });
    expect(await codeOf(master.save())).toBe(code);
    await master.transfer(b.id);
    mastersOf('chest')[0].set({ silver: 2 });
    a.world.spawn({ ...CHEST, id: 'new' });
    await sim.advance(20_000);
    store.faults = {};
    await sim.advance(10_000);
    expect([stored('chest').props, stored('new').props]).toEqual([{ gold: 1, silver: 2 }, { gold: 10 }]);
    expect([mastersOf('chest')[0].owner, errors.map((error) => error.split(':')[0])]).toEqual([b.id, [code, code]]);
  });

  it.each(['loseAnswerRate', 'lateRate'])('%s: a save in doubt is no refusal', async (fault) => {
    const { sim, host, store, stored } = game();
    const master = (await host()).world.spawn(CHEST);
    await master.save();
    store.faults = { [fault]: 1 };
    master.set({ gold: 1 });
    expect(await codeOf(master.save())).toBe('outcome-unknown');
    store.faults = {};
    master.set({ silver: 2 });
    await master.save();
    await sim.advance(15_000);
    master.set({ copper: 3 });
    await master.save();
    expect(stored('chest').props).toEqual({ gold: 1, silver: 2, copper: 3 });
  });

  it('close rejects if the last changes are not saved, and drain keeps the objects', async () => {
    const { host, store } = game();
    const { world, node } = await host();
    await world.spawn(CHEST).save();
    store.faults = { isDown: true };
    world.masters.get('chest').set({ gold: 1 });
    expect([await codeOf(world.drain()), world.masters.size]).toEqual(['store-unavailable', 1]);
    await expect(node.close()).rejects.toThrow(/last changes to 1 objects are not saved/);
  });
});

describe('the last host', () => {
  it.each(['drain', 'close'])('saves everything at %s, and the next has it when host() resolves', async (how) => {
    const { sim, host, errors } = game();
    const { world, node } = await host({ saveEveryMs: 60_000 });
    const masters = upTo(600).map((n) => world.spawn({ ...CHEST, id: `c${n}` }));
    await sim.advance(100);
    for (const master of masters) master.set({ gold: 3 });
    world.spawn({ ...CHEST, props: { gold: 3 } });
    await (how === 'drain' ? world.drain() : node.close());
    await sim.advance(100);
    const next = await host();
    expect([...next.world.masters.values()].map(({ props }) => props.gold)).toEqual(upTo(601).map(() => 3));
    expect(errors).toEqual([]);
  });

  it('saves, and keeps everything, if some objects have nowhere to go', async () => {
    const { host, stored } = game();
    const { world } = await host({ saveEveryMs: 60_000 });
    await world.spawn(CHEST).save();
    world.spawn({ type: 'rock', x: 0, y: 0 });
    world.masters.get('chest').set({ gold: 3 });
    expect([await codeOf(world.drain()), world.masters.size, stored('chest').props.gold]).toEqual(['no-host', 2, 3]);
  });

  it('hosts that start together share the store out', async () => {
    const { sim, host, hosts, errors } = game();
    const first = await host();
    for (const n of upTo(300)) first.world.spawn({ ...CHEST, id: `c${n}` });
    await first.node.close();
    hosts.length = 0;
    await Promise.all(upTo(3).map((broker) => host({ broker })));
    await sim.advance(6000);
    const sizes = hosts.map(({ world }) => world.masters.size);
    expect([sizes.reduce((a, b) => a + b), Math.min(...sizes) > 20, errors]).toEqual([300, true, []]);
  });
});

describe('migrate', () => {
  const migrate = (object, from) => {
    object.props = { coins: 100 * object.props.gold, from };
  };

  it('upgrades an object once, as it loads', async () => {
    const { sim, host, stored } = game();
    const a = await host();
    a.world.spawn(CHEST);
    await a.node.close();
    for (const _ of upTo(2)) {
      const next = await host({ version: 2, migrate });
      expect(next.world.masters.get('chest').props).toEqual({ coins: 1000, from: 0 });
      await sim.advance(100);
      await next.node.close();
    }
    expect([stored('chest').version, stored('chest').props]).toEqual([2, { coins: 1000, from: 0 }]);
  });

  it('and as it comes from an earlier host, to which it never goes back', async () => {
    const { sim, host, stored } = game();
    const [a, b] = [await host({ version: 1 }), await host({ version: 2, migrate })];
    await a.world.spawn(CHEST).transfer(b.id);
    await sim.advance(100);
    const master = b.world.masters.get('chest');
    expect([master.props, stored('chest').version]).toEqual([{ coins: 1000, from: 1 }, 2]);
    await expect(master.transfer(a.id)).rejects.toThrow(/its version is 1, and the object's 2/);
  });

  it.each([
    ['throws', { version: 4, migrate: () => JSON.parse('{') }, 'handler-failed'],
    ['is missing, for a newer object', { version: 2 }, 'not-supported'],
  ])('an object stays in the store as it is, if migrate %s', async (_, options, code) => {
    const { sim, host, stored, errors } = game();
    const a = await host({ version: 3 });
    a.world.spawn(CHEST);
    await a.node.close();
    const before = stored('chest');
    const b = await host(options);
    await sim.advance(20_000);
    expect([b.world.masters.size, stored('chest')]).toEqual([0, before]);
    expect(errors).toEqual([expect.stringMatching(new RegExp(`^${code}: the stored object "chest" cannot be loaded`))]);
  });
});
