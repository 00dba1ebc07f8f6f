import { expect, test } from 'vitest';
import { createSim } from '../../testing/index.js';
import { seededRandom } from '../../testing/random.js';
import type { RestartableBroker } from '../../testing/sim-broker.js';
import { dispatch, RULE, takers, total } from './fleet.js';

const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 3) }, (_, at) => at + 1);

async function cluster(options = {}) {
  const sim = createSim({ brokers: 3, logLevel: 'silent', ingest: [{ ...RULE, ttlMs: 600_000 }], ...options });
  await (await sim.connect()).close();
  await sim.advance(2000);
  const [taker] = takers(sim.brokers) as RestartableBroker[];
  return { sim, taker, others: sim.brokers.filter((broker) => broker !== taker) };
}

test.each([
  ['dies', (sim, taker) => sim.crash(taker), 2500],
  ['freezes', (sim, taker) => sim.stall(taker), 2500],
  ['drains', (sim, taker) => sim.drain(taker), 300],
  ["loses the devices' server", (_, taker) => taker.devices.setUp(false), 400],
])('when the taker %s, another goes on, and no van leaves that has not moved away', async (_, strike, withinMs) => {
  const { sim, taker, others } = await cluster();
  const desks = [];
  for (const broker of others) desks.push(await dispatch(await sim.connect({ broker }), { lat: [0, 10] }));
  for (const key of ['parked', 'moving', 'leaving']) sim.report(`vans/${key}/gps`, { lat: 1, lon: 1 });
  await sim.settle();
  expect(total(sim.brokers, 'taken')).toBe(3);
  for (const { fired } of desks) expect(fired.splice(0)).toHaveLength(3);
  await strike(sim, taker);
  sim.report('vans/moving/gps', { lat: 2, lon: 1 });
  sim.report('vans/leaving/gps', { lat: 5000, lon: 1 });
  await sim.advance(withinMs);
  const expected = ['leave leaving out-of-view', 'update moving 2'];
  for (const { fired } of desks) expect(fired.sort()).toEqual(expected);
  await sim.advance(10_000);
  for (const { fired } of desks) expect(fired).toEqual(expected);
  expect(takers(others)).toHaveLength(1);
});

test.each(SEEDS)('a van that is silent through a whole rolling deploy stays: seed %i', async (seed) => {
  const { sim } = await cluster({ seed, brokers: 2, failover: true, ingest: [RULE] });
  const { fired, held } = await dispatch(await sim.connect());
  sim.report('vans/parked/gps', { lat: 1, lon: 1, load: 3 });
  for (const old of [...sim.brokers]) {
    await sim.addBroker();
    await sim.drain(old);
  }
  await sim.advance(10_000);
  expect([fired, held()]).toEqual([['enter parked 1'], { parked: { lat: 1, lon: 1, load: 3 } }]);
  await sim.advance(50_100);
  expect(fired.at(-1)).toBe('leave parked unreachable');
});

test.each(SEEDS)('through random faults, watches end with the last reports, each taken once: seed %i', async (seed) => {
  const random = seededRandom(seed);
  const pick = <T>(list: readonly T[]): T => list[Math.floor(random() * list.length)];
  const { sim } = await cluster({ seed, brokers: 4, delayMs: [1, 20], loss: 0.02 });
  const truth = new Map<string, { lat: number; lon: number }>();
  const desks = [];
  for (const broker of sim.brokers) desks.push(await dispatch(await sim.connect({ broker }), { lat: [0, 50] }));
  let sent = 0;
  async function drive(ms: number): Promise<void> {
    for (const end = sim.now + ms; sim.now < end; await sim.advance(200)) {
      // Most vans report seldom.
      const key = `van-${Math.floor(30 * random() ** 3)}`;
      truth.set(key, { lat: pick([1, 20, 40, 60, 9000]), lon: ++sent });
      sim.report(`vans/${key}/gps`, truth.get(key));
    }
  }
  const faults: ((victim: RestartableBroker, isOn: boolean) => unknown)[] = [
    (victim, isOn) => (isOn ? sim.crash(victim) : sim.restart(victim)),
    (victim, isOn) => sim.stall(victim, isOn),
    (victim, isOn) => sim.partition(...(isOn ? [victim, pick(sim.brokers)] : [])),
    (victim, isOn) => victim.devices.setUp(!isOn),
  ];
  for (let round = 0; round < 8; round++) {
    const victim = pick([...takers(sim.brokers), ...takers(sim.brokers), pick(sim.brokers)]) as RestartableBroker;
    const fault = pick(faults);
    fault(victim, true);
    await drive(pick([500, 3000, 8000]));
    await fault(victim, false);
    await drive(pick([2000, 4000]));
    if (random() < 0.5 && round < 7) continue;
    await sim.advance(8000);
    const before = [total(sim.brokers, 'taken'), sent];
    await drive(600);
    await sim.settle();
    expect(total(sim.brokers, 'taken') - before[0]).toBe(sent - before[1]);
    for (const { held } of desks)
      expect(held()).toEqual(Object.fromEntries([...truth].filter(([, { lat }]) => lat <= 50)));
  }
});
