// The messages of the area engine, counted against section 4.3 of the Mammoth paper, which docs/engines.md cites.
import { expect, test } from 'vitest';
import { BODY, countedScene, rock } from './count.js';

const scene = (engine: 'area' | 'cached' = 'area') => countedScene({ engine });

// A range of 100 is padded to 125, so a step of (50, 50) gains the L between 125 and 175.
const IN_THE_L = [rock('east', 140, 0), rock('south', 0, 140), rock('corner', 140, 140)];
const ELSEWHERE = [rock('known', 10, 10), rock('beyond', 300, 300), rock('notch', 140, -100)];

test('a view that gains an L makes three subscriptions and one request, and each object there replies once', async () => {
  const { owner, viewer, count } = await scene();
  for (const each of [...IN_THE_L, ...ELSEWHERE]) owner.spawn(each);
  const view = viewer.view({ x: 0, y: 0, range: 100 });
  expect(await count(() => view.update({ x: 50, y: 50 }))).toEqual({
    // One on the notify topic, and two on the reply topic for the arms of the L.
    sent: { subscribe: 3, request: 1, reply: 3 },
    delivered: { request: 1, reply: 3, enter: 3 },
    subscriptionsKept: 0,
  });
  expect([...view.objects.keys()].sort()).toEqual(['corner', 'east', 'known', 'south']);
  expect(view.objects.get('corner').props.body).toBe(BODY);
});

test.each([20, 100, 4000])('the three subscriptions do not depend on the range, here %d', async (range) => {
  const { viewer, count } = await scene();
  const view = viewer.view({ x: 0, y: 0, range });
  const { sent } = await count(() => view.update({ x: range / 2, y: -range / 2 }));
  expect(sent).toEqual({ subscribe: 3, request: 1 });
});

test('a followed avatar redraws the rectangle only after a set distance', async () => {
  const { viewer, count } = await scene();
  viewer.view({ follow: 'me', range: 100 });
  const me = viewer.spawn(rock('me', 0, 0));
  expect((await count(() => me.move({ x: 12, y: 12 }))).sent).toEqual({
    update: 1,
  });
  expect((await count(() => me.move({ x: 13, y: 13 }))).sent).toEqual({
    subscribe: 3,
    request: 1,
    update: 1,
  });
});

test('requests that come together are answered once, and the reply reaches every asker', async () => {
  const { sim, owner, viewer, count } = await scene();
  for (const each of IN_THE_L) owner.spawn(each);
  const views = [viewer, await (await sim.connect()).join()].map((world) => world.view({ x: 0, y: 0, range: 100 }));
  const { sent, delivered } = await count(() => views.map((view) => view.update({ x: 50, y: 50 })));
  expect([sent.request, sent.reply, delivered.reply]).toEqual([2, 3, 6]);
});

test('an update for an unknown object brings a request for that one, to its master holder alone', async () => {
  const { sim, owner, viewer, count } = await scene();
  const walker = owner.spawn(rock('walker', 127, 0));
  owner.spawn(rock('bystander', 123, 0));
  (await (await sim.connect()).join()).spawn(rock('neighbour', 122, 0));
  viewer.view({ x: 0, y: 0, range: 100 });
  expect(await count(() => walker.move({ x: 124 }))).toEqual({
    sent: { subscribe: 1, request: 1, reply: 1, update: 1 },
    delivered: { request: 1, reply: 1, enter: 1 },
    subscriptionsKept: 0,
  });
});

test('a request for ground goes only to nodes that have an object there', async () => {
  const { sim, owner, viewer, count } = await scene();
  owner.spawn(IN_THE_L[0]);
  for (const each of [rock('known', 120, 0), rock('beyond', 182, 0)]) (await (await sim.connect()).join()).spawn(each);
  const view = viewer.view({ x: 0, y: 0, range: 100 });
  expect((await count(() => view.update({ x: 50, y: 50 }))).delivered).toEqual({ request: 1, reply: 1, enter: 1 });
});

test('a move or a small change is one update on the notify topic; a large change is asked for again', async () => {
  const { owner, viewer, count } = await scene();
  const master = owner.spawn(rock('near', 0, 0));
  const view = viewer.view({ x: 0, y: 0, range: 100 });
  const notifyOnly = { update: 1 };
  expect((await count(() => master.move({ x: 1 }))).delivered).toEqual(notifyOnly);
  expect((await count(() => master.set({ hp: 5 }))).delivered).toEqual(notifyOnly);
  const body = 'c'.repeat(2000);
  expect((await count(() => master.set({ body }))).delivered).toEqual({ ...notifyOnly, request: 1, reply: 1 });
  expect(view.objects.get('near').props).toEqual({ body, hp: 5 });
});

test('bodies that nobody looks at stay off the broker, as they do not under cached', async () => {
  const taken = {};
  for (const engine of ['area', 'cached'] as const) {
    const { sim, owner } = await scene(engine);
    await owner.spawn(rock('alone', 0, 0)).ready;
    taken[engine] = sim.brokers[0].stats().bytes.fromNodes.total > BODY.length;
  }
  expect(taken).toEqual({ area: false, cached: true });
});

test('cached needs no request or reply for the same step, and no message for a view that follows', async () => {
  const { owner, viewer, count } = await scene('cached');
  for (const each of IN_THE_L) owner.spawn(each);
  const me = viewer.spawn(rock('me', 0, 0));
  viewer.view({ follow: me, range: 100 });
  const { sent, delivered } = await count(() => me.move({ x: 50, y: 50 }));
  expect([sent, delivered.enter]).toEqual([{ update: 1 }, 3]);
});
