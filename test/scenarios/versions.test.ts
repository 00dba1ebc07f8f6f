import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { record, simScene } from '../support/scene.js';

const SETUPS = ENGINE_NAMES.flatMap((engine) => [1, 2].map((brokers) => ({ engine, brokers })));

describe.each(SETUPS)('under $engine on $brokers broker(s)', ({ engine, brokers }) => {
  test('an object made and changed in the tick in which a view opens enters once, changed', async () => {
    const { sim, owner, viewer } = await simScene({ brokers, world: { engine } });
    await sim.advance(50 - (sim.now % 50));
    const a = owner.spawn({ id: 'A', type: 'thing', x: 0, y: 0, props: { hits: 0 } });
    const view = viewer.view({ x: 0, y: 0, range: 10 });
    const fired = record(view);
    await sim.advance(5);
    a.set({ hits: a.props.hits + 1 });
    await sim.settle();
    expect([fired(), view.objects.get('A').props]).toEqual([['enter A'], { hits: 1 }]);
  });

  test.each([10, 1000])(
    'an object of %d bytes that changes while its first copy travels never steps back',
    async (size) => {
      for (let lagMs = 0; lagMs < 400; lagMs += 20) {
        const { sim, owner, viewer } = await simScene({ brokers, world: { engine }, delayMs: 30 });
        const body = (version: number) => ({ version, filler: String(version).repeat(size) });
        const a = owner.spawn({ id: 'A', type: 'thing', x: 1, y: 0, props: body(1) });
        await a.ready;
        const seen = [];
        const see = ({ x, props }) => seen.push([x, props.version]);
        viewer.view({ x: 0, y: 0, range: 10 }).on('enter', see).on('update', see);
        await sim.advance(lagMs);
        a.set(body(2));
        a.move({ x: 2 });
        await sim.settle();
        expect([`[[2,2]]`, `[[1,1],[2,2]]`], `after ${lagMs} ms`).toContain(JSON.stringify(seen));
      }
    },
  );

  test('a spectator who changes props while cycling through players ends on the latest of them', async () => {
    for (let offsetMs = 0; offsetMs < 50; offsetMs += 2) {
      const { sim, owner, viewer } = await simScene({ brokers, world: { engine }, delayMs: 5 });
      const [a] = [...'abcde'].map((id) => owner.spawn({ id, type: 'thing', x: 0, y: 0, props: { hp: 1 } }));
      const view = viewer.view({ follow: 'a', range: 10, props: [] });
      await sim.settle();
      await sim.advance(offsetMs);
      void view.update({ follow: 'b', props: undefined });
      for (const [afterMs, follow] of [[30, 'c'], [10], [30, 'd'], [40, 'e']] as const) {
        await sim.advance(afterMs);
        if (follow) void view.update({ follow });
        else a.set({ hp: 2 });
      }
      await sim.settle();
      expect(view.objects.get('a').props, `after ${offsetMs} ms`).toEqual({ hp: 2 });
    }
  });

  test('a body that changes at every tick is still shown, and ends on its last value', async () => {
    const { sim, owner, viewer } = await simScene({ brokers, world: { engine }, delayMs: 30 });
    const a = owner.spawn({ id: 'A', type: 'thing', x: 0, y: 0, props: { version: 0 } });
    const versions = [];
    viewer.view({ x: 0, y: 0, range: 10 }).on('update', ({ props }) => versions.push(props.version));
    for (let version = 1; version <= 100; version++) {
      a.set({ version, filler: String(version).repeat(500) });
      await sim.advance(50);
    }
    expect(versions.length).toBeGreaterThan(10);
    await sim.settle();
    expect(versions).toEqual([...new Set(versions)].sort((a, b) => a - b));
    expect(versions.at(-1)).toBe(100);
  });
});

test.each(ENGINE_NAMES)('under %s, a move is seen after a rest of more ticks than 16 bits count', async (engine) => {
  const { sim, owner, viewer } = await simScene({ tickMs: 1, delayMs: 0, world: { engine } });
  const [a, busy] = ['A', 'busy'].map((id, i) => owner.spawn({ id, type: 'thing', x: 5000 * i, y: 0 }));
  const view = viewer.view({ x: 0, y: 0, range: 10 });
  await sim.settle();
  const fired = record(view);
  for (let tick = 0; tick < 2 ** 16 + 10; tick++) {
    busy.move({ x: 5000 + (tick % 2) });
    await sim.advance(1);
  }
  expect(sim.brokers[0].stats().ticks).toBeGreaterThan(2 ** 16);
  a.move({ x: 1 });
  await sim.settle();
  expect([fired(), view.objects.get('A').x]).toEqual([['update A'], 1]);
});
