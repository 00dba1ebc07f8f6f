import { describe, expect, it } from 'vitest';
import { lives, upTo } from '../hosting/cluster.js';
import { game } from './game.js';

const NPC = { type: 'npc', x: 0, y: 0, props: { hp: 9 } };
const IDS = upTo(500).map((n) => `npc${n}`);
const idsAt = (hosts) => hosts.flatMap(({ world }) => [...world.masters.keys()]).sort();

describe.each([{}, { survive: true }, { persist: true }])('500 objects with %j', (flags) => {
  it.each([1, 2, 5])('exist once with %i hosts that start together, and when all but one have died', async (count) => {
    const { sim, host, hosts, crash, errors } = game();
    const setUp = (world) => {
      for (const id of IDS) world.ensure(id, () => ({ ...NPC, ...flags }));
    };
    await Promise.all(
      upTo(count).map((n) => host({ broker: n % 3, setUp, ...(!flags.persist && { store: undefined }) })),
    );
    await sim.advance(3000);
    expect(idsAt(hosts)).toEqual(IDS.toSorted());
    expect(Math.min(...hosts.map(({ world }) => world.masters.size))).toBeGreaterThan(250 / count);
    crash(...hosts.slice(1));
    await sim.advance(count > 1 ? 9000 : 0);
    expect([idsAt(hosts), errors]).toEqual([IDS.toSorted(), []]);
  });
});

describe('ensure', () => {
  it('may come after host(), and a later host is given its share with no leave', async () => {
    const { sim, host, hosts, join } = game();
    const log = lives((await join()).world.view({ x: 0, y: 0, range: 1 }));
    for (const _ of upTo(2)) {
      const { world } = await host({ store: undefined });
      for (const id of IDS.slice(0, 40)) world.ensure(id, () => NPC);
      await sim.advance(2000);
    }
    expect([idsAt(hosts).length, hosts[1].world.masters.size > 8, log.length]).toEqual([40, true, 40]);
  });

  it('takes the object from the store, and does not call create', async () => {
    const { sim, host } = game();
    let calls = 0;
    const setUp = (world) => world.ensure('boss', () => ({ ...NPC, persist: true, props: { call: ++calls } }));
    for (const _ of upTo(3)) {
      const { world, node } = await host({ setUp });
      await sim.advance(2000);
      expect(world.masters.get('boss').props).toEqual({ call: 1 });
      await node.close();
    }
    expect(calls).toBe(1);
  });

  it.each([false, true])('waits respawnMs, though the hosts are replaced (persist: %s)', async (persist) => {
    const { sim, host, hosts, crash, mastersOf } = game();
    const setUp = (world) => world.ensure('boss', () => ({ ...NPC, persist }), { respawnMs: 30_000 });
    await host({ setUp });
    await host({ setUp });
    await sim.advance(1000);
    const dueMs = sim.now + 30_000;
    mastersOf('boss')[0].destroy();
    await sim.advance(1000);
    const old = [...hosts];
    if (persist) crash(...old);
    await host({ setUp });
    await sim.advance(1000);
    if (!persist) crash(...old);
    await sim.advance(dueMs - 100 - sim.now);
    expect(mastersOf('boss')).toEqual([]);
    await sim.advance(600);
    expect(mastersOf('boss').length).toBe(1);
  });

  it('makes it again at once by default, and never with Infinity', async () => {
    const { sim, host, hosts, mastersOf } = game();
    const setUp = (world) => {
      world.ensure('rat', () => NPC);
      world.ensure('dragon', () => ({ ...NPC, persist: true }), { respawnMs: Number.POSITIVE_INFINITY });
    };
    await Promise.all([host({ setUp }), host({ setUp })]);
    await sim.advance(1000);
    for (const id of ['rat', 'dragon']) mastersOf(id)[0].destroy();
    await sim.advance(500);
    expect(idsAt(hosts)).toEqual(['rat']);
    await sim.advance(30_000);
    expect(idsAt(hosts)).toEqual(['rat']);
  });

  it('makes what only one host ensures', async () => {
    const { sim, host, hosts } = game();
    for (const n of upTo(2))
      await host({ setUp: (world) => upTo(10).map((m) => world.ensure(`${n} ${m}`, () => NPC)) });
    await sim.advance(12_000);
    expect(idsAt(hosts).length).toBe(20);
  });

  it('while the store is down, makes only what is not stored', async () => {
    const { sim, host, hosts, store } = game();
    const { world } = await host();
    store.faults = { isDown: true };
    world.ensure('rat', () => NPC);
    world.ensure('boss', () => ({ ...NPC, persist: true }));
    await sim.advance(5000);
    expect(idsAt(hosts)).toEqual(['rat']);
    store.faults = {};
    await sim.advance(2000);
    expect(idsAt(hosts)).toEqual(['boss', 'rat']);
  });

  it('names what is wrong, once', async () => {
    const { sim, host, errors } = game();
    const { world } = await host({ store: undefined });
    expect(() => world.ensure('', () => NPC)).toThrow(/ensure.id/);
    expect(() => world.ensure('a', NPC)).toThrow(/ensure.create/);
    expect(() => world.ensure('a', () => NPC, { respawnMs: -1 })).toThrow(/ensure.respawnMs/);
    world.ensure('a', () => ({ type: 'npc' }));
    world.ensure('b', () => ({ ...NPC, persist: true }));
    await sim.advance(20_000);
    expect(errors).toEqual([
      expect.stringMatching(/ensure "a": spawn.x/),
      expect.stringMatching(/ensure "b": persist: /),
    ]);
  });
});
