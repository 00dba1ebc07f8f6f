// The messages of the object engine, counted against figures 2 and 3 of the Mammoth paper, which docs/engines.md cites.
import { expect, test } from 'vitest';
import { BODY, countedScene, rock } from './count.js';

const scene = () => countedScene({ engine: 'object' });

test('figure 2: an object that becomes interesting takes a notice, a subscription, a request and a reply', async () => {
  const { owner, viewer, count } = await scene();
  const walker = owner.spawn(rock('walker', 101, 0));
  owner.spawn(rock('bystander', 101, 1));
  const view = viewer.view({ x: 0, y: 0, range: 100 });
  expect(await count(() => walker.move({ x: 100 }))).toEqual({
    sent: { update: 1, subscribe: 1, request: 1, reply: 1 },
    delivered: { invite: 1, enter: 1, request: 1, reply: 1 },
    subscriptionsKept: 0,
  });
  expect(view.objects.get('walker').props.body).toBe(BODY);
  expect(await count(() => walker.move({ x: 101 }))).toEqual({
    sent: { update: 1 },
    delivered: { leave: 1 },
    subscriptionsKept: 0,
  });
});

test('subscriptions go by objects, not by ground: an empty stretch costs none', async () => {
  const { owner, viewer, count } = await scene();
  for (const id of ['a', 'b', 'c', 'd']) owner.spawn(rock(id, 5000, 0));
  const me = viewer.spawn(rock('me', 0, 0));
  viewer.view({ follow: me, range: 100 });
  expect((await count(() => me.move({ x: 1000 }))).sent).toEqual({ update: 1 });
  expect((await count(() => me.move({ x: 5000 }))).sent).toEqual({ update: 1, subscribe: 4, request: 4, reply: 4 });
});

test('replicas go from point to point, so a group that arrives together is answered one by one', async () => {
  const { sim, owner, viewer, count } = await scene();
  const walker = owner.spawn(rock('walker', 500, 0));
  for (const world of [viewer, await (await sim.connect()).join(), await (await sim.connect()).join()]) {
    world.view({ x: 0, y: 0, range: 100 });
  }
  const { sent, delivered } = await count(() => walker.move({ x: 0 }));
  expect([sent.request, sent.reply, delivered.reply]).toEqual([3, 3, 3]);
});

test('figure 3: a change by a replica is a request, a confirmation, and one update that every subscriber gets', async () => {
  const { sim, owner, viewer, count } = await scene();
  owner.spawn(rock('avatar', 0, 0));
  owner.handle('rock', 'walk', (master, to) => master.move(to));
  const views = [viewer, await (await sim.connect()).join()].map((world) => world.view({ x: 0, y: 0, range: 100 }));
  expect(await count(() => views[0].objects.get('avatar').call('walk', { x: 5 }))).toEqual({
    sent: { call: 2, update: 1 },
    delivered: { call: 2, update: 2 },
    subscriptionsKept: 0,
  });
  expect(views.map((view) => view.objects.get('avatar').x)).toEqual([5, 5]);
});
