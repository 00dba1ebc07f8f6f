// Players of two builds in one world: the first owns the objects, and the second watches and calls.
import { expect, test } from 'vitest';
import { describeMixes, entersAndLeaves, replicaOf, until, upTo } from './mixed-game.js';

describeMixes(({ first, second, engine, start }) => {
  async function twoPlayers(context, options = {}) {
    const game = await start(context, options);
    return { owner: await game.player(first, game.urls[0]), viewer: await game.player(second, game.urls[1]) };
  }

  test('a view follows an object through enter, updates and leave', async (context) => {
    const { owner, viewer } = await twoPlayers(context);
    expect([owner.world.engine, viewer.world.engine]).toEqual([engine, engine]);
    const spawned = { id: 'orc', type: 'monster', x: 1.234, y: -2, z: 3, props: { hp: 9, axe: true }, tags: { a: 1 } };
    const master = owner.world.spawn(spawned);
    await master.ready;
    const view = viewer.world.view({ x: 0, y: 0, range: 50 });
    const log = entersAndLeaves(view);
    const changes: object[] = [];
    view.on('update', (_object, { pose, props, tags, owner }) => changes.push({ pose, props, tags, owner }));
    const orc = await replicaOf(view, 'orc');
    expect(orc).toMatchObject({ ...spawned, x: 1.23, heading: 0, owner: owner.id, teleports: 0 });

    master.move({ x: 20, y: 7.5, heading: Math.PI / 2 }, { teleport: true });
    await until(() => [orc.x, orc.y, orc.heading, orc.teleports], [20, 7.5, Math.PI / 2, 1]);
    master.set({ hp: 4, axe: undefined });
    await until(() => orc.props, { hp: 4 });
    // Too long to ride with the pose, so that under three of the engines the viewer has to ask for it.
    master.set({ saga: 'long ago '.repeat(100) });
    await until(() => orc.props, { hp: 4, saga: 'long ago '.repeat(100) });
    master.setTags({ a: undefined, team: 'red' });
    await until(() => orc.tags, { team: 'red' });
    const only = (name: string) => ({ pose: false, props: false, tags: false, owner: false, [name]: true });
    expect(changes).toEqual(['pose', 'props', 'props', 'tags'].map(only));

    master.move({ x: 500 });
    await until(() => view.objects.size, 0);
    master.move({ x: 10 });
    expect(await replicaOf(view, 'orc')).toMatchObject({ x: 10, props: { hp: 4 }, tags: { team: 'red' } });
    master.destroy();
    await until(() => log, ['enter orc', 'leave orc out-of-view', 'enter orc', 'leave orc destroyed']);
  });

  test('a view that follows, filters and picks props holds just that', async (context) => {
    const { owner, viewer } = await twoPlayers(context);
    const spawn = (id: string, x: number, team: string) =>
      owner.world.spawn({ id, type: 'unit', x, y: 0, tags: { team }, props: { hp: x, name: id } });
    const units = [
      spawn('scout', 0, 'red'),
      spawn('foe', 5, 'blue'),
      spawn('near', 8, 'red'),
      spawn('far', 300, 'red'),
    ];
    const view = viewer.world.view({ follow: 'scout', range: 20, where: { team: 'red' }, props: ['hp'] });
    const shown = () => Object.fromEntries([...view.objects].map(([id, { props }]) => [id, props]));
    await until(shown, { scout: { hp: 0 }, near: { hp: 8 } });
    units[0].move({ x: 290 });
    await until(shown, { scout: { hp: 0 }, far: { hp: 300 } });
    await view.update({ x: 0, y: 0, where: { team: 'blue' } });
    await until(shown, { foe: { hp: 5 } });
    await expect(viewer.world.spawn({ id: 'foe', type: 'unit', x: 0, y: 0 }).ready).rejects.toMatchObject({
      code: 'id-taken',
    });
  });

  test('calls and sends run in order, and bring back answers and errors', async (context) => {
    const { owner, viewer } = await twoPlayers(context);
    const ran: unknown[] = [];
    owner.world.handle('door', 'knock', (door, number, caller) => {
      ran.push([number, caller.nodeId]);
      door.set({ knocks: ran.length });
      return { knocks: ran.length };
    });
    owner.world.handle('door', 'open', () => {
      throw Object.assign(new Error('wrong key'), { code: 'locked' });
    });
    owner.world.spawn({ id: 'gate', type: 'door', x: 0, y: 0 });
    const gate = await replicaOf(viewer.world.view({ x: 0, y: 0, range: 10 }), 'gate');
    const call = (name: string, args?: unknown) => gate.call(name, args, { timeoutMs: 30_000 });

    for (const number of upTo(5)) gate.send('knock', number);
    expect(await call('knock', 5)).toEqual({ knocks: 6 });
    expect(ran).toEqual(upTo(6).map((number) => [number, viewer.id]));
    await until(() => gate.props, { knocks: 6 });
    await expect(call('open')).rejects.toMatchObject({ code: 'locked', message: expect.stringContaining('wrong key') });
    await expect(call('burn')).rejects.toMatchObject({ code: 'no-handler' });
  });

  test('a broadcast reaches the views that cover its point', async (context) => {
    const { owner, viewer } = await twoPlayers(context);
    const view = viewer.world.view({ x: 0, y: 0, range: 50 });
    const heard: unknown[] = [];
    view.on('broadcast', ({ name, x, y, data, from }) => heard.push([name, x, y, data, from.nodeId]));
    await view.ready;
    owner.world.broadcast('far', { x: 900, y: 0 });
    owner.world.broadcast('whisper', { x: 40, y: 0 }, 'psst', { range: 10 });
    owner.world.broadcast('boom', { x: 5, y: -5 }, { size: 3 });
    owner.world.broadcast('thunder', { x: 900, y: 0 }, 7, { range: 1000 });
    await until(
      () => heard,
      [
        ['boom', 5, -5, { size: 3 }, owner.id],
        ['thunder', 900, 0, 7, owner.id],
      ],
    );
  });

  test('a wall of the map hides what is behind it', async (context) => {
    const wall = [
      [40, 20],
      [60, 20],
      [60, 80],
      [40, 80],
    ];
    const { owner, viewer } = await twoPlayers(context, { world: { map: { width: 100, height: 100, walls: [wall] } } });
    const { map } = viewer.world;
    const eye = { x: 20, y: 50 };
    expect(map.bounds).toEqual({ minX: 0, minY: 0, maxX: 100, maxY: 100 });
    expect([map.walkable(20, 50), map.walkable(50, 50)]).toEqual([true, false]);
    expect([map.canSee(eye, { x: 30, y: 10 }), map.canSee(eye, { x: 80, y: 50 })]).toEqual([true, false]);

    const thief = owner.world.spawn({ id: 'thief', type: 'unit', x: 80, y: 50, props: { loot: 3 } });
    await thief.ready;
    owner.world.spawn({ id: 'lamp', type: 'unit', x: 25, y: 50 });
    const view = viewer.world.view({ ...eye, range: 90 });
    const log = entersAndLeaves(view);
    await replicaOf(view, 'lamp');
    expect(log).toEqual(['enter lamp']);
    thief.move({ x: 30, y: 10 });
    expect(await replicaOf(view, 'thief')).toMatchObject({ x: 30, y: 10, props: { loot: 3 } });
    thief.move({ x: 80, y: 50 });
    await until(() => log, ['enter lamp', 'enter thief', 'leave thief out-of-view']);
  });
});
