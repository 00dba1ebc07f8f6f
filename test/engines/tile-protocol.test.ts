// The messages of the tile engine, counted against section 4.2 of the Mammoth paper, which docs/engines.md cites.
import { expect, test } from 'vitest';
import { BODY, countedScene, rock } from './count.js';

// With tiles of 50 and a range of 100, a view in the tile from (0, 0) to (50, 50) has those from -100 to 150.
const scene = () => countedScene({ engine: 'tile', maxTileSize: 50 });
const IN_THE_NEXT_COLUMN = [rock('a', 155, 10), rock('b', 156, 20), rock('c', 190, -60)];

test('figure 5: a crossing brings a reply subscription and a request for each new tile, and a reply per object', async () => {
  const { owner, viewer, count } = await scene();
  for (const each of [...IN_THE_NEXT_COLUMN, rock('known', 10, 10), rock('beyond', 201, 0)]) owner.spawn(each);
  const view = viewer.view({ x: 25, y: 25, range: 100 });
  expect(await count(() => view.update({ x: 60 }))).toEqual({
    // The notify channels of all five tiles are named in one message.
    sent: { subscribe: 1 + 5, request: 5, reply: 3 },
    // Two of the five tiles hold masters; the two objects of one tile need one request.
    delivered: { request: 2, reply: 3, enter: 3 },
    subscriptionsKept: 0,
  });
  expect([...view.objects.keys()].sort()).toEqual(['a', 'b', 'known']);
  expect(view.objects.get('a').props.body).toBe(BODY);
});

test('a view that moves within its tile sends nothing, and shows what it already has', async () => {
  const { owner, viewer, count } = await scene();
  owner.spawn(rock('edge', 140, 0));
  const view = viewer.view({ x: 1, y: 1, range: 100 });
  expect(await count(() => view.update({ x: 49, y: 49 }))).toEqual({ sent: {}, delivered: {}, subscriptionsKept: 0 });
  expect([...view.objects.keys()]).toEqual(['edge']);
});

test.each([
  [50, 3],
  [100, 5],
  [300, 13],
])('unlike under area, subscriptions grow with the range: %d needs %d new tiles', async (range, tiles) => {
  const { viewer, count } = await scene();
  const view = viewer.view({ x: 25, y: 25, range });
  expect((await count(() => view.update({ x: 75 }))).sent).toEqual({ subscribe: 1 + tiles, request: tiles });
});

test('figure 6: an update for an unknown object brings one request and one reply on its tile', async () => {
  const { owner, viewer, count } = await scene();
  const walker = owner.spawn(rock('walker', 151, 0));
  owner.spawn(rock('bystander', 140, 0));
  viewer.view({ x: 25, y: 25, range: 100 });
  expect(await count(() => walker.move({ x: 149 }))).toEqual({
    sent: { subscribe: 1, request: 1, reply: 1, update: 1 },
    delivered: { request: 1, reply: 1, enter: 1 },
    // The owner has no master left on the tile that the walker came from.
    subscriptionsKept: -1,
  });
});

test('a master holder subscribes once per tile that holds its masters, and a crossing in view is an update', async () => {
  const { owner, viewer, count } = await scene();
  const masters = [rock('a', 10, 10), rock('b', 20, 20)].map((each) => owner.spawn(each));
  viewer.view({ x: 25, y: 25, range: 100 });
  const crossing = { delivered: { update: 1 } };
  expect(await count(() => masters[0].move({ x: 60 }))).toEqual({
    ...crossing,
    sent: { subscribe: 1, update: 1 },
    subscriptionsKept: 1,
  });
  expect(await count(() => masters[1].move({ x: 70 }))).toEqual({
    ...crossing,
    sent: { update: 1 },
    subscriptionsKept: -1,
  });
});

test('a group that crosses together is answered once', async () => {
  const { sim, owner, viewer, count } = await scene();
  for (const each of IN_THE_NEXT_COLUMN) owner.spawn(each);
  const views = [viewer, await (await sim.connect()).join()].map((world) => world.view({ x: 25, y: 25, range: 100 }));
  const { sent, delivered } = await count(() => views.map((view) => view.update({ x: 60 })));
  expect([sent.request, sent.reply, delivered.reply]).toEqual([10, 3, 6]);
});

test('a view of more tiles than are worth naming asks for them all at once', async () => {
  const { owner, viewer, count } = await scene();
  for (const each of [rock('near', 0, 0), rock('far', 900_000, -900_000)]) owner.spawn(each);
  let view: ReturnType<typeof viewer.view>;
  const { sent } = await count(() => (view = viewer.view({ x: 0, y: 0, range: 1e6 })));
  expect([sent.request, sent.reply, view.objects.size]).toEqual([1, 2, 2]);
});
