import { expect, it, onTestFinished, vi } from 'vitest';
import { MOST_LISTED } from '../../broker/admin/inspector/object-reports.js';
import { BrokerCore } from '../../broker/core.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { seededRandom } from '../../testing/random.js';
import { AUTH, tokenFor } from '../access/tokens.js';

const WALL = [
  [60, 20],
  [62, 20],
  [62, 80],
  [60, 80],
];
const map = { width: 400, height: 100, walls: [WALL] };

/** The first broker is asked, the viewer is on the second, and the objects' owner on the third. */
async function cluster(options = {}, tokens = []) {
  const joined = vi.spyOn(BrokerCore.prototype, 'join');
  onTestFinished(() => joined.mockRestore());
  const sim = createSim({ brokers: 3, ...options });
  const [viewer, owner] = [
    await sim.connect({ broker: sim.brokers[1], token: tokens[0] }),
    await sim.connect({ broker: sim.brokers[2], token: tokens[1] }),
  ];
  const [eyes, world] = [await viewer.join(), await owner.join()];
  async function survey(object?: string, question = {}) {
    const asking = joined.mock.contexts[0].surveyor.survey({ world: 'main', node: viewer.id, ...question }, object);
    await sim.advance(40);
    const answer = await asking;
    return { ...answer, focus: answer.brokers.find(({ focus }) => focus)?.focus };
  }
  const verdictOn = async (id: string) => Object.values((await survey(id)).focus.verdict).join(': ');
  async function search(text: string) {
    const asking = joined.mock.contexts[0].surveyor.search(text);
    await sim.advance(200);
    return asking;
  }
  return { sim, viewer, owner, eyes, world, survey, verdictOn, search };
}

it.each(ENGINE_NAMES)('%s: what a node is said to see is what its view holds', async (engine) => {
  const { sim, eyes, world, survey } = await cluster({ world: { engine, map } });
  const random = seededRandom(3);
  for (let i = 0; i < 150; i++) world.spawn({ id: `o${i}`, type: 'rock', x: 120 * random(), y: 100 * random() });
  const view = eyes.view({ follow: eyes.spawn({ id: 'me', type: 'player', x: 40, y: 50 }), range: 35 });
  await sim.advance(1000);
  const { focus, brokers } = await survey();
  expect(view.objects.size).toBeGreaterThan(30);
  expect(focus.held.flatMap(([id, , isSeen]) => (isSeen ? id : [])).sort()).toEqual([...view.objects.keys()].sort());
  expect(focus.held.length > view.objects.size).toBe(engine === 'area' || engine === 'tile');
  expect(focus.views).toMatchObject([{ follows: 'me', centre: { x: 40, y: 50 }, range: 35 }]);
  expect(brokers.map(({ objects }) => objects.ids.length).sort()).toEqual([0, 1, 150]);
});

it.each(ENGINE_NAMES)('%s: it says why an object is not seen', async (engine) => {
  const { sim, viewer, eyes, world, verdictOn } = await cluster({ world: { engine, map } });
  const places = { near: 45, next: 50, walled: 70, far: 390 };
  for (const [id, x] of Object.entries(places)) world.spawn({ id, type: 'rock', x, y: 50, tags: { team: 'red' } });
  world.spawn({ id: 'blue', type: 'rock', x: 41, y: 50, tags: { team: 'blue' } });
  await sim.advance(200);
  expect(await verdictOn('near')).toMatch(/^no-view/);
  const view = eyes.view({ follow: 'me', range: 35, where: { team: 'red' }, maxItems: 1 });
  await sim.advance(200);
  expect(await verdictOn('near')).toBe('no-centre: The view follows "me", which does not exist.');
  eyes.spawn({ id: 'me', type: 'player', x: 40, y: 50 });
  await sim.advance(1000);
  expect([...view.objects.keys()]).toEqual(['near']);
  expect(await verdictOn('near')).toMatch(/^seen/);
  expect(await verdictOn('next')).toMatch(/^max-items/);
  expect(await verdictOn('walled')).toMatch(/^wall/);
  expect(await verdictOn('far')).toBe("range: It is 350 away along x, and the view's range is 35.");
  expect(await verdictOn('blue')).toMatch(/^filter: .* tag team "red"; it has "blue"/);
  sim.drop(viewer, 1000);
  await sim.advance(20);
  expect(await verdictOn('near')).toMatch(/^disconnected/);
});

