import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { gapsIn, jiggle, thing, timesOf } from '../rates/walking.js';
import { record, simScene, wireScene } from '../support/scene.js';

const SETUPS = ENGINE_NAMES.flatMap((engine) => [1, 2].map((brokers) => ({ engine, brokers })));

describe.each(SETUPS)('under $engine on $brokers broker(s)', ({ engine, brokers }) => {
  async function scene(options) {
    const parts = await simScene({ brokers, world: { engine } });
    const a = parts.owner.spawn(thing('A', 1));
    const view = parts.viewer.view({ x: 0, y: 0, range: 10, ...options });
    await parts.sim.settle();
    return { ...parts, a, view, times: timesOf(parts.sim, view) };
  }

  test.each([10, 1000])(
    'a nudge and a property of %d bytes within one interval both arrive, with no further write',
    async (size) => {
      const { sim, a, view } = await scene({ intervalMs: 1000 });
      await jiggle(sim, [a], 1200);
      a.move({ x: 1.01 });
      await sim.advance(100);
      a.set({ note: 'x'.repeat(size) });
      await sim.advance(1300);
      expect(view.objects.get('A')).toMatchObject({ x: 1.01, props: { note: 'x'.repeat(size) } });
    },
  );

  test.each([
    [130, 50],
    [250, 100],
    [70, 10],
  ])(
    'an interval of %d ms has that rate with a move every %d ms, and no burst after a pause',
    async (intervalMs, stepMs) => {
      const { sim, a, times } = await scene({ intervalMs });
      await jiggle(sim, [a], 26_000, stepMs);
      expect(Math.abs(times.A.length - 26_000 / intervalMs)).toBeLessThanOrEqual(2);
      await sim.advance(5000);
      times.A.length = 0;
      await jiggle(sim, [a], 1000, stepMs);
      expect(times.A.length).toBeLessThanOrEqual(Math.ceil(1000 / intervalMs));
      expect(Math.min(...gapsIn(times.A))).toBeGreaterThan(intervalMs - Math.max(50, stepMs) - 1);
    },
  );

  test('an interval changed up, and then down partway through one, goes on at the new rate', async () => {
    const { sim, a, view, times } = await scene({ intervalMs: 100 });
    await jiggle(sim, [a], 500);
    await view.update({ intervalMs: 2000 });
    times.A.length = 0;
    await jiggle(sim, [a], 700);
    expect(times.A).toEqual([]);
    void view.update({ intervalMs: 200 });
    await jiggle(sim, [a], 2000);
    expect(gapsIn(times.A)).toEqual(Array(9).fill(200));
  });

  test.each([{ intervalMs: 5000 }, { maxBytesPerSecond: 1 }])(
    'with %j, enters, leaves, broadcasts and calls do not wait',
    async (options) => {
      const { sim, owner, a, view } = await scene(options);
      const fired = record(view);
      const heard = [];
      view.on('broadcast', ({ name }) => heard.push(name));
      owner.handle('thing', 'open', (master) => master.set({ isOpen: true }));
      const within = async (act: () => void) => {
        act();
        await sim.advance(300);
        return fired().filter((line) => !line.startsWith('update'));
      };
      await jiggle(sim, [a], 500);
      expect(await within(() => a.move({ x: 10.5 }))).toEqual(['leave A out-of-view']);
      expect(await within(() => a.move({ x: 9.5 }))).toEqual(['enter A']);
      expect(await within(() => a.move({ x: 5 }))).toEqual([]);
      expect(await within(() => view.update({ x: -4 }))).toEqual([]);
      expect(await within(() => view.update({ x: -5.5 }))).toEqual(['leave A out-of-view']);
      await view.update({ x: 0 });
      const before = sim.now;
      owner.broadcast('bang', a);
      await view.objects.get('A').call('open');
      expect([view.objects.get('A').props, heard, sim.now - before < 50]).toEqual([{ isOpen: true }, ['bang'], true]);
    },
  );

  test('of two views on one node, the faster sets the pace of what they share', async () => {
    const { sim, viewer, a, times } = await scene({ intervalMs: 1000 });
    const fast = viewer.view({ x: 0, y: 0, range: 10, intervalMs: 200 });
    await fast.ready;
    await jiggle(sim, [a], 2000);
    expect(new Set(gapsIn(times.A))).toEqual(new Set([200]));
    await fast.close();
    times.A.length = 0;
    await jiggle(sim, [a], 4000);
    expect(new Set(gapsIn(times.A))).toEqual(new Set([1000]));
  });
});

test.each(ENGINE_NAMES)(
  'under %s, no byte of a rejected object goes to a thinned view or its plain twin',
  async (engine) => {
    const { owner, viewer, timesOnWire } = await wireScene({ world: { engine } });
    const masters = ['red', 'blue'].map((team) => owner.spawn({ ...thing(`${team}-id`), tags: { team } }));
    const views = [undefined, 60].map((intervalMs) =>
      viewer.view({ x: 0, y: 0, range: 9, where: { team: 'red' }, intervalMs }),
    );
    for (const x of [1, 2, 3]) {
      for (const master of masters) master.move({ x });
      for (const master of masters) master.set({ note: `${master.tags.team}-${x}` });
      await expect.poll(() => views.map((view) => view.objects.get('red-id')?.x)).toEqual([x, x]);
    }
    expect([timesOnWire('red-3') > 0, timesOnWire('blue')]).toEqual([true, 0]);
  },
);
