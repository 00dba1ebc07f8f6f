// Scenarios of views. Each does one thing at a time, where a random game does so much at once that one change may carry another.
import type { Master, Replica, ViewOptions, World } from '../../client-sdk/index.js';
import type { Scenario } from './scene.js';
import { joinInTime } from './testbed.js';

/** Too large to travel with a pose. */
export const LARGE_PROP = 'x'.repeat(600);

/** All that a view shows of an object, which is the same for its master if no rounding is needed. */
export function shownOf(object: Master | Replica | undefined): object | undefined {
  if (!object) return undefined;
  const { type, x, y, z, heading, props, tags, owner, boundTo } = object;
  return { type, x, y, z, heading: heading.toFixed(2), props: { ...props }, tags: { ...tags }, owner, boundTo };
}

const loneWrites: Scenario = {
  name: 'when one part of an object is written at a time',
  breach: { promise: 2 },
  async play(scene, { host, player }) {
    const first = { x: 1, y: 2, z: 3, heading: Math.PI / 2, props: { hp: 1 }, tags: { team: 'red' } };
    const master = host.world.spawn({ id: 'a', type: 'item', ...first });
    const views = [
      await scene.open(player.world, { x: 0, y: 0, range: 10 }),
      await scene.open(host.world, { follow: 'a', range: 10 }),
    ];
    const expectShown = (): void => {
      for (const { view } of views) scene.expect('the replica', shownOf(view.objects.get('a')), shownOf(master));
    };
    expectShown();
    const writes: [what: string, write: () => void, changed: string][] = [
      ['a prop was set', () => master.set({ hp: 2 }), 'props'],
      ['a large prop was added', () => master.set({ bag: LARGE_PROP }), 'props'],
      ['a prop was removed', () => master.set({ hp: undefined }), 'props'],
      ['a tag was set', () => master.setTags({ team: 'blue' }), 'tags'],
      ['a tag was added', () => master.setTags({ rank: 1 }), 'tags'],
      ['a tag was removed', () => master.setTags({ team: undefined }), 'tags'],
      ['x was set', () => master.move({ x: -1 }), 'pose'],
      ['y was set', () => master.move({ y: -2 }), 'pose'],
      ['z was set', () => master.move({ z: -3 }), 'pose'],
      ['the heading was set', () => master.move({ heading: Math.PI }), 'pose'],
      ['the object teleported', () => master.move({ x: 8, teleport: true }), 'pose'],
    ];
    for (const [what, write, changed] of writes) {
      await scene.step(what, write);
      expectShown();
      for (const { takeEvents } of views) scene.expect('what fired', takeEvents(), [`update a: ${changed}`]);
    }
    for (const { view } of views) scene.expect("the replica's teleports", view.objects.get('a')?.teleports, 1);
  },
};

function spawnRow(world: World): void {
  for (const [id, x] of Object.entries({ a: 0, b: 8, c: 50, d: 400 })) {
    world.spawn({ id, type: 'item', x, y: 0, props: { bag: LARGE_PROP }, tags: { team: id === 'b' ? 'blue' : 'red' } });
  }
}

/** Changes to a view of the row that starts at the origin with a range of 10, and what it holds after each. */
const VIEW_CHANGES: readonly (readonly [ViewOptions, string[]])[] = [
  [{ range: 60 }, ['a', 'b', 'c']],
  [{ shape: 'circle' }, ['a', 'b', 'c']],
  [{ range: 10 }, ['a', 'b']],
  [{ x: 4, y: 1 }, ['a', 'b']],
  [{ where: { team: 'red' } }, ['a']],
  [{ where: undefined }, ['a', 'b']],
  [{ follow: 'b' }, ['a', 'b']],
  [{ maxItems: 1 }, ['b']],
  [{ maxItems: undefined }, ['a', 'b']],
  [{ props: [] }, ['a', 'b']],
  [{ props: undefined }, ['a', 'b']],
  [{ margin: 2 }, ['a', 'b']],
  [{ intervalMs: 120 }, ['a', 'b']],
  [{ follow: 'd' }, ['d']],
  [{ x: 50, y: 0 }, ['c']],
];

const describeChange = (change: ViewOptions): string =>
  `the view was given ${JSON.stringify(change, (_name, value) => value ?? 'its default')}`;

const awaitedUpdates: Scenario = {
  name: "when a view's update is awaited",
  breach: { promise: 2 },
  async play(scene, { host, player }) {
    await scene.step('four objects were spawned', () => spawnRow(host.world));
    const { view, ids } = await scene.open(player.world, { x: 0, y: 0, range: 10 });
    for (const [change, expected] of VIEW_CHANGES) {
      const held = await scene.step(describeChange(change), () => view.update(change).then(ids));
      const missing = expected.filter((id) => !held.includes(id));
      scene.expect('what was missing when update resolved', missing, []);
      scene.expect('what the view holds', ids(), expected);
    }
  },
};

