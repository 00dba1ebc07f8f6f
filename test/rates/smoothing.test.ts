import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { simScene } from '../support/scene.js';
import { gapsIn, thing } from './walking.js';

const FRAME_MS = 10;
/** One unit in 100 ms. */
const STEP = FRAME_MS / 100;

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  async function scene(options = {}, delayMs: number | [number, number] = 1) {
    const { sim, owner, viewer } = await simScene({ world: { engine, maxTileSize: 2000 }, delayMs });
    const master = owner.spawn(thing('A'));
    const view = viewer.view({ x: 0, y: 0, range: 1000, ...options });
    await sim.settle();
    /** Draws for a while, with the master doing `act` in every frame. */
    async function draw(forMs: number, act = () => master.move({ x: master.x + STEP }), smoothOptions = undefined) {
      const poses = [];
      for (let ms = 0; ms < forMs; ms += FRAME_MS) {
        act();
        await sim.advance(FRAME_MS);
        poses.push({ ...view.objects.get('A').smooth(smoothOptions), truth: master.x });
      }
      return poses;
    }
    return { sim, owner, master, view, draw };
  }
  const stepsOf = (poses) => gapsIn(poses.map(({ x }) => x / STEP));

  test.each([undefined, 130, 500])(
    'with an interval of %s ms, a steady walk is drawn at a steady speed',
    async (intervalMs) => {
      const { draw } = await scene({ intervalMs }, [5, 25]);
      await draw(4000);
      const poses = await draw(4000);
      expect(Math.min(...stepsOf(poses))).toBeGreaterThan(0.5);
      expect(Math.max(...stepsOf(poses))).toBeLessThan(1.6);
      const lagMs = Math.max(...poses.map(({ x, truth }) => 100 * (truth - x)));
      expect(lagMs).toBeLessThan(1.5 * (intervalMs ?? 50) + 170);
    },
  );

  test('a given delay is kept exactly when updates allow it, and lengthened when they do not', async () => {
    const { draw, view } = await scene({ intervalMs: 200 });
    await draw(3000, undefined, { delayMs: 400 });
    for (const { x, truth } of await draw(1000, undefined, { delayMs: 400 }))
      expect(100 * (truth - x)).toBeCloseTo(400, -1.5);
    void view.update({ intervalMs: 800 });
    await draw(5000, undefined, { delayMs: 400 });
    expect(Math.min(...stepsOf(await draw(3000, undefined, { delayMs: 400 })))).toBeGreaterThan(0.8);
  });

  test('the first call already draws the past, however many others have moved since', async () => {
    const { sim, owner, master, view } = await scene({ intervalMs: 200 });
    const others = Array.from({ length: 50 }, (_, i) => owner.spawn(thing(String(i))));
    for (let ms = 0; ms < 3000; ms += FRAME_MS) {
      for (const each of [master, ...others]) each.move({ x: master.x + STEP });
      await sim.advance(FRAME_MS);
    }
    expect(100 * (master.x - view.objects.get('A').smooth({ delayMs: 500 }).x)).toBeCloseTo(500, -1.5);
  });

  test('while the rate changes it never jumps or goes back, and it ends where the object stops', async () => {
    const { draw, view, master } = await scene();
    const poses = await draw(1000);
    for (const intervalMs of [100, 1000, 50, 400, 0]) {
      void view.update({ intervalMs });
      poses.push(...(await draw(4500)));
    }
    poses.push(...(await draw(2000, () => {})));
    expect(Math.min(...stepsOf(poses))).toBeGreaterThanOrEqual(0);
    expect(Math.max(...stepsOf(poses))).toBeLessThan(2);
    expect(poses.every(({ x, truth }) => x <= truth + 0.01)).toBe(true);
    expect(poses.at(-1).x).toBeCloseTo(master.x, 2);
  });

  test('an object that walks off while attenuation slows its updates never stands still', async () => {
    const { draw } = await scene({ range: 150, criticalRange: 10, attenuate: true, intervalMs: 100 });
    await draw(1000);
    expect(Math.min(...stepsOf(await draw(12_000)))).toBeGreaterThan(0.4);
  });

  test('an object that eases to a stop, or makes one dash after a rest, is not drawn late', async () => {
    const { draw, master } = await scene();
    let speed = STEP;
    await draw(1000);
    await draw(1500, () => {
      speed *= 0.95;
      master.move({ x: master.x + speed });
    });
    await draw(10_000, () => {});
    expect(Math.max(...(await draw(2000)).map(({ x, truth }) => truth - x))).toBeLessThan(2);
    await draw(10_000, () => {});
    master.move({ x: master.x + 10 });
    expect((await draw(300, () => {})).at(-1).x).toBeCloseTo(master.x, 1);
  });

  test('a thinned object that only turns, turns evenly', async () => {
    const { draw, master } = await scene({ intervalMs: 500 });
    const turn = () => master.move({ heading: master.heading + 0.003 });
    await draw(3000, turn);
    const steps = gapsIn((await draw(2000, turn)).map(({ heading }) => heading / 0.003));
    expect([Math.min(...steps) > 0.8, Math.max(...steps) < 1.2]).toEqual([true, true]);
  });

  test('an object that comes up from behind is soon drawn where it is', async () => {
    const { draw } = await scene({ x: 200, range: 500, criticalRange: 100, fovDegrees: 180, intervalMs: 250 });
    const { x, truth } = (await draw(12_500)).at(-1);
    expect(truth - x).toBeLessThan(5);
  });

  test('after a long rest it sets off at once, not across the rest', async () => {
    const { draw } = await scene({ intervalMs: 100 });
    await draw(1000);
    await draw(10_000, () => {});
    const poses = await draw(600);
    expect(Math.max(...stepsOf(poses))).toBeLessThan(2);
    expect(poses.at(-1).truth - poses.at(-1).x).toBeLessThan(3);
  });

  test.each([undefined, 400])('with an interval of %s ms, a teleport does not glide', async (intervalMs) => {
    const { draw, master } = await scene({ intervalMs });
    await draw(1000);
    master.move({ x: 500, teleport: true });
    const poses = await draw(2000);
    expect(poses.filter(({ x }) => x > 11 && x < 500)).toEqual([]);
    expect(poses.at(-1).x).toBeGreaterThan(505);
  });

  test('a heading turns the short way, and z is drawn too', async () => {
    const { draw, master } = await scene({ intervalMs: 300 });
    master.move({ heading: 3, z: 0 });
    await draw(1000, () => {});
    master.move({ heading: -3, z: 1 });
    const poses = await draw(3000, () => {});
    expect(poses.every(({ heading }) => Math.cos(heading) < -0.98)).toBe(true);
    expect(poses.some(({ heading, z }) => heading > 3.05 && z > 0.1 && z < 0.9)).toBe(true);
  });
});

test("world.now() is the brokers' clock, within the difference between the two ways' delays", async () => {
  const { sim, owner, viewer } = await simScene({ delayMs: [40, 60] });
  const master = owner.spawn(thing('A'));
  viewer.view({ x: 0, y: 0, range: 10 });
  let before = 0;
  for (let step = 0; step < 200; step++) {
    master.move({ x: step % 2 });
    await sim.advance(30);
    expect(Math.abs(viewer.now() - sim.now)).toBeLessThanOrEqual(20);
    expect(viewer.now()).toBeGreaterThan(before);
    before = viewer.now();
  }
});
