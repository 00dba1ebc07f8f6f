import type { Replica, ViewOptions } from 'earshot';
import { signToken } from 'earshot/broker';
import { defineEngine, type Observer } from 'earshot/plugins';
import { checkEngine, createSim, type SimOptions } from 'earshot/testing';
import { expect, test } from 'vitest';
import zones from './zones.js';

// In this seed, a view's options change while it has nothing to follow.
test('the engine keeps the five promises', () => expect(checkEngine(zones, { seeds: [25] })).resolves.toBeUndefined());

/** The engine, with a fault between each view and its observer. */
function withFault(faultOf: (observer: Observer<unknown>) => Partial<Observer<unknown>>) {
  return defineEngine({
    ...zones,
    async create(context) {
      const engine = await zones.create(context);
      return {
        ...engine,
        view: (spec, observer: Observer<unknown>) =>
          engine.view(spec, {
            enter: (state, props) => observer.enter(state, props),
            update: (handle, state, props) => handle && observer.update(handle, state, props),
            leave: (handle, reason) => handle && observer.leave(handle, reason),
            hear: (event) => observer.hear?.(event),
            ...faultOf(observer),
          }),
      };
    },
  });
}

const ghost = withFault((observer) => ({
  leave: (handle, reason) => reason !== 'destroyed' && observer.leave(handle, reason),
}));
const missedEnter = withFault((observer) => ({
  enter: (state, props) => (state.attrs.zone === '-1,0' ? undefined : observer.enter(state, props)),
}));
const staleProp = withFault((observer) => ({
  update: (handle, state) => observer.update(handle, state, (handle as Replica).props),
}));
const lostBroadcast = withFault((observer) => ({ hear: (event) => event.extent ?? observer.hear?.(event) }));

test.each([
  ['a ghost', ghost, 2, /is a ghost at .*; it is gone/],
  ['a missed enter', missedEnter, 2, /is missing; it is at \(-/],
  ['a stale prop', staleProp, 2, /props \{.*\} should be \{/],
  ['a lost broadcast', lostBroadcast, 4, /broadcast at .*"range".* never came/],
])('checkEngine finds %s', async (_name, engine, promise, story) => {
  await expect(checkEngine(engine)).rejects.toMatchObject({ promise, seed: 1, message: expect.stringMatching(story) });
});

/** A node with an avatar and a view that follows it, and another node. */
async function twoNodes(
  options: SimOptions,
  at: { x: number; y: number },
  looking: ViewOptions & { range: number },
  token?: string,
) {
  const sim = createSim({ ...options, world: { engine: zones, ...options.world } });
  const join = async () => (await sim.connect({ engines: [zones], token })).join();
  const [here, there] = [await join(), await join()];
  const me = here.spawn({ id: 'me', type: 'player', ...at });
  const view = here.view({ follow: me, ...looking });
  await view.ready;
  const ids = () => [...view.objects.keys()].sort();
  return { sim, here, there, me, view, ids, messages: () => sim.brokers[0].stats().messages };
}

test('a view subscribes anew only when it crosses into another zone', async () => {
  const { sim, me, messages } = await twoNodes({ world: { maxTileSize: 10 } }, { x: 1, y: 1 }, { range: 5 });
  const costOfMoveTo = async (x: number) => {
    const before = messages().fromNodes.subscribe;
    me.move({ x });
    await sim.settle();
    return messages().fromNodes.subscribe - before;
  };
  expect([await costOfMoveTo(9), await costOfMoveTo(11), await costOfMoveTo(19)]).toEqual([0, 1, 0]);
});

test('nothing comes from behind a portal until the viewer can see it', async () => {
  // A wall at x = 10 cuts the zone from 0 to 16 in two. It has a slit a fifth of a cell wide at y = 8.
  const wall = (top: number, bottom: number) =>
    [
      [10, top],
      [13, top],
      [13, bottom],
      [10, bottom],
    ] as [number, number][];
  const map = { width: 32, height: 16, walls: [wall(0, 7.9), wall(8.1, 16)] };
  const { sim, there, me, ids, messages } = await twoNodes({ world: { map } }, { x: 2, y: 2 }, { range: 30 });
  const before = messages().toNodes.enter;
  there.spawn({ id: 'beyond', type: 'item', x: 20, y: 8 });
  await sim.settle();
  expect([ids(), messages().toNodes.enter - before]).toEqual([['me'], 0]);
  me.move({ y: 8 });
  await sim.settle();
  expect(ids()).toEqual(['beyond', 'me']);
});

test('a view of more zones than can be listed still shows all', async () => {
  const { sim, there, ids } = await twoNodes({}, { x: 0, y: 0 }, { range: 1e9 });
  there.spawn({ id: 'far', type: 'item', x: -1e9, y: 1e9 });
  await sim.settle();
  expect(ids()).toEqual(['far', 'me']);
});

test('a view gets the rate that it asks for', async () => {
  const { sim, there, view } = await twoNodes({}, { x: 0, y: 0 }, { range: 50, intervalMs: 1000 });
  const runner = there.spawn({ type: 'item', x: 30, y: 0 });
  let updates = 0;
  view.on('update', () => updates++);
  there.every(50, () => runner.move({ y: runner.y + 0.1 }));
  await sim.advance(5000);
  expect(updates).toBeGreaterThan(2);
  expect(updates).toBeLessThan(7);
});

test("it works within a player's token, and up to the brokers' limit on range", async () => {
  const secret = 'a secret that is long enough for HS256';
  const earshot = { worlds: { main: { spawn: [{}], views: [{}], broadcast: ['*'] } } };
  const token = signToken({ sub: 'ann', exp: Math.floor(Date.now() / 1000) + 3600, earshot }, secret);
  const options = { auth: { secrets: [secret] }, limits: { maxViewRange: 20.5 } };
  const { sim, there, view, ids } = await twoNodes(options, { x: 0, y: 0 }, { range: 20.5 }, token);
  const heard: string[] = [];
  view.on('broadcast', ({ name }) => heard.push(name));
  there.spawn({ id: 'edge', type: 'item', x: -20.5, y: 0 });
  there.broadcast('shout', { x: 5, y: 5 });
  await sim.settle();
  expect([ids(), heard]).toEqual([['edge', 'me'], ['shout']]);
});

test('on a map with small tiles, a view may have the whole of maxViewRange', async () => {
  const map = { width: 100, height: 100, walls: [] };
  const sim = createSim({ limits: { maxViewRange: 20 }, world: { engine: zones, map, maxTileSize: 6 } });
  const world = await (await sim.connect({ engines: [zones] })).join();
  world.spawn({ id: 'far', type: 'rock', x: 22, y: 2 });
  const view = world.view({ x: 2.5, y: 2.5, range: 20 });
  await sim.settle();
  expect([...view.objects.keys()]).toEqual(['far']);
});
