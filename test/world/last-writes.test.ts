import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { simScene, wireScene } from '../support/scene.js';
import { firings } from './stage.js';

const BAG = 'x'.repeat(600);
const HERE = { x: 0, y: 0, range: 10 };
const monster = (more = {}) => ({ id: 'm', type: 'monster', x: 0, y: 0, props: { hp: 9, armour: 1 }, ...more });

function leavesOf(view) {
  const leaves = [];
  view.on('leave', ({ x, props, tags, private: own }, reason) => leaves.push({ x, props, tags, own, reason }));
  return leaves;
}

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  async function scene(options = {}) {
    const sim = createSim({ brokers: 2, logLevel: 'silent', ...options, world: { engine, ...options.world } });
    const connect = (broker, more = {}) => sim.connect({ broker, ...more });
    const viewerNode = await connect(sim.brokers.length - 1);
    return { sim, connect, viewerNode, owner: await (await connect(0)).join(), viewer: await viewerNode.join() };
  }

  test.each([
    ['one broker', { brokers: 1 }, {}],
    ['a tree of brokers', { brokers: 3, routing: { kind: 'drtree' } }, {}],
    ['a slow rate', {}, { intervalMs: 60_000 }],
    ['A3', {}, { attenuate: true, intervalMs: 1000 }],
    ['a budget', {}, { maxBytesPerSecond: 1 }],
    ['DynFilter', { dynfilter: { quotaBytes: 1, unitMs: 100, cellSize: 1, maxRatio: 0.99 } }, {}],
  ])('a leave by destroy carries the last write, with %s', async (_, options, pace) => {
    const { sim, owner, viewer, viewerNode } = await scene(options);
    await owner.host();
    const master = owner.spawn(monster({ props: { hp: 9, armour: 1, name: 'orc' } }));
    const avatar = owner.spawn(monster({ id: 'a', boundTo: viewerNode.id, private: { gold: 1 } }));
    const leaves = leavesOf(viewer.view({ ...HERE, ...pace }));
    await sim.advance(600);
    for (const x of [3, 4, 5, 6]) {
      master.move({ x });
      master.set({ bag: BAG + x });
      await sim.advance(60);
    }
    master.move({ x: 7 });
    master.set({ hp: 0, armour: undefined });
    master.setTags({ dead: true });
    master.destroy();
    await sim.advance(100);
    avatar.setPrivate({ gold: 0 });
    avatar.destroy();
    await sim.advance(100);
    expect(leaves).toEqual([
      { x: 7, props: { hp: 0, name: 'orc', bag: `${BAG}6` }, tags: { dead: true }, own: {}, reason: 'destroyed' },
      { x: 0, props: { hp: 9, armour: 1 }, tags: {}, own: { gold: 0 }, reason: 'destroyed' },
    ]);
  });

  test('each view of a node is shown the last write only if it may see it', async () => {
    const { sim, owner, viewer } = await scene();
    const master = owner.spawn(monster({ tags: { team: 'red' } }));
    const views = [{ range: 30, props: ['hp'] }, {}, { range: 30, where: { team: 'red' } }, { x: 12, range: 2 }].map(
      (options) => viewer.view({ ...HERE, ...options }),
    );
    await sim.advance(600);
    const [fired, leaves] = [views.map(firings), views.map(leavesOf)];
    master.move({ x: 10.5 });
    master.set({ hp: 0, armour: 0 });
    master.setTags({ team: 'blue' });
    master.destroy();
    await sim.advance(200);
    const leave = 'leave m destroyed';
    expect(fired.map((take) => take())).toEqual([['update m pose+props+tags', leave], [leave], [leave], []]);
    expect(leaves.flat().map(({ x, props }) => [x, props])).toEqual([
      [10.5, { hp: 0 }],
      [0, { hp: 9, armour: 1 }],
      [0, { hp: 9, armour: 1 }],
    ]);
  });

  test('a view comes to rest where the object that it follows was last written to be', async () => {
    const { sim, owner, viewer } = await scene();
    const master = owner.spawn(monster());
    owner.spawn({ id: 'far', type: 'tree', x: 905, y: 0 });
    const view = viewer.view({ follow: 'm', range: 10 });
    const leaves = leavesOf(view);
    await sim.advance(600);
    master.move({ x: 900 });
    master.destroy();
    await sim.advance(600);
    expect([leaves.map(({ x, reason }) => [x, reason]), [...view.objects.keys()]]).toEqual([
      [[900, 'destroyed']],
      ['far'],
    ]);
  });

  test('the last write comes before the next object with that id', async () => {
    const { sim, owner, viewer } = await scene({ brokers: 1 });
    const master = owner.spawn(monster());
    const view = viewer.view(HERE);
    await sim.advance(600);
    const fired = firings(view);
    master.set({ hp: 0 });
    master.destroy();
    owner.spawn(monster());
    await sim.advance(600);
    expect(fired()).toEqual(['update m props', 'leave m destroyed', 'enter m']);
  });

  test('a congested viewer gets the last write when it has caught up', async () => {
    const { sim, owner, connect } = await scene({ limits: { congestionBytes: 1024 } });
    const node = await connect(1, { link: { bytesPerSecond: 10_000 } });
    const master = owner.spawn(monster());
    const leaves = leavesOf((await node.join()).view(HERE));
    await sim.advance(600);
    owner.broadcast('noise', HERE, 'x'.repeat(10_000));
    await sim.advance(100);
    master.move({ x: 1 });
    await sim.advance(100);
    master.set({ hp: 0 });
    master.destroy();
    await sim.advance(2000);
    expect(leaves).toMatchObject([{ x: 1, props: { hp: 0 }, reason: 'destroyed' }]);
  });

  test.each([
    [1, 0, 0],
    [2, 0, 1],
    [2, 1, 0],
    [3, 1, 2],
  ])('an object that is destroyed as it arrives leaves as destroyed: %i, %i, %i', async (brokers, to, at) => {
    const { sim, owner, connect } = await scene({ brokers, delayMs: 0 });
    const [heirNode, viewerNode] = [await connect(to), await connect(at)];
    const heir = await heirNode.join();
    await Promise.all([owner.host(), heir.host()]);
    heir.on('gain', (master) => {
      master.move({ x: 7 });
      master.set({ hp: 0 });
      master.destroy();
    });
    const leaves = leavesOf((await viewerNode.join()).view(HERE));
    for (let round = 0; round < 5; round++) {
      const master = owner.spawn(monster());
      await sim.advance(407);
      await master.transfer(heirNode.id);
      await sim.advance(200);
      expect(leaves.splice(0)).toMatchObject([{ x: 7, props: { hp: 0 }, reason: 'destroyed' }]);
    }
  });
});

