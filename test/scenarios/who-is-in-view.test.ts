import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { record, simScene, wireScene } from '../support/scene.js';

const SETUPS = ENGINE_NAMES.flatMap((engine) => [1, 2].map((brokers) => ({ engine, brokers })));
const thing = (id: string, x: number, y: number, more = {}) => ({ id, type: 'thing', x, y, ...more });

describe.each(SETUPS)('under $engine on $brokers broker(s)', ({ engine, brokers }) => {
  const scene = () => simScene({ brokers, world: { engine } });

  test('a tag that stops matching gives one leave, and matching again one enter', async () => {
    const { sim, owner, viewer } = await scene();
    const a = owner.spawn(thing('A', 0, 0, { tags: { team: 'red' } }));
    const fired = record(viewer.view({ x: 0, y: 0, range: 10, where: { team: 'red' } }));
    await sim.settle();
    expect(fired()).toEqual(['enter A']);
    a.setTags({ team: 'blue' });
    await sim.settle();
    expect(fired()).toEqual(['leave A out-of-view']);
    a.setTags({ team: 'red' });
    await sim.settle();
    expect(fired()).toEqual(['enter A']);
  });

  test('a view that moves between two resting objects loses one and gains the other whole', async () => {
    const { sim, owner, viewer } = await scene();
    owner.spawn(thing('A', 0, 0));
    owner.spawn(thing('B', 9000, 9000, { heading: Math.PI, props: { hp: 7 }, tags: { team: 'red' } }));
    const view = viewer.view({ x: 0, y: 0, range: 10 });
    await sim.settle();
    const fired = record(view);
    let entered: unknown;
    view.on('enter', (object) => (entered = { ...object }));
    await view.update({ x: 9000, y: 9000 });
    expect(fired()).toEqual(['leave A out-of-view', 'enter B']);
    expect(entered).toMatchObject({ x: 9000, y: 9000, heading: Math.PI, props: { hp: 7 }, tags: { team: 'red' } });
  });

  test('closing one of two views over an object leaves the other with it and its updates', async () => {
    const { sim, owner, viewer } = await scene();
    const a = owner.spawn(thing('A', 0, 0));
    const [v, w] = [viewer.view({ x: 0, y: 0, range: 10 }), viewer.view({ x: 1, y: 1, range: 10 })];
    await sim.settle();
    const [firedV, firedW] = [record(v), record(w)];
    const updatesSent = () => sim.brokers.at(-1).stats().messages.toNodes.update;
    const before = updatesSent();
    a.move({ x: 1 });
    await sim.settle();
    expect([firedV(), firedW(), updatesSent() - before]).toEqual([['update A'], ['update A'], 1]);
    await v.close();
    a.move({ x: 2 });
    await sim.settle();
    expect([firedV(), firedW(), w.objects.get('A').x]).toEqual([[], ['update A'], 2]);
  });

  test('an object that leaves and is destroyed later gives one leave, at the move', async () => {
    const { sim, owner, viewer } = await scene();
    const a = owner.spawn(thing('A', 0, 0));
    const view = viewer.view({ x: 0, y: 0, range: 10 });
    await sim.settle();
    const fired = record(view);
    a.move({ x: 10.5 });
    await sim.settle();
    expect(fired()).toEqual(['leave A out-of-view']);
    a.destroy();
    await sim.settle();
    expect(fired()).toEqual([]);
  });

  test.each([11, 500])('an object that changes outside, at %d, returns with its current state', async (x) => {
    const { sim, owner, viewer } = await scene();
    const a = owner.spawn(thing('A', 0, 0, { props: { hp: 1, old: true } }));
    const view = viewer.view({ x: 0, y: 0, range: 10 });
    await sim.settle();
    const seen = [];
    view
      .on('enter', ({ props }) => seen.push(['enter', props]))
      .on('update', ({ props }) => seen.push(['update', props]));
    for (const step of [{ x }, { hp: 2 }, { hp: 3, old: undefined }, { x: 0 }, { hp: 4 }]) {
      if ('x' in step) a.move(step);
      else a.set(step);
      await sim.settle();
    }
    expect(seen).toEqual([
      ['enter', { hp: 3 }],
      ['update', { hp: 4 }],
    ]);
  });

  test('a jump over a third view fires nothing there', async () => {
    const { sim, owner, viewer } = await scene();
    const a = owner.spawn(thing('A', 0, 0));
    const views = [0, 500, 1000].map((x) => viewer.view({ x, y: 0, range: 10 }));
    await sim.settle();
    const logs = views.map(record);
    a.move({ x: 1000, teleport: true });
    await sim.settle();
    expect(logs.map((fired) => fired())).toEqual([['leave A out-of-view'], [], ['enter A']]);
    expect(views[2].objects.get('A').teleports).toBe(1);
  });

  test.each([
    [-2, 0, 1, 0],
    [0, -2, 0, 1],
    [-102, -102, -99, -99],
  ])('an object at (%d, %d) is in a view at (%d, %d) with range 5', async (ax, ay, x, y) => {
    const { owner, viewer } = await scene();
    await owner.spawn(thing('A', ax, ay)).ready;
    const view = viewer.view({ x, y, range: 5 });
    await view.ready;
    expect([...view.objects.keys()]).toEqual(['A']);
  });

  test('a wobble across the edge by less than the margin gives one enter and no leave', async () => {
    const { sim, owner, viewer } = await scene();
    const a = owner.spawn(thing('A', 11, 0));
    const fired = record(viewer.view({ x: 0, y: 0, range: 10, margin: 2 }));
    await sim.settle();
    expect(fired()).toEqual([]);
    for (const x of [9.5, 11.5, 10, 12, 9, 11]) {
      a.move({ x });
      await sim.settle();
    }
    expect(fired().filter((line) => line !== 'update A')).toEqual(['enter A']);
    a.move({ x: 12.01 });
    await sim.settle();
    expect(fired()).toEqual(['leave A out-of-view']);
  });

  test('what travels with the followed object stays in view, however far they jump', async () => {
    const { sim, owner, viewer } = await scene();
    const [ship, crew] = [owner.spawn(thing('ship', 0, 0)), owner.spawn(thing('crew', 3, 3))];
    const view = viewer.view({ follow: 'ship', range: 5 });
    await sim.settle();
    const fired = record(view);
    for (let step = 1; step <= 30; step++) {
      const x = step * step * 40;
      ship.move({ x });
      crew.move({ x: x + 3 });
      await sim.advance(step % 3 === 0 ? 170 : 35);
    }
    await sim.settle();
    expect(fired().filter((line) => !line.startsWith('update'))).toEqual([]);
    expect(view.objects.get('crew').x).toBe(36_003);
  });
});

