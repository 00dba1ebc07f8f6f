import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { thrownBy } from '../support/failures.js';
import { record, simScene } from '../support/scene.js';
import { gapsIn, jiggle, thing, timesOf } from './walking.js';

const PLACES = { close: [-30, 0], mid: [80, 0], far: [100, 0], edge: [119, 0], side: [0, 80], behind: [-80, 0] };
const CIRCLE = { range: 120, shape: 'circle', intervalMs: 250 } as const;
const A3 = { ...CIRCLE, fovDegrees: 180, criticalRange: 40, attenuate: true };

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  async function scene(options) {
    const { sim, owner, viewer } = await simScene({ world: { engine } });
    const masters = Object.entries(PLACES).map(([id, [x, y]]) => owner.spawn(thing(id, x, y)));
    const me = viewer.spawn(thing('me'));
    const view = viewer.view({ follow: me, ...options });
    await sim.settle();
    return { sim, owner, masters, me, view, times: timesOf(sim, view) };
  }

  test.each([
    ['a circle', CIRCLE, [250, 250, 250, 250, 250, 250]],
    ['an attenuated circle', { ...CIRCLE, criticalRange: 40, attenuate: true }, [250, 500, 1000, 2000, 500, 500]],
    ['a field of view', { ...CIRCLE, fovDegrees: 180 }, [2000, 250, 250, 250, 250, 2000]],
    ['A3', A3, [250, 500, 1000, 2000, 500, 2000]],
    ['A3 facing a given heading', { ...A3, heading: Math.PI, maxIntervalMs: 4000 }, [250, 4000, 4000, 4000, 500, 500]],
    ['attenuation of the tick', { range: 120, criticalRange: 40, attenuate: true }, [50, 100, 200, 2000, 100, 100]],
  ])('%s gives each object the interval divided by its relevance', async (_name, options, intervals) => {
    const { sim, masters, times } = await scene(options);
    await jiggle(sim, masters, 20_000);
    const measured = Object.keys(PLACES).map((id) => (times[id].at(-1) - times[id][1]) / (times[id].length - 2));
    expect(measured.map(Math.round)).toEqual(intervals);
  });

  test('turning round brings a waiting update forward, and the followed object is never thinned', async () => {
    const { sim, masters, me, times } = await scene({ ...A3, maxIntervalMs: 60_000 });
    await jiggle(sim, [...masters, me], 1000);
    expect([times.behind?.length ?? 0, times.me.length]).toEqual([expect.toBeOneOf([0, 1]), 20]);
    times.behind = [];
    me.move({ heading: Math.PI });
    await sim.advance(110);
    expect(times.behind).toHaveLength(1);
  });

  test('maxItems holds the nearest, and changes as they do', async () => {
    const { sim, masters, view } = await scene({ range: 120, maxItems: 3, intervalMs: 5000 });
    const fired = record(view);
    const changes = async () =>
      (await sim.settle()) ??
      fired()
        .filter((line) => !line.startsWith('update'))
        .sort();
    expect([...view.objects.keys()].sort()).toEqual(['behind', 'close', 'me']);
    masters[2].move({ x: 50 });
    expect(await changes()).toEqual(['enter far', 'leave behind out-of-view']);
    masters[0].destroy();
    expect(await changes()).toEqual(['enter behind', 'leave close destroyed']);
    await view.update({ maxItems: undefined });
    expect(view.objects.size).toBe(6);
  });

  test('with a margin, two at nearly the same distance do not take turns at the last place', async () => {
    const { sim, masters, view } = await scene({ range: 120, maxItems: 3, margin: 5 });
    const fired = record(view);
    for (const x of [78, 82, 76]) {
      masters[1].move({ x });
      await sim.settle();
    }
    expect(fired()).toEqual([]);
    masters[1].move({ x: 74 });
    await sim.settle();
    expect(fired().sort()).toEqual(['enter mid', 'leave behind out-of-view']);
  });

  test.each([600, 3000])(
    'a budget of %d bytes a second is kept, favours the near, and starves nothing',
    async (maxBytesPerSecond) => {
      const { sim, owner, viewer } = await simScene({ world: { engine } });
      const masters = Array.from({ length: 100 }, (_, i) => owner.spawn(thing(String(i), i, 5)));
      const view = viewer.view({ x: 0, y: 0, range: 100, maxBytesPerSecond });
      const times = timesOf(sim, view);
      await jiggle(sim, masters, 3000);
      const written = () => sim.brokers[0].stats().bytes.toNodes.total;
      const before = written();
      await jiggle(sim, masters, 30_000);
      const share = (written() - before) / 30 / maxBytesPerSecond;
      expect(share).toBeGreaterThan(0.85);
      expect(share).toBeLessThanOrEqual(1.01);
      expect(times[0].length).toBeGreaterThan(2.5 * times[99].length);
      expect(times[99].length).toBeGreaterThan(5);
      await sim.advance(3000);
      for (const { id, heading } of masters) expect(view.objects.get(id).heading).toBeCloseTo(heading, 2);
    },
  );
});