test('a deleted state leaves a watch with its last value', async () => {
  const { sim, ownerNode, viewerNode } = await simScene({ brokers: 2 });
  const states = ['stays', 'goes'].map((key) => ownerNode.state('vans', key, { x: 0, y: 0, free: true }, { load: 1 }));
  const leaves = [];
  viewerNode
    .watch('vans', { free: true }, { intervalMs: 60_000 })
    .on('leave', ({ key, attrs, data }, reason) => leaves.push([key, attrs.x, data.load, reason]));
  await sim.advance(300);
  for (const state of states) {
    state.set({ x: 5, free: state.key === 'stays' }, { load: 2 });
    state.delete();
    await sim.advance(100);
  }
  expect(leaves).toEqual([
    ['stays', 5, 2, 'destroyed'],
    ['goes', 0, 1, 'destroyed'],
  ]);
});

test.each([
  ['behind a wall', { x: 8 }, {}],
  ['out of range', { x: 1, y: 30 }, {}],
  ['out of the rule', { x: 2 }, { cloaked: true }],
])('a last write that takes an object %s is not on the wire', async (_, to, props) => {
  const map = `type octile\nheight 40\nwidth 10\nmap\n${'.....@....\n'.repeat(40)}`;
  const interest = (viewer, object) => !object.props.cloaked && viewer.id === 'me';
  const file = join(await mkdtemp(join(tmpdir(), 'earshot-')), 'wall.map');
  onTestFinished(() => rm(dirname(file), { recursive: true }));
  await writeFile(file, map);
  const { owner, viewer, timesOnWire } = await wireScene({ world: { engine: 'object', map: file, interest } });
  const [me, other] = ['me', 'other'].map((id) => owner.spawn(monster({ id, x: 1, y: 1 })));
  await Promise.all([me.ready, other.ready]);
  const view = viewer.view({ follow: 'me', range: 10 });
  await view.ready;
  for (const master of [other, me]) {
    const left = new Promise((resolve) => view.on('leave', resolve));
    master.set({ note: `last word of ${master.id}` });
    if (master === other) {
      master.move(to);
      master.set(props);
    }
    master.destroy();
    await left;
  }
  expect([timesOnWire('last word of other'), timesOnWire('last word of me')]).toEqual([0, 1]);
});
