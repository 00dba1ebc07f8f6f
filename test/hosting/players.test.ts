import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { rejectionOf } from '../support/failures.js';
import { cluster, lives, tablesLeft, upTo } from './cluster.js';

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  async function game({ survive = false, ...options } = {}) {
    const all = await cluster(engine, { failover: true, ...options });
    const [heard, servers] = [[], []];
    const setUp = (world) => {
      world.on('join', ({ nodeId }) => {
        heard.push(`join ${nodeId}`);
        const secrets = { private: { gold: 5 }, hidden: { inputs: [] } };
        world.spawn({ type: 'player', x: 0, y: 0, boundTo: nodeId, survive, ...secrets });
      });
      world.on('leave', ({ nodeId }, reason) => heard.push(`leave ${nodeId} ${reason}`));
      world.handle('player', 'step', (avatar, number) => {
        if (number < 0) throw new Error('no way back');
        avatar.setHidden({ inputs: [...avatar.hidden.inputs, number] });
        avatar.move({ x: avatar.x + 0.125 });
      });
    };
    return {
      ...all,
      heard,
      async server(broker?: number) {
        servers.push(await all.host(broker, setUp));
        return servers.at(-1);
      },
      async player(broker?: number, viewOptions = {}) {
        const joined = await all.join(broker);
        const view = joined.world.view({ x: 0, y: 0, range: 100, ...viewOptions });
        const own = () => [...view.objects.values()].find(({ boundTo }) => boundTo === joined.id);
        return { ...joined, view, own, log: lives(view) };
      },
      avatars: () => servers.filter(({ isDead }) => !isDead).flatMap(({ world }) => [...world.masters.values()]),
    };
  }
  const sorted = (list, name) => list.map((each) => each[name]).sort();

  test('each player has one avatar, whether it came before or after the hosts, reconnected or changed broker', async () => {
    const { sim, player, server, join, heard, avatars, errors } = await game();
    const players = await Promise.all(upTo(5).map(() => player()));
    await join(0, false);
    const [late] = await Promise.all([Promise.all(upTo(5).map(() => player())), server(0), server(1), server(2)]);
    players.push(...late, await player());
    await sim.advance(2000);
    sim.drop(players[0].node, 1500);
    await sim.advance(3000);
    sim.crash(sim.brokers[1]);
    await sim.advance(12_000);
    expect(sorted(avatars(), 'boundTo')).toEqual(sorted(players, 'id'));
    expect(heard.sort()).toEqual(players.map(({ id }) => `join ${id}`).sort());
    expect(players.map(({ log }) => log.length)).toEqual(players.map(() => 11));
    expect(errors).toEqual([]);
  });

  test('an avatar goes when its player does, wherever it is by then', async () => {
    const { sim, player, server, heard, avatars, errors } = await game();
    const p = await server(0);
    const [closing, dying, promoted, racing, staying] = await Promise.all(upTo(5).map(() => player()));
    await sim.settle();
    const q = await server(1);
    const reasons = [];
    q.world.on('gain', (master) => master.on('lost', (reason) => reasons.push(reason)));
    await Promise.all(avatars().map((avatar) => avatar.boundTo === racing.id || avatar.transfer(q.id)));
    heard.length = 0;
    sim.crash(dying.node);
    const race = avatars()
      .find(({ boundTo }) => boundTo === racing.id)
      .transfer(q.id);
    await Promise.allSettled([race, racing.node.close(), closing.node.close(), promoted.world.host()]);
    await sim.advance(7000);
    expect([sorted(avatars(), 'boundTo'), staying.view.objects.size]).toEqual([[staying.id], 1]);
    const expected = [
      `${closing.id} closed`,
      `${racing.id} closed`,
      `${dying.id} unreachable`,
      `${promoted.id} not-a-player`,
    ];
    expect(heard.sort()).toEqual(expected.map((each) => `leave ${each}`).sort());
    expect([new Set(reasons), errors]).toEqual([new Set(['peer-left']), []]);
    await Promise.all([p, q, promoted, staying].map(({ node }) => node.close()));
    await sim.advance(20_000);
    expect(tablesLeft(sim)).toEqual([]);
  });

  test.each([true, false])('after its host has died, a player has one avatar (survive: %s)', async (survive) => {
    const { sim, player, server, heard, avatars } = await game({ survive });
    const p = await server(0);
    const players = await Promise.all(upTo(4).map(() => player()));
    await sim.settle();
    await Promise.all([server(1), server(2)]);
    await sim.settle();
    heard.length = 0;
    sim.crash(p.node);
    p.isDead = true;
    await sim.advance(12_000);
    expect(sorted(avatars(), 'boundTo')).toEqual(sorted(players, 'id'));
    expect(heard.sort()).toEqual(survive ? [] : players.map(({ id }) => `join ${id}`).sort());
    expect(players.map(({ own }) => own().private)).toEqual(players.map(() => ({ gold: 5 })));
  });

  test('through a drain no input is lost, and lastInput names the inputs that the pose includes', async () => {
    const { sim, player, server, heard, avatars, errors } = await game({
      delayMs: [2, 25],
      world: { precision: 0.125 },
    });
    const p = await server(0);
    const players = await Promise.all(upTo(4).map(() => player()));
    await sim.settle();
    const wrong = [];
    const sent = players.map(({ world, view, own }) => {
      const numbers = [];
      view.on('update', (avatar) => {
        if (avatar === own() && avatar.x !== 0.125 * numbers.filter((number) => number <= avatar.lastInput).length)
          wrong.push([avatar.x, avatar.lastInput]);
      });
      world.every(20, () => numbers.length < 120 && numbers.push(own().send('step', numbers.length)));
      return numbers;
    });
    await sim.advance(300);
    const [q] = await Promise.all([server(1), server(2)]);
    heard.length = 0;
    for (const { world, node } of [p, q]) {
      await world.drain();
      await node.close();
    }
    await sim.advance(8000);
    expect(avatars().map(({ hidden }) => hidden.inputs)).toEqual(players.map(() => upTo(120)));
    expect(players.map(({ own }) => own().lastInput)).toEqual(sent.map((numbers) => numbers.at(-1)));
    expect([wrong, heard, errors, players.map(({ log }) => log.length)]).toEqual([[], [], [], [4, 4, 4, 4]]);
  });

  test('a thinned view thins every avatar but its player’s own', async () => {
    const { sim, player, server, avatars } = await game();
    const { world } = await server(0);
    const [me] = [await player(1, { intervalMs: 1000 }), await player(2)];
    await sim.settle();
    const counts = { own: 0, other: 0 };
    me.view.on('update', (avatar) => counts[avatar === me.own() ? 'own' : 'other']++);
    world.every(100, () => {
      for (const avatar of avatars()) avatar.move({ x: avatar.x + 1 });
    });
    await sim.advance(4000);
    expect(counts.own).toBeGreaterThanOrEqual(38);
    expect(counts.other).toBeLessThanOrEqual(5);
  });

  test('the last host cannot drain and goes on serving, as it does after a handler has thrown', async () => {
    const { sim, player, server, avatars } = await game();
    const p = await server(0);
    const me = await player(1);
    await sim.settle();
    expect(await rejectionOf(p.world.drain())).toMatch(/^no-host: .*nobody to hand over to.* 1 objects and 1 players/);
    expect(await rejectionOf(me.own().call('step', -1))).toBe('handler-failed: no way back');
    await me.own().call('step', 0);
    await player(2);
    await sim.settle();
    expect([me.own().x > 0, avatars().length]).toEqual([true, 2]);
  });
});
