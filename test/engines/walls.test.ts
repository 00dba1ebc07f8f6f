import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { record, simScene, wireScene } from '../support/scene.js';

const wall = (x0: number, y0: number, x1: number, y1: number) =>
  [
    [x0, y0],
    [x1, y0],
    [x1, y1],
    [x0, y1],
  ] as [number, number][];
/** A wall from the top down to y = 30, and a sealed cell in the north-east. */
const map = { width: 60, height: 40, walls: [wall(20, 0, 22, 30), wall(40, 10, 60, 12), wall(40, 0, 42, 10)] };
const thing = (id: string, x: number, y: number, props = {}) => ({ id, type: 'thing', x, y, props });
const SETUPS = ENGINE_NAMES.flatMap((engine) => [1, 2].map((brokers) => ({ engine, brokers })));

describe.each(SETUPS)('under $engine on $brokers broker(s)', ({ engine, brokers }) => {
  const scene = () => simScene({ brokers, world: { engine, map, maxTileSize: 4 } });

  test('a wall hides an object until either walks round it', async () => {
    const { sim, owner, viewer } = await scene();
    const it = owner.spawn(thing('it', 25, 10));
    const me = viewer.spawn(thing('me', 15, 10));
    const view = viewer.view({ follow: me, range: 50 });
    const ids = async () => (await sim.settle()) ?? [...view.objects.keys()].sort();
    expect(await ids()).toEqual(['me']);
    me.move({ x: 24, y: 35 });
    expect(await ids()).toEqual(['it', 'me']);
    it.move({ x: 5, y: 5 });
    expect(await ids()).toEqual(['me']);
  });

  test.each(['object', 'viewer'])("nothing flickers while the %s wobbles at a wall's corner", async (wobbler) => {
    const { sim, owner, viewer } = await scene();
    // Both stand on the line of the wall's end, so a hair to the north hides either.
    const [it, me] = [owner.spawn(thing('it', 30, 30.1)), viewer.spawn(thing('me', 12, 30))];
    const view = viewer.view({ follow: me, range: 50 });
    await sim.settle();
    const fired = record(view);
    const master = wobbler === 'object' ? it : me;
    for (const y of [29.7, 30.2, 29.6, 30.3, 29.7]) {
      master.move({ y });
      await sim.settle();
    }
    expect(viewer.map.canSee(me, it)).toBe(false);
    expect(fired().filter((line) => !line.startsWith('update'))).toEqual([]);
    master.move({ y: 24 });
    await sim.settle();
    expect(fired()).toContain('leave it out-of-view');
  });

  test('a torch just inside a wall is seen from its side, and a viewer inside a wall sees itself', async () => {
    const { sim, owner, viewer } = await scene();
    owner.spawn(thing('torch', 20.3, 10));
    const views = [15, 27].map((x) => viewer.view({ x, y: 10, range: 20 }));
    const stuck = viewer.view({ follow: viewer.spawn(thing('stuck', 50, 11)), range: 5 });
    await sim.settle();
    expect([...views, stuck].map((view) => [...view.objects.keys()])).toEqual([['torch'], [], ['stuck']]);
  });

  test('a broadcast passes through walls, unless it asks for a line of sight', async () => {
    const { sim, owner, viewer } = await scene();
    const heard = { west: [], east: [] };
    viewer.view({ x: 15, y: 10, range: 20 }).on('broadcast', ({ name }) => heard.west.push(name));
    viewer.view({ x: 27, y: 10, range: 20 }).on('broadcast', ({ name }) => heard.east.push(name));
    await sim.settle();
    owner.broadcast('bang', { x: 10, y: 10 });
    owner.broadcast('flash', { x: 10, y: 10 }, undefined, { lineOfSight: true });
    owner.broadcast('flare', { x: 10, y: 38 }, undefined, { lineOfSight: true, range: 30 });
    await sim.settle();
    expect(heard).toEqual({ west: ['bang', 'flash', 'flare'], east: ['bang'] });
  });
});