describe.each(ENGINE_NAMES)('on the wire under %s', (engine) => {
  test('no byte of an object that a filter rejects reaches the node', async () => {
    const { owner, viewer, timesOnWire } = await wireScene({ world: { engine } });
    const a = owner.spawn(thing('plain-id', 0, 0, { tags: { team: 'red' }, props: { note: 'plain-note' } }));
    const b = owner.spawn(thing('secret-id', 0, 0, { tags: { team: 'blue' }, props: { note: 'secret-note' } }));
    await Promise.all([a.ready, b.ready]);
    const views = [10, 20].map((range) => viewer.view({ x: 0, y: 0, range, where: { team: 'red' } }));
    await Promise.all(views.map((view) => view.ready));
    for (const x of [1, 2, 3]) {
      b.set({ note: `secret-${x}` });
      for (const master of [b, a]) master.move({ x });
      await expect.poll(() => views.map((view) => view.objects.get('plain-id').x)).toEqual([x, x]);
    }
    expect(timesOnWire('plain-note')).toBeGreaterThan(0);
    expect(timesOnWire('secret')).toBe(0);
  });

  test.each([10, 2000])(
    'a change of %d bytes crosses once for two views, and not for a third that leaves it out',
    async (size) => {
      const { owner, viewer, timesOnWire } = await wireScene({ world: { engine } });
      const a = owner.spawn(thing('A', 0, 0));
      await a.ready;
      const views = [['note'], ['note'], []].map((props) => viewer.view({ x: 0, y: 0, range: 10, props }));
      await Promise.all(views.map((view) => view.ready));
      // A view is ready once it has A's body, so the reply to its own request may be yet to come.
      owner.handle(a.type, 'ping', () => {});
      for (let trip = 0; trip < 2; trip++) await views[0].objects.get('A').call('ping');
      const note = 'the-note'.padEnd(size, '.');
      a.set({ note, other: 'unwanted' });
      await expect.poll(() => views.map((view) => view.objects.get('A').props)).toEqual([{ note }, { note }, {}]);
      expect([timesOnWire('the-note'), timesOnWire('unwanted')]).toEqual([1, 0]);
    },
  );
});