it.each(ENGINE_NAMES)('%s: on open ground, a circle has no corners and no margin is out of range', async (engine) => {
  const { sim, eyes, world, survey, verdictOn } = await cluster({ world: { engine } });
  const places = { inside: [20, 20], corner: [30, 30], margin: [37, 0], rim: [0, 40.01] };
  for (const [id, [x, y]] of Object.entries(places)) world.spawn({ id, type: 'rock', x, y });
  eyes.spawn({ id: 'me', type: 'player', x: 0, y: 0 });
  for (const centre of [{ follow: 'me' }, { x: 0, y: 0 }]) {
    const view = eyes.view({ ...centre, range: 35, margin: 5, shape: 'circle' });
    await sim.advance(1000);
    expect([...view.objects.keys()].sort()).toEqual(['inside', 'me']);
    expect((await survey()).focus.views).toMatchObject([{ range: 35, isCircle: true, centre: { x: 0, y: 0 } }]);
    expect(await verdictOn('inside')).toMatch(/^seen/);
    expect(await verdictOn('corner')).toBe("range: It is 42.43 away, and the view's range is 35.");
    expect(await verdictOn('margin')).toMatch(
      engine === 'area' || engine === 'tile' ? /^edge/ : /^range: It is 37 away/,
    );
    expect(await verdictOn('rim')).toMatch(/^range: It is 40.01 away/);
    view.close();
  }
  eyes.view({ follow: 'me', range: 35 });
  await sim.advance(1000);
  expect((await survey()).focus.views).toMatchObject([{ range: 35, isCircle: false, isEstimate: false }]);
});

it.each(ENGINE_NAMES)('%s: it blames a door and a height, and not for a view through walls', async (engine) => {
  const { sim, eyes, world, survey, verdictOn } = await cluster({ world: { engine } });
  const wall: [number, number][] = [
    [0, -1],
    [0, 1],
  ];
  const door = world.spawn({ id: 'door', type: 'door', x: 5, y: 0, wall });
  world.spawn({ id: 'mate', type: 'player', x: 10, y: 0, z: 1 });
  world.spawn({ id: 'bat', type: 'bat', x: -5, y: 0, z: 4.01 });
  const view = eyes.view({ follow: eyes.spawn({ id: 'me', type: 'player', x: 0, y: 0, z: 1 }), range: 20, height: 3 });
  await sim.advance(1000);
  expect(await verdictOn('mate')).toMatch(/^wall: .* such as a door/);
  expect(await verdictOn('bat')).toBe("range: It is 3.01 above, and the view's height is 3.");
  expect((await survey()).brokers.flatMap(({ doors }) => doors)).toEqual([[500, -100, 500, 100]]);
  door.setWall();
  await sim.advance(500);
  expect(await verdictOn('mate')).toMatch(/^seen/);
  door.setWall(wall);
  void view.update({ lineOfSight: false });
  await sim.advance(500);
  expect(await verdictOn('mate')).toMatch(/^seen/);
});

it('finds an object in another world, and judges it there once the node looks there', async () => {
  const { sim, viewer, owner, eyes, survey, verdictOn } = await cluster();
  (await owner.join('cave')).spawn({ id: 'troll', type: 'troll', x: 0, y: 0 });
  eyes.view({ x: 0, y: 0, range: 10 });
  await sim.advance(500);
  expect((await survey('troll')).object.space).toEqual({ kind: 'world', name: 'cave' });
  expect(await verdictOn('troll')).toBe('other-world: It is in "cave", and the node views only "main".');
  (await viewer.join('cave')).view({ x: 0, y: 0, range: 10 });
  await sim.advance(500);
  expect(await verdictOn('troll')).toMatch(/^seen/);
});