test('world.map answers in the node, also when the connection drops while it is fetched', async () => {
  const sim = createSim({ world: { map }, worlds: { lobby: { map: null } } });
  const node = await sim.connect();
  const joining = node.join();
  await sim.advance(1);
  sim.drop(node);
  const { map: walls } = await joining;
  expect([walls.bounds, walls.cellSize]).toEqual([{ minX: 0, minY: 0, maxX: 60, maxY: 40 }, 1]);
  expect([walls.walkable(19, 5), walls.walkable(21, 5), walls.walkable(-1, 5)]).toEqual([true, false, false]);
  expect([5, 35].map((y) => walls.canSee({ x: 10, y }, { x: 30, y }))).toEqual([false, true]);
  expect(() => walls.canSee({ x: 1, y: 1 }, { x: Number.NaN, y: 1 })).toThrow('canSee.b.x: expected a finite number');
  expect((await node.join('lobby')).map).toBeUndefined();
});

test.each([
  [{ map: 'no-such.tmx' }, 'invalid-map', 'world.map: no-such.tmx'],
  [{ map: { width: 10, height: -1, walls: [] } }, 'invalid-map', 'height'],
  [{ map: 7 }, 'invalid-config', 'world.map: expected the path of a map file'],
  [{ walls: ['Collision'] }, 'invalid-config', 'world.walls: there is no map'],
])('the world %j is refused by name', (world, code, message) => {
  expect(() => createSim({ world } as never)).toThrow(
    expect.objectContaining({ code, message: expect.stringContaining(message) }),
  );
});

describe('on the wire', () => {
  /** Hides things in several ways, and returns how often each was on the viewer's socket. */
  async function leaks(engine) {
    const { owner, viewer, timesOnWire } = await wireScene({ world: { engine, map, maxTileSize: 4 } });
    const secret = (name: string) => ({ note: `${name}-note` });
    const [witness, runner, called] = ['witness', 'runner', 'called'].map((id) => owner.spawn(thing(id, 10, 10)));
    const sealed = owner.spawn(thing('sealed-id', 50, 5, secret('sealed')));
    owner.handle('thing', 'hide', (master) => {
      master.move({ x: 50, y: 4 });
      master.set(secret('called'));
    });
    await Promise.all([witness, runner, called, sealed].map((master) => master.ready));
    const view = viewer.view({ x: 15, y: 10, range: 60 });
    await view.ready;
    await view.objects.get('called').call('hide');
    runner.move({ x: 50, y: 6 });
    runner.set(secret('runner'));
    sealed.move({ x: 51 });
    owner.broadcast('sealed-flash', sealed, undefined, { lineOfSight: true });
    witness.set(secret('witness'));
    await expect.poll(() => [...view.objects.values()].map(({ props }) => props)).toEqual([secret('witness')]);
    expect(timesOnWire('witness-note')).toBe(1);
    return Object.fromEntries(
      ['sealed-id', 'sealed-note', 'runner-note', 'called-note', 'sealed-flash'].map((text) => [
        text,
        timesOnWire(text) > 0,
      ]),
    );
  }
  const NONE = {
    'sealed-id': false,
    'sealed-note': false,
    'runner-note': false,
    'called-note': false,
    'sealed-flash': false,
  };

  test.each(['cached', 'object'])('under %s, nothing that a wall hides reaches the node', async (engine) => {
    expect(await leaks(engine)).toEqual(NONE);
  });

  test('under tile, no object outside the tile set does', async () => {
    expect(await leaks('tile')).toEqual({ ...NONE, 'sealed-flash': expect.any(Boolean) });
  });

  test('under area, the whole rectangle does, and the SDK trims it', async () => {
    expect(Object.values(await leaks('area'))).toEqual(Object.values(NONE).map(() => true));
  });
});