const seamlessUpdates: Scenario = {
  name: "when a view's options change",
  breach: {
    rule: 'an update keeps what is in view before and after, and calls the observer only once it has returned',
  },
  async play(scene, { host, player }) {
    await scene.step('four objects were spawned', () => spawnRow(host.world));
    const { view, ids, takeEvents } = await scene.open(player.world, { x: 0, y: 0, range: 10 });
    for (const [change, after] of VIEW_CHANGES) {
      const gone = ids().filter((id) => !after.includes(id));
      const early = await scene.step(describeChange(change), () => {
        void view.update(change);
        return takeEvents();
      });
      const leaves = [...early, ...takeEvents()].filter((event) => event.startsWith('leave')).sort();
      const expected = gone.map((id) => `leave ${id}: out-of-view`);
      scene.expect('the leaves', leaves, expected);
      scene.expect('what fired from within update', early, []);
    }
  },
};

const leaveReasons: Scenario = {
  name: 'when objects leave a view',
  breach: { rule: 'a leave gives its true reason' },
  async play(scene, { host, otherHost, player, otherPlayer }) {
    const spawn = (world: World, id: string): Master =>
      world.spawn({ id, type: 'item', x: 1, y: 1, tags: { team: 'red' } });
    const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((id) => spawn(host.world, id));
    spawn(otherPlayer.world, 'e');
    spawn(otherHost.world, 'f');
    const { takeEvents } = await scene.open(player.world, { x: 0, y: 0, range: 10, where: { team: 'red' } });
    const exits: [what: string, act: () => unknown, leave: string, waitMs?: number][] = [
      ['a was destroyed', () => a.destroy(), 'a: destroyed'],
      ['b stepped out of range', () => b.move({ x: 11 }), 'b: out-of-view'],
      ['c moved far away', () => c.move({ x: 5000 }), 'c: out-of-view'],
      ['d changed its team', () => d.setTags({ team: 'blue' }), 'd: out-of-view'],
      ["e's node closed", () => otherPlayer.node.close(), 'e: destroyed'],
      ["f's node crashed", () => scene.sim.crash(otherHost.node), 'f: unreachable', scene.outageMs],
    ];
    for (const [what, act, leave, waitMs] of exits) {
      await scene.step(what, act, waitMs);
      scene.expect('what fired', takeEvents(), [`leave ${leave}`]);
    }
  },
};

const closing: Scenario = {
  name: 'when views close and objects are destroyed, and their nodes stay',
  breach: {
    rule: 'a closed view fires nothing more, and neither it nor a destroyed object leaves anything on the brokers',
  },
  async play(scene, { host, otherHost }) {
    await scene.step('four objects were spawned', () => spawnRow(otherHost.world));
    const atFirst = scene.brokersHold();
    const { view: first } = await scene.open(host.world, { x: 0, y: 0, range: 10 });
    await scene.step('the view closed', () => first.close());
    // An engine may keep a subscription that all of a node's views share, such as one for replies, from the first view on.
    const before = { ...atFirst, subscriptions: scene.brokersHold().subscriptions };
    scene.expect('what the brokers hold', scene.brokersHold(), before);
    const { view: second } = await scene.open(host.world, { follow: 'd', range: 10 });
    await scene.step(describeChange({ follow: 'c' }), () => second.update({ follow: 'c' }));
    await scene.step('the view closed', () => second.close());
    scene.expect('what the brokers hold', scene.brokersHold(), before);
    await scene.step('the host asked for a halo', () => host.world.host({ halo: 8 }));
    await scene.step('the host gave its halo up', () => host.world.host());
    scene.expect('what the brokers hold', scene.brokersHold(), before);

    const { view, ids, takeEvents } = await scene.open(host.world, { x: 0, y: 100, range: 10 });
    view.on('enter', () => void view.close());
    const masters = await scene.step(
      'three objects appeared at once, and a listener closed the view at the first',
      () => ['e', 'f', 'g'].map((id) => otherHost.world.spawn({ id, type: 'item', x: 0, y: 100 })),
    );
    scene.expect('how many events fired', takeEvents().length, 1);
    scene.expect('what the closed view holds', ids(), []);
    await scene.step('the three were destroyed', () => masters.map((master) => master.destroy()));
    scene.expect('what the brokers hold', scene.brokersHold(), before);
  },
};

const twoWorlds: Scenario = {
  name: 'in two worlds',
  breach: { rule: 'worlds share nothing' },
  async play(scene, { host, player }) {
    const worlds = [
      { here: host.world, there: player.world },
      { here: await joinInTime(host.node, 'cellar'), there: await joinInTime(player.node, 'cellar') },
    ];
    for (const { here } of worlds) {
      await scene.step(`"${here.name}" and "twin" were spawned in the world "${here.name}"`, () =>
        Promise.all([here.name, 'twin'].map(async (id) => here.spawn({ id, type: 'item', x: 0, y: 0 }).ready)),
      );
    }
    for (const { here, there } of worlds) {
      const { ids, takeEvents } = await scene.open(there, { follow: 'twin', range: 10 });
      scene.expect('what the view holds', ids(), [here.name, 'twin']);
      await scene.step('each world had a broadcast of its own name', () =>
        worlds.map((each) => each.here.broadcast(each.here.name, { x: 0, y: 0 })),
      );
      scene.expect('what fired', takeEvents(), [`broadcast ${here.name}`]);
    }
  },
};

export const VIEW_SCENARIOS = [loneWrites, awaitedUpdates, seamlessUpdates, leaveReasons, closing, twoWorlds];
