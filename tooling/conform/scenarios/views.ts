// Views, with each of their options.
import { Crowd, LEADERS } from '../crowd.js';
import type { Holder } from '../holder.js';
import { check, has, same } from '../judging.js';
import type { Sight } from '../model.js';
import { type Scenario, type Stage, TICK_MS } from '../stage.js';

const SIGHTS: readonly Sight[] = [
  { x: 0, y: 0, range: 200 },
  { x: 10.5, y: -20, range: 30 },
  { follow: LEADERS[0], range: 35, shape: 'circle' },
  { follow: LEADERS[1], range: 25, margin: 10 },
  { x: 0, y: 0, range: 60, where: { type: 'rat', team: { in: ['red', 'blue'] }, level: [1, 3] } },
  { follow: LEADERS[2], range: 50, props: ['hp'] },
  { x: 0, y: 0, range: 40, props: [] },
  { x: -5, y: 5, range: 70, maxItems: 6 },
  { x: 0, y: 0, z: 4, range: 70, height: 3 },
];

async function views(stage: Stage): Promise<void> {
  await stage.start();
  const crowd = new Crowd(await stage.game(), stage.dice, 90);
  await crowd.ready();
  const { world } = await stage.player();
  const open: [Holder, Sight][] = [];
  for (const sight of [...SIGHTS, { follow: LEADERS, range: 20 }]) {
    const view = await stage.view(world, sight);
    view.checkWasReady(crowd.due(sight));
    open.push([view, sight]);
  }
  for (let round = 0; round < 4; round++) {
    for (let frame = 0; frame < 6; frame++) {
      crowd.stir();
      await stage.sleep(TICK_MS);
    }
    const changed = stage.dice.of(open.slice(0, -1));
    changed[1] = stage.dice.of(SIGHTS);
    await changed[0].update({ options: changed[1] });
    for (const [view, sight] of open) await view.settles(crowd.due(sight));
    // The others must keep what they share with it.
    const [[closed]] = open.splice(0, 1);
    await closed.do('close');
    closed.judge = ({ event }) => check('a view that is closed', `it fired ${event}`);
  }
}

async function changes(stage: Stage): Promise<void> {
  await stage.start();
  const [game, { world }] = [await stage.game(), await stage.player()];
  const view = await stage.view(world, { x: 0, y: 0, range: 10, margin: 5 });
  const rat = game.spawn({ id: 'rat', type: 'rat', x: 10, y: 0, props: { hp: 9, name: 'Ro' }, tags: { team: 'red' } });
  await view.holds({ rat: { type: 'rat', x: 10, z: null, owner: rat.owner, teleports: 0, private: {} } });
  const NOTHING = { pose: false, props: false, tags: false, owner: false, keys: [] };
  const steps: [() => void, object, object][] = [
    [() => rat.move({ x: 14.004 }), { x: 14 }, { pose: true }],
    [() => rat.set({ hp: 5, name: 'Ro' }), { props: { hp: 5, name: 'Ro' } }, { props: true, keys: ['hp'] }],
    [() => rat.set({ name: undefined }), { props: { hp: 5 } }, { props: true, keys: ['name'] }],
    [() => rat.setTags({ team: 'blue' }), { tags: { team: 'blue' } }, { tags: true }],
    [() => rat.move({ x: -3, z: 2, teleport: true }), { x: -3, z: 2, teleports: 1 }, { pose: true }],
  ];
  for (const [at, [write, fields, changed]] of steps.entries()) {
    write();
    await view.holds({ rat: { ...fields } });
    same('the count of updates, one for each write', view.fired('update').length, at + 1);
    has(`changed, for ${JSON.stringify(fields)}`, view.fired('update', 'changed')[at], { ...NOTHING, ...changed });
  }
  rat.move({ x: 15.25 });
  await view.holds({});
  rat.move({ x: 0 });
  await view.holds({ rat: {} });
  rat.set({ hp: 0 });
  rat.destroy();
  game.spawn({ id: 'rat', type: 'ghost', x: 1, y: 1 });
  await view.holds({ rat: { type: 'ghost', props: {} } });
  same('the reasons of the leaves', view.leavesOf('rat'), ['out-of-view', 'destroyed']);
  has('the last write', view.fired('leave', 'object')[1], { props: { hp: 0 } });
}

async function following(stage: Stage): Promise<void> {
  await stage.start();
  const [game, { world }] = [await stage.game(), await stage.player()];
  await game.spawn({ id: 'tree', type: 'tree', x: 105, y: 0 }).ready;
  const stays = await stage.view(world, { follow: 'me', range: 10 });
  const ends = await stage.view(world, { follow: 'me', range: 10, endWithTarget: true });
  const several = await stage.view(world, { follow: ['me', 'tree'], range: 10 });
  await stays.holds({});
  const me = game.spawn({ id: 'me', type: 'player', x: 100, y: 0 });
  for (const view of [stays, ends, several]) await view.holds({ me: {}, tree: {} });
  me.destroy();
  await Promise.all([stays.holds({ tree: {} }), ends.holds({}), several.holds({ tree: {} })]);
  game.spawn({ id: 'me', type: 'player', x: -100, y: 0 });
  await Promise.all([stays.holds({ me: {} }), ends.holds({ me: {} }), several.holds({ me: {}, tree: {} })]);
  same('leaves of what one centre of a list saw all along', several.leavesOf('tree'), []);
  await several.update({ options: { follow: ['me'], range: 10 } });
  await several.holds({ me: {} });
}

