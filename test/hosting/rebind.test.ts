import { describe, expect, it } from 'vitest';
import { rebind } from '../../client-sdk/ownership/players/rebind.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { cluster, lives, THING } from './cluster.js';

describe.each(ENGINE_NAMES)('rebinding under %s', (engine) => {
  async function bound(viewOptions = {}) {
    const staged = await cluster(engine);
    const { sim, host, join } = staged;
    const setUp = (world) => world.handle('thing', 'input', () => {});
    const hosts = [await host(0, setUp), await host(1, setUp)];
    const players = [await join(1), await join(2), await join(0)];
    const options = { ...THING, boundTo: players[0].id, private: { gold: 5, bag: ['map'] }, survive: true };
    const master = hosts[0].world.spawn(options);
    const views = players.map(({ world }) => world.view({ x: 0, y: 0, range: 9, ...viewOptions }));
    const logs = views.map(lives);
    await sim.settle();
    return { ...staged, hosts, players, master, logs, replicas: views.map(({ objects }) => objects.get('A')) };
  }

  it.each([{}, { props: [] }, { intervalMs: 150 }])('moves the private props, in views with %j', async (options) => {
    const { sim, players, master, replicas, logs, errors } = await bound(options);
    const frames = [];
    sim.tap(players[0].node, (frame) => frames.push(Buffer.from(frame).toString('latin1')));
    expect(rebind(master.authority, players[1].id)).toBe(true);
    master.setPrivate({ pin: 'SECRET' });
    await sim.settle();
    master.setPrivate({ gold: 6, word: 'SECRET' });
    await sim.settle();
    const all = { gold: 6, bag: ['map'], pin: 'SECRET', word: 'SECRET' };
    expect(replicas.map((replica) => replica.private)).toEqual([{}, all, {}]);
    expect([master, ...replicas].map(({ boundTo }) => boundTo)).toEqual(Array(4).fill(players[1].id));
    expect([frames.join('').includes(players[1].id), frames.join('').includes('SECRET')]).toEqual([true, false]);

    rebind(master.authority, players[0].id);
    await sim.settle();
    expect(replicas.map((replica) => replica.private)).toEqual([all, {}, {}]);
    expect([logs, errors]).toEqual([Array(3).fill(['enter A']), []]);
  });

  it('counts inputs afresh', async () => {
    const { sim, players, master, replicas } = await bound();
    for (const _ of 'abc') replicas[0].send('input');
    await sim.settle();
    expect(replicas[0].lastInput).toBe(3);
    rebind(master.authority, players[1].id);
    await sim.settle();
    expect(replicas.map(({ lastInput }) => lastInput)).toEqual([0, 0, 0]);
    replicas[0].send('input');
    replicas[1].send('input');
    await sim.settle();
    expect(replicas.map(({ lastInput }) => lastInput)).toEqual([0, 1, 0]);
  });

  it("reaches the standby's copy", async () => {
    const { sim, hosts, players, master, replicas, logs } = await bound();
    rebind(master.authority, players[1].id);
    await sim.settle();
    sim.crash(hosts[0].node);
    await sim.advance(10_000);
    expect([hosts[1].world.masters.get('A').boundTo, replicas[1].owner]).toEqual([players[1].id, hosts[1].id]);
    expect([replicas.map((replica) => replica.private.gold), logs[1]]).toEqual([
      [undefined, 5, undefined],
      ['enter A'],
    ]);
  });

  it('is refused while the object is on offer, and once it has gone', async () => {
    const { sim, hosts, players, master } = await bound();
    const moved = master.transfer(hosts[1].id);
    while (!master.authority.draft) await sim.advance(1);
    expect(rebind(master.authority, players[1].id)).toBe(false);
    await moved;
    expect(rebind(master.authority, players[1].id)).toBe(false);
    expect(hosts[1].world.masters.get('A').boundTo).toBe(players[0].id);
  });
});