it('judges a watch that has only a filter, and counts the states that have no place', async () => {
  const { sim, viewer, owner, survey } = await cluster();
  for (const [key, attrs] of Object.entries({ cheap: { price: 5 }, dear: { price: 50 }, free: { gift: true } }))
    owner.state('offers', key, attrs);
  viewer.watch('offers', { price: { gte: 0, lt: 10 } });
  await sim.advance(500);
  const { focus, brokers } = await survey('dear', { topic: 'offers', axes: ['price', ''] });
  expect(focus.verdict.text).toBe('The watch asks for price at least 0 and below 10; it has 50.');
  expect(focus.held.map(([key]) => key)).toEqual(['cheap']);
  expect(focus.views).toMatchObject([{ hasRange: false, box: { x0: 0, x1: expect.closeTo(10) } }]);
  expect(brokers.find(({ objectCount }) => objectCount)).toMatchObject({
    objects: { ids: ['cheap', 'dear'] },
    states: { attributes: ['price'], unplaced: ['free'] },
  });
});

it("searches all brokers, puts an exact match before any number of others, and keeps to users' topics", async () => {
  const { sim, viewer, owner, world, search } = await cluster();
  for (let i = 0; i < 100; i++) world.spawn({ id: `rat-${i}`, type: 'rat', x: i, y: 0 });
  owner.state('pets', 'rat', {});
  await sim.advance(500);
  const { hits, hasMore } = await search('rat');
  expect([hits[0], hits.length, hasMore]).toEqual([
    { kind: 'state', name: 'rat', space: { kind: 'topic', name: 'pets' } },
    30,
    true,
  ]);
  expect((await search(viewer.id)).hits).toEqual([{ kind: 'node', name: viewer.id, node: viewer.id }]);
  expect(await search('.*')).toEqual({ hits: [], hasMore: false, absentCount: 0 });
});

it("blames the game's own rule", async () => {
  const { sim, eyes, world, verdictOn } = await cluster({ world: { engine: 'object', interest: () => false } });
  world.spawn({ id: 'spy', type: 'spy', x: 3, y: 4 });
  eyes.view({ x: 0, y: 0, range: 10 });
  await sim.advance(500);
  expect(await verdictOn('spy')).toMatch(/^rule/);
});

