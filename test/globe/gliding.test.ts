import { expect, it } from 'vitest';
import { IntervalEstimator } from '../../client-sdk/pubsub/interval-estimator.js';
import { seededRandom } from '../../testing/random.js';
import { pair, upTo } from '../pubsub/pair.js';
import { gapsIn, thing } from '../rates/walking.js';
import { thrownBy, untyped } from '../support/failures.js';
import { simScene } from '../support/scene.js';
import { metres, moved, type Place } from './model.js';

const FRAMES = 20;

/** Reports the distance that is driven at 10 m/s, about every `gapMs`, and returns what `draw` gives in each frame, with the truth. */
async function drive<T>(sim, gapMs: number, reports: number, report: (metres: number) => void, draw: () => T) {
  const [random, startMs] = [seededRandom(1), sim.now];
  const frames: { drawn: T; atMs: number }[] = [];
  for (const _ of upTo(reports)) {
    const frameMs = (gapMs * (0.97 + 0.06 * random())) / FRAMES;
    for (const _ of upTo(FRAMES)) {
      await sim.advance(frameMs);
      frames.push({ drawn: draw(), atMs: sim.now - startMs });
    }
    report((sim.now - startMs) / 100);
  }
  return frames;
}

/** In metres a second, from the frame `from` on. */
function speedsOf(frames: { atMs: number }[], along: number[], from: number): [least: number, most: number] {
  const times = gapsIn(frames.map(({ atMs }) => atMs));
  const speeds = gapsIn(along)
    .map((step, i) => (1000 * step) / times[i])
    .slice(from);
  return [Math.min(...speeds), Math.max(...speeds)];
}

it.each([
  { gapMs: 1000, start: { lat: 60, lon: 179.9995 }, direction: 0 },
  { gapMs: 10_000, start: { lat: -17, lon: -179.997 }, direction: Math.PI },
  { gapMs: 60_000, start: { lat: 89.98, lon: 30 }, direction: Math.PI / 2 },
])(
  'an item that reports every $gapMs ms glides, over 180 or a pole, and ends on its last report',
  async ({ gapMs, start, direction }) => {
    const { sim, writer, reader } = await pair();
    const van = writer.state('vans', 'van', start);
    const watch = reader.watch('vans', {}, { near: start, radiusMetres: 50_000 });
    await watch.ready;
    await sim.advance(100);
    const item = watch.items.get('van');
    const frames = await drive(
      sim,
      gapMs,
      8,
      (along) => van.set(moved(start, along, direction)),
      () => item.smooth() as Place,
    );
    const along = frames.map(({ drawn }) => metres(start, drawn));
    const [least, most] = speedsOf(frames, along, FRAMES + 3);
    expect([least > 4, most < 13], `${least} to ${most}`).toEqual([true, true]);
    for (const [i, { drawn, atMs }] of frames.entries()) {
      expect(metres(drawn, moved(start, along[i], direction))).toBeLessThan(0.01);
      expect(atMs - 100 * along[i]).toBeLessThan(1.6 * gapMs + 200);
    }
    await sim.advance(2 * gapMs);
    expect(item.smooth()).toEqual(van.attrs);
  },
);

it.each([5000, 60_000])('a replica that moves every %i ms glides', async (gapMs) => {
  const { sim, owner, viewer } = await simScene();
  const master = owner.spawn(thing('A'));
  const view = viewer.view({ x: 0, y: 0, range: 10_000 });
  await sim.settle();
  const frames = await drive(
    sim,
    gapMs,
    7,
    (x) => master.move({ x }),
    () => view.objects.get('A').smooth().x,
  );
  const [least, most] = speedsOf(
    frames,
    frames.map(({ drawn }) => drawn),
    2 * FRAMES + 2,
  );
  expect([least > 4, most < 13], `${least} to ${most}`).toEqual([true, true]);
});

it('a walker that rests twice is not taken for a slow one', async () => {
  const { sim, owner, viewer } = await simScene();
  const master = owner.spawn(thing('A'));
  const view = viewer.view({ x: 0, y: 0, range: 1000 });
  await sim.settle();
  for (const restMs of [...Array(20).fill(50), 20_000, 20_000, ...Array(6).fill(50)]) {
    await sim.advance(restMs);
    view.objects.get('A').smooth();
    master.move({ x: master.x + 1 });
  }
  expect(master.x - view.objects.get('A').smooth().x).toBeLessThan(4);
});

it("once a watch is smoothed, an item's first call draws from its last two places, under its watch's axes, and it stays plain data", async () => {
  const { sim, writer, reader } = await pair();
  writer.state('vans', 'first', { lon: 1, lat: 2 });
  const watches = [
    reader.watch('vans'),
    reader.watch('vans', {}, { axes: ['east', 'north'] }),
    reader.watch('vans', {}, { axes: ['a', 'b'] }),
  ];
  await sim.settle();
  expect(watches.map(({ items }) => items.get('first').smooth())[0]).toEqual({ lon: 1, lat: 2 });
  const van = writer.state('vans', 'van', { lon: 179, lat: 0, east: 0, north: 5 });
  await sim.advance(30_000);
  van.set({ lon: -179, east: 100 });
  await sim.advance(37_500);
  const [plain, flat, lost] = watches.map(({ items }) => items.get('van'));
  expect(plain.smooth()).toEqual({ lon: expect.closeTo(-179.5, 1), lat: 0 });
  expect([flat.smooth(), lost.smooth()]).toEqual([
    { east: 100, north: 5 },
    { a: Number.NaN, b: Number.NaN },
  ]);
  expect(structuredClone(plain)).toStrictEqual({ key: 'van', attrs: van.attrs, data: {}, from: plain.from });
  expect(thrownBy(() => plain.smooth(untyped({ delay: 5 })))).toContain('did you mean "delayMs"?');
});

it.each([
  ['a piece that is moved in turns', [9000, 14_000, 21_000, 12_000, 30_000, 17_000]],
  ['a player who takes single steps between walks', [50, 50, 50, 3000, 4000, 6000, 5000, 50, 50, 8000]],
  ['a guard who has left a regular round', [5000, 5000, 5000, ...Array(100).fill(50), 5000, 5000]],
])('%s is not drawn crawling', async (_, rests) => {
  const { sim, owner, viewer } = await simScene();
  const master = owner.spawn(thing('A'));
  const view = viewer.view({ x: 0, y: 0, range: 1000 });
  await sim.settle();
  const lags = [];
  for (const [i, restMs] of rests.entries()) {
    for (const ms of restMs > 500 ? [500, restMs - 500] : [restMs]) {
      await sim.advance(ms);
      const { x } = view.objects.get('A').smooth();
      if (ms === 500 && i > 2) lags.push(master.x - x);
    }
    master.move({ x: master.x + 1 });
  }
  await sim.advance(500);
  expect([...lags, master.x - view.objects.get('A').smooth().x].filter((lag) => lag !== 0)).toEqual([]);
});

it('a slow replica goes on gliding after a lost report, and a tracker takes a silence of 100 s for a stop', () => {
  const stepsOf = (gaps: number[], isTracker: boolean) => {
    const intervals = new IntervalEstimator(50, {}, isTracker);
    return gaps.map((gapMs) => Math.round(intervals.step(gapMs, 1, 0) / 1000));
  };
  expect(stepsOf([4000, 4000, 4000, 8000, 4000], false)).toEqual([0, 4, 4, 4, 4]);
  expect(stepsOf([60_000, 60_000, 100_000, 60_000], true)).toEqual([60, 60, 60, 60]);
});