async function walls(stage: Stage): Promise<void> {
  const wall: [number, number][] = [
    [20, 0],
    [22, 0],
    [22, 30],
    [20, 30],
  ];
  await stage.start({ world: { map: { width: 40, height: 40, walls: [wall] } } });
  const [game, { world }] = [await stage.game(), await stage.player()];
  for (const [id, x] of Object.entries({ near: 15, far: 35 })) game.spawn({ id, type: 'rat', x, y: 10 });
  const options = { x: 5, y: 10, range: 40 };
  const [view, radar] = [await stage.view(world, options), await stage.view(world, { ...options, lineOfSight: false })];
  await Promise.all([radar.holds({ near: {}, far: {} }), view.holds({ near: {} })]);
  void world.do('broadcast', { name: 'flash', at: { x: 35, y: 10 }, options: { lineOfSight: true } });
  void world.do('broadcast', { name: 'bang', at: { x: 35, y: 10 } });
  await stage.talk.becomes('broadcasts from behind a wall', () => view.fired('broadcast', 'name'), ['bang']);
  const door = game.spawn({
    id: 'door',
    type: 'door',
    x: 10,
    y: 10,
    wall: [
      [0, -4],
      [0, 4],
    ],
  });
  await Promise.all([view.holds({ door: {} }), radar.holds({ door: {}, near: {}, far: {} })]);
  door.setWall();
  await view.holds({ door: {}, near: {} });
}

async function rates(stage: Stage): Promise<void> {
  await stage.start();
  const game = await stage.game();
  const spawn = (id: string, x: number, y: number) => game.spawn({ id, type: 'rat', x, y });
  const named = Object.entries({ ahead: 20, behind: -20, close: -4, corner: 49 });
  const walkers = named.map(([id, y]) => spawn(id, id === 'corner' ? 45 : 0, y));
  walkers.push(...Array.from({ length: 40 }, (_, at) => spawn(`far-${at}`, 1000, at)));
  await Promise.all(walkers.map(({ ready }) => ready));
  // A node each, since the fastest view of a node sets the pace.
  const viewOf = async (options: object): Promise<Holder> =>
    stage.view((await stage.player()).world, { x: 0, y: 0, range: 50, ...options });
  const seldom = { criticalRange: 8, maxIntervalMs: 60_000 };
  const [slow, facing, fading, budgeted] = await Promise.all([
    viewOf({ intervalMs: 130 }),
    viewOf({ ...seldom, fovDegrees: 90, heading: Math.PI / 2 }),
    viewOf({ ...seldom, attenuate: true }),
    viewOf({ x: 1000, maxBytesPerSecond: 200 }),
  ]);
  const updates = (view: Holder, id: string): number => view.about(id).length - 1;
  const startMs = performance.now();
  let frames = 0;
  await stage.talk.until('updates at full relevance', async () => {
    for (const walker of walkers) walker.move({ x: walker.x + (frames % 80 < 40 ? 0.07 : -0.07) });
    frames++;
    await stage.sleep(TICK_MS / 2);
    const fewest = Math.min(updates(facing, 'ahead'), updates(facing, 'close'), updates(fading, 'close'));
    return fewest < 30 && `only ${fewest} have come`;
  });
  const seconds = (performance.now() - startMs) / 1000;
  const atMost = (option: string, count: number, most: number): void =>
    check(option, count > most && `${count} updates came in ${seconds.toFixed(1)} s, and ${Math.floor(most)} may`);
  atMost('intervalMs', updates(slow, 'ahead'), seconds / 0.13 + 3);
  atMost('fovDegrees', updates(facing, 'behind'), 3);
  atMost('attenuate', updates(fading, 'corner'), 3);
  // An update takes a byte at least.
  atMost('maxBytesPerSecond', budgeted.fired('update').length, 200 * (seconds + 1));
  await slow.holds(Object.fromEntries(walkers.slice(0, 4).map(({ id, x }) => [id, { x }])));
}

export const VIEWS: Scenario[] = [
  { name: 'views', about: 'ten kinds of view of a moving crowd, on one node', play: views },
  { name: 'rates', about: 'intervals, relevance and budgets, with poses still exact', play: rates },
  { name: 'changes', about: 'what an update says has changed, margins, and the last write', play: changes },
  { name: 'following', about: 'views whose target comes and goes, and lists to follow', play: following },
  { name: 'walls', about: "a map's walls, doors, and views through both", play: walls },
];