it("blames the node's token, and names its user", async () => {
  const grants = { worlds: { main: { views: [{ where: { team: 'red' } }] } } };
  const tokens = [tokenFor('ann', grants), tokenFor('server', { admin: true })];
  const { sim, eyes, world, survey, verdictOn } = await cluster({ auth: AUTH }, tokens);
  for (const team of ['red', 'blue']) world.spawn({ id: team, type: 'flag', x: 1, y: 1, tags: { team } });
  eyes.view({ x: 0, y: 0, range: 10 });
  await sim.advance(500);
  expect(await verdictOn('red')).toMatch(/^seen/);
  expect(await verdictOn('blue')).toMatch(/^filter: The node's token/);
  expect((await survey()).brokers.find(({ focus }) => focus).nodes[0][1]).toBe('ann');
});

it('shows props, and no private data', async () => {
  const plain = await cluster();
  const secrets = { boundTo: plain.viewer.id, private: { gold: 'secret' }, hidden: { plan: 'secret' } };
  plain.world.spawn({ id: 'p', type: 'player', x: 0, y: 0, props: { hp: 9, bag: new Uint8Array(999) }, ...secrets });
  await plain.sim.advance(200);
  const answer = await plain.survey('p');
  expect(answer.object.props).toEqual([
    ['hp', '9'],
    ['bag', '(1002 bytes)'],
  ]);
  expect(JSON.stringify(answer)).not.toContain('secret');
  expect((await plain.survey('nobody')).object).toBeUndefined();
});

it('measures the updates and bytes that the node gets, and stops when nobody asks', async () => {
  const { sim, eyes, world, survey } = await cluster();
  const [fast, slow, muted] = ['fast', 'slow', 'muted'].map((id) => world.spawn({ id, type: 'rock', x: 0, y: 0 }));
  eyes.view({ x: 0, y: 0, range: 100, props: [] });
  await sim.advance(500);
  const home = sim.brokers[1];
  expect(home.stats().tables.taps).toBe(0);
  expect((await survey()).focus.bytesPerSecond).toBeNull();
  const before = home.stats().bytes.toNodes.total;
  for (let step = 1; step <= 30; step++) {
    fast.move({ x: step });
    if (step % 5 === 0) slow.move({ y: step });
    muted.set({ step });
    await sim.advance(100);
  }
  const { focus, brokers } = await survey();
  const rates = Object.fromEntries(focus.held.map(([id, rate]) => [id, Math.round(rate)]));
  expect(rates).toEqual({ fast: 10, slow: 2, muted: 0 });
  expect(Math.round(focus.updatesPerSecond)).toBe(12);
  const { total } = home.stats().bytes.toNodes;
  expect((3 * focus.bytesPerSecond) / (total - before)).toBeCloseTo(1, 1);
  expect(brokers.find((broker) => broker.focus).nodes[0][3]).toBe(total);
  await sim.advance(5100);
  expect(home.stats().tables.taps).toBe(0);
});

it('of too many objects lists those on the screen, and leaves its own bytes out of the links', async () => {
  const { sim, world, survey } = await cluster();
  for (let x = 0; x < MOST_LISTED + 50; x++) world.spawn({ type: 'rock', x, y: 0 });
  await sim.advance(3000);
  const ownerIn = async (question?: object) => (await survey(undefined, question)).brokers.find((b) => b.objectCount);
  const whole = await ownerIn();
  expect([whole.objectCount, whole.objects.ids.length]).toEqual([MOST_LISTED + 50, MOST_LISTED]);
  const part = await ownerIn({ box: { x0: 100 * MOST_LISTED, y0: 0, x1: 1e9, y1: 0 } });
  expect(part.objects.ids).toHaveLength(50);
  for (const [i, { sentBytes }] of part.links.entries())
    expect(sentBytes - whole.links[i].sentBytes).toBeLessThan(1000);
});

it('answers without a broker that has died', async () => {
  const { sim, survey } = await cluster();
  sim.crash(sim.brokers[2]);
  await sim.advance(2500);
  const { brokers } = await survey();
  expect(brokers).toHaveLength(2);
  expect(brokers[0].links.map(({ isSilent }) => isSilent).sort()).toEqual([false, true]);
  await sim.advance(5000);
  expect((await survey()).brokers[0].lost.map(({ id }) => id)).toEqual(
    brokers[0].links.flatMap(({ to, isSilent }) => (isSilent ? to : [])),
  );
});

it('finds a world that has nodes and no objects', async () => {
  const { viewer, search } = await cluster();
  await viewer.createWorld('dungeon-7', {});
  expect((await search('dungeon')).hits).toMatchObject([{ kind: 'world', name: 'dungeon-7' }]);
});

it('judges by a range that is no whole number of quanta under area', async () => {
  const { sim, eyes, world, verdictOn } = await cluster({ world: { engine: 'area' } });
  world.spawn({ id: 'rim', type: 'thing', x: 100.01, y: 0 });
  const view = eyes.view({ x: 0, y: 0, range: 100.005 });
  await sim.settle();
  expect([view.objects.size, await verdictOn('rim')]).toEqual([0, expect.stringMatching(/range/)]);
});
