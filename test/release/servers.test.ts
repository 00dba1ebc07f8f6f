// Game servers of two builds share the players of both. Objects go from the first to the second.
import { expect, test } from 'vitest';
import { describeMixes, entersAndLeaves, hostAll, replicaOf, until, upTo } from './mixed-game.js';
import { startRelay } from './relay.js';

const CHEST = { id: 'chest', type: 'chest', x: 1.2345, y: 2, props: { gold: 9 }, tags: { wood: 'oak' } };

describeMixes(({ first, second, start }) => {
  test('players get avatars, keep them through a drain, and leave on the new server', async (context) => {
    const game = await start(context);
    const [old, fresh] = [await game.server(first, game.urls[0]), await game.server(second, game.urls[1])];
    const events: string[] = [];
    for (const [name, { world }] of Object.entries({ old, fresh })) {
      world.on('join', ({ nodeId }) => {
        events.push(`${name}: join ${nodeId}`);
        const secrets = { private: { pin: nodeId }, hidden: { steps: 0 } };
        world.spawn({ id: `avatar-${nodeId}`, type: 'avatar', x: 0, y: 0, boundTo: nodeId, ...secrets });
      });
      world.on('leave', ({ nodeId }, reason) => {
        events.push(`${name}: leave ${nodeId} ${reason} after ${world.masters.get(`avatar-${nodeId}`).hidden.steps}`);
      });
      world.handle('avatar', 'step', (avatar, dx) => {
        avatar.move({ x: avatar.x + dx });
        avatar.setHidden({ steps: avatar.hidden.steps + 1 });
        avatar.setPrivate({ server: name });
      });
    }
    await hostAll([old]);
    const players = [await game.player(first, game.urls[1]), await game.player(second, game.urls[0])];
    const views = players.map(({ id, world }) => world.view({ follow: `avatar-${id}`, range: 50 }));
    const logs = views.map(entersAndLeaves);
    const avatars = await Promise.all(players.map(({ id }, i) => replicaOf(views[i], `avatar-${id}`)));
    const others = await Promise.all(players.map(({ id }, i) => replicaOf(views[1 - i], `avatar-${id}`)));
    const step = (): number[] => avatars.map((avatar) => avatar.send('step', 2));
    const shown = () => avatars.map((avatar) => [avatar.x, avatar.owner, avatar.lastInput, avatar.private]);
    const expected = (x: number, owner: string, inputs: number[], server: string) =>
      players.map(({ id }, i) => [x, owner, inputs[i], { pin: id, server }]);
    await until(shown, expected(2, old.id, step(), 'old'));

    await hostAll([old, fresh]);
    step();
    const drained = old.world.drain();
    step();
    await drained;
    await until(shown, expected(8, fresh.id, step(), 'fresh'));
    await until(() => others.map((other) => [other.x, other.private]), Array(2).fill([8, {}]));
    expect([old.world.masters.size, logs[0].length, logs[1].length]).toEqual([0, 2, 2]);
    await until(() => [...fresh.world.hosts.keys()], [fresh.id]);

    for (const { node } of players) await node.close();
    const all = players.flatMap(({ id }) => [`old: join ${id}`, `fresh: leave ${id} closed after 4`]);
    await until(() => [events.toSorted(), fresh.world.masters.size], [all.sort(), 0]);
  });

  test('an object is transferred whole, and calls in flight run once and in order', async (context) => {
    const game = await start(context);
    const servers = [await game.server(first, game.urls[0]), await game.server(second, game.urls[1])];
    const players = [await game.player(first, game.urls[1]), await game.player(second, game.urls[0])];
    const ran = new Map<string, number[]>(players.map(({ id }) => [id, []]));
    const ranOn = new Set<string>();
    for (const { id, world } of servers) {
      world.handle('chest', 'fill', (chest, number, caller) => {
        ran.get(caller.nodeId).push(number);
        ranOn.add(id);
        chest.set({ gold: chest.props.gold + 1 });
        return number;
      });
    }
    await hostAll(servers);
    const [sender, receiver] = servers;
    const whole = { ...CHEST, private: { note: 'mine' }, hidden: { trap: true }, pinned: true };
    const master = sender.world.spawn(whole);
    const events: string[] = [];
    master.on('lost', (reason) => events.push(`lost ${reason}`));
    receiver.world.on('gain', ({ id }) => events.push(`gain ${id}`));
    const views = players.map(({ world }) => world.view({ x: 0, y: 0, range: 10 }));
    const logs = views.map(entersAndLeaves);
    const chests = await Promise.all(views.map((view) => replicaOf(view, 'chest')));

    // Both players call without a pause, from before the transfer until they see the new owner and have called it.
    const calls: Promise<number>[][] = [[], []];
    const stops = players.map(({ world }, i) =>
      world.every(2, () => void calls[i].push(chests[i].call('fill', calls[i].length, { timeoutMs: 30_000 }))),
    );
    await until(() => [...ran.values()].every(({ length }) => length > 0), true);
    await master.transfer(receiver.id);
    await until(() => chests.map(({ owner }) => owner), [receiver.id, receiver.id]);
    const before = calls.map(({ length }) => length);
    await until(() => calls.every(({ length }, i) => length > before[i]), true);
    for (const stop of stops) stop();

    const numbers = calls.map(({ length }) => upTo(length));
    expect(await Promise.all(calls.map((each) => Promise.all(each)))).toEqual(numbers);
    expect([[...ran.values()], [...ranOn]]).toEqual([numbers, [sender.id, receiver.id]]);
    const gold = 9 + numbers.flat().length;
    expect(receiver.world.masters.get('chest')).toMatchObject({ ...whole, props: { gold } });
    await until(() => chests.map(({ props }) => props.gold), [gold, gold]);
    expect(events.sort()).toEqual(['gain chest', 'lost transferred']);
    expect(logs).toEqual([['enter chest'], ['enter chest']]);
  });

  test("a server finds the other's object in its halo, and calls it", async (context) => {
    const game = await start(context);
    const [here, there] = [await game.server(first, game.urls[0]), await game.server(second, game.urls[1])];
    there.world.handle('chest', 'loot', (chest, _args, caller) => [chest.props.gold, caller.nodeId]);
    await hostAll([here, there], { halo: 10, capacityBytesPerSecond: 200_000 });
    expect(here.world.hosts.get(there.id)).toMatchObject({ halo: 10, capacityBytesPerSecond: 200_000 });
    here.world.spawn({ id: 'thief', type: 'unit', x: 8, y: 2 });
    there.world.spawn(CHEST);
    await until(() => here.world.near(0, 0, 3).map(({ id, props }) => [id, props]), [['chest', { gold: 9 }]]);
    expect(await here.world.near(0, 0, 3)[0].call('loot', null, { timeoutMs: 30_000 })).toEqual([9, here.id]);
  });

  test('halos follow objects that change hands, also after a broker has gone', async (context) => {
    const game = await start(context);
    const servers = [await game.server(first, game.urls), await game.server(second, game.urls[1])];
    const [here, there] = servers;
    await hostAll(servers, { halo: 10 });
    const row = upTo(6).map((i) => here.world.spawn({ id: `${i}`, type: 'unit', x: 8 * i, y: 0 }));
    const halos = () =>
      servers.map(({ world, id }) =>
        world
          .near(0, 0, 100)
          .filter(({ owner }) => owner !== id)
          .map(({ id }) => id)
          .sort(),
      );
    await row[0].transfer(there.id);
    await until(halos, [['0'], ['1']]);
    await game.brokers[0].close();
    row[5].move({ x: -8 });
    await until(halos, [['0'], ['1', '5']]);
    await row[3].transfer(there.id);
    await until(halos, [
      ['0', '3'],
      ['1', '2', '4', '5'],
    ]);
  });

  test('an object that survives is adopted when its server dies', async (context) => {
    const game = await start(context, { graceMs: 3000 });
    const relays = (await Promise.all(game.urls.map(startRelay))).map(game.closeLater);
    const [dying, standby] = [await game.server(first, relays[0].url), await game.server(second, relays[1].url)];
    standby.world.handle('chest', 'count', (chest) => chest.props.gold);
    await hostAll([dying, standby]);
    const view = (await game.player(first, game.urls[1])).world.view({ x: 0, y: 0, range: 10 });
    const master = dying.world.spawn({ ...CHEST, survive: true, hidden: { word: 'first word' } });
    // Nothing in the API says that the standby has its copy, so the test looks at its socket.
    await until(() => relays[1].hasDelivered('first word'), true);
    master.set({ gold: 12 });
    master.setHidden({ word: 'last word' });
    await until(() => [relays[1].hasDelivered('last word'), view.objects.get('chest')?.props.gold], [true, 12]);

    relays[0].cut();
    await until(() => view.objects.get('chest')?.owner, standby.id);
    // The view and the standby hear of the grant on different sockets, in either order.
    await until(() => standby.world.masters.has('chest'), true);
    const adopted = { ...CHEST, survive: true, props: { gold: 12 }, hidden: { word: 'last word' } };
    expect(standby.world.masters.get('chest')).toMatchObject({ ...adopted, x: expect.closeTo(CHEST.x, 2) });
    expect(await view.objects.get('chest').call('count', null, { timeoutMs: 30_000 })).toBe(12);
  });
});