test('one large change does not freeze a view with a budget, and the budget still holds', async () => {
  const { sim, owner, viewer } = await simScene({});
  const [near, big] = [owner.spawn(thing('near', 1, 1)), owner.spawn(thing('big', 90, 90))];
  const view = viewer.view({ x: 0, y: 0, range: 100, maxBytesPerSecond: 1000 });
  await view.ready;
  const times = timesOf(sim, view);
  for (let second = 0; second < 100; second++) {
    big.set({ note: String(second).padEnd(10_000) });
    await jiggle(sim, [near], 1000);
  }
  expect(Math.max(...gapsIn(times.near))).toBeLessThanOrEqual(200);
  expect(times.big.length).toBeGreaterThan(5);
  expect(sim.brokers[0].stats().bytes.toNodes.total).toBeLessThan(100 * 1000 + 10_000);
});

test('a plain watch takes the same options, on its own axes', async () => {
  const { sim, ownerNode, viewerNode } = await simScene({ brokers: 2 });
  const lead = ownerNode.state('vans', 'lead', { lat: 45, lon: -73, heading: Math.PI / 2 });
  const vans = Object.entries({ ahead: 0.5, behind: -0.5, distant: 0.9 }).map(([key, by]) =>
    ownerNode.state('vans', key, { lat: 45, lon: -73 + by }),
  );
  const options = {
    axes: ['lat', 'lon'],
    follow: lead,
    range: 1,
    intervalMs: 100,
    attenuate: true,
    fovDegrees: 90,
    maxItems: 3,
  } as const;
  const times = timesOf(sim, viewerNode.watch('vans', {}, options));
  const unfocused = timesOf(sim, (await sim.connect()).watch('vans', {}, { intervalMs: 500 }));
  for (let load = 0; load < 200; load++) {
    for (const van of vans) van.set({}, { load });
    await sim.advance(50);
  }
  expect([times.ahead.length, times.behind.length, times.distant, unfocused.distant.length]).toEqual([
    49,
    4,
    undefined,
    19,
  ]);
});

test.each([
  [{ criticalRange: 11 }, 'view.criticalRange: 11 is past the range, which is 10'],
  [{ intervalMs: 500, maxIntervalMs: 400 }, 'view.maxIntervalMs: 400 is less than intervalMs, which is 500'],
  [{ intervalMs: -1 }, 'view.intervalMs: expected 0 or more, got -1'],
  [{ fovDegrees: 361 }, 'view.fovDegrees: expected more than 0 and at most 360, got 361'],
  [{ attenuate: 'yes' }, 'view.attenuate: expected true or false, got "yes"'],
  [{ maxBytesPerSecond: 0 }, 'view.maxBytesPerSecond: expected 1 or more, got 0'],
  [{ maxItems: 1.5 }, 'view.maxItems: expected a whole number, got 1.5'],
])('the options %j are refused by name', async (options, message) => {
  const { viewer } = await simScene({});
  expect(thrownBy(() => viewer.view({ x: 0, y: 0, range: 10, ...options } as never))).toBe(
    `invalid-argument: ${message}`,
  );
});

test('an update that contradicts an earlier option is refused, and so is relevance with no centre', async () => {
  const { viewer, viewerNode } = await simScene({});
  const view = viewer.view({ x: 0, y: 0, range: 10, criticalRange: 8, attenuate: true });
  expect(() => view.update({ range: 5 })).toThrow('view.criticalRange: 8 is past the range, which is 5');
  expect(() => viewerNode.watch('t', {}, { maxItems: 3 })).toThrow('watch.maxItems: needs a centre');
});
