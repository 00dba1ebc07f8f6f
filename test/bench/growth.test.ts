import { expect, onTestFinished, test } from 'vitest';
import { LOADS } from '../../bench/growth/loads.js';
import { createSim } from '../../testing/index.js';
import { run } from '../cli/earshot.js';

test.each(Object.keys(LOADS))('the load %s delivers what it owes', async (name) => {
  const { options, size, run } = LOADS[name];
  const sim = createSim(options);
  expect(await run(sim, Math.max(3, Math.ceil(size / 100)))).toBe(true);
  await sim.close();
});

test('a load is measured at a size and at ten times that', async () => {
  const { code, json } = await run('bench growth --load halo --scale 0.02 --rounds 1 --json'.split(' '));
  const [{ small, large, timeRatio, memoryRatio }] = json().loads;
  expect([code, small.size, large.size, json().resting]).toEqual([0, 80, 800, []]);
  expect(timeRatio).toBeCloseTo(large.cpuMs / small.cpuMs, 0);
  expect(memoryRatio).toBeGreaterThan(1);
});

test('a resting object is weighed on a broker alone, on its own of two, and on the peer', async () => {
  // The brokers' processes run the built code.
  const built = (path: string) => import(new URL(`../../dist/${path}`, import.meta.url).href);
  const [{ measureResting }, { Scope }] = [await built('bench/growth/resting.js'), await built('tooling/scope.js')];
  const scope = new Scope();
  onTestFinished(() => scope.close());
  const { aloneBytes, ownBytes, peerBytes } = await measureResting(scope, { id: 'named', props: 3 }, 2000);
  expect(Math.min(aloneBytes, ownBytes, peerBytes)).toBeGreaterThan(0);
});
