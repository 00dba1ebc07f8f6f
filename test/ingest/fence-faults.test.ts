// Ingest and fences under overlapping faults, against a model that shares no code with them.
import { expect, test } from 'vitest';
import { createSim } from '../../testing/index.js';
import { seededRandom } from '../../testing/random.js';
import type { RestartableBroker } from '../../testing/sim-broker.js';
import { byKey, FENCE, lonOf, Model, SEEDS, somewhere, without, worded } from './fence-model.js';
import { dispatch } from './fleet.js';
import { alertsAt, distinct, VANS } from './zones.js';

const STEP_MS = 50;

/**
 * One broker that has heard all for 6 s is always spared. Unless `isWild`, a broker is not both cut off and deaf, which is
 * the case in which the manual allows alerts with new ids.
 */
async function play(seed: number, hasTime: boolean, isWild: boolean) {
  const random = seededRandom(seed);
  const pick = <T>(list: readonly T[]): T => list[Math.floor(random() * list.length)];
  const rule = {
    ...{ ...VANS, subscribe: 'vans/{fleet}/{van}', when: { type: 'fix' }, ttlMs: 600_000 },
    ...{ attrs: { lat: '$.gps.lat', lon: '$.gps.lon' }, time: hasTime ? '$.t' : undefined },
  };
  const sim = createSim({
    ...{ seed, brokers: 4, delayMs: [1, 20], loss: 0.02, logLevel: 'silent', ingest: [rule] },
    fences: [FENCE],
    routing: { kind: seed % 4 === 0 ? 'drtree' : 'mesh' },
  });
  const brokers = sim.brokers as RestartableBroker[];
  const desk = await sim.connect({ broker: 0 });
  const [events, { held }] = [await alertsAt(desk), await dispatch(desk)];
  const gapsAt: number[] = [];
  desk.on('gap', () => gapsAt.push(events.length));
  await sim.advance(3000);

  const model = new Model();
  const sent: [subject: string, payload: Uint8Array][] = [];
  const heardCounts = brokers.map(() => 0);
  const send = (key: string, payload: object) => sent.push([`vans/${key}`, Buffer.from(JSON.stringify(payload))]);
  const times = new Map<string, number>();
  function drive(): void {
    const key = `${pick(['north', 'south'])}/van-${Math.floor(4 * random() ** 2)}`;
    // Now and then comes a burst, all with one time.
    for (let count = random() < 0.05 ? 6 : 1; count > 0; count--) {
      const [x, y] = somewhere(random);
      const t = Math.floor(sim.now / 1000);
      model.report(key, x, y);
      send(key, { type: 'fix', gps: { lat: String(y / 1000), lon: lonOf(x) }, t, n: sent.length });
      times.set(key, t);
    }
    if (random() < 0.1) send(key, { type: 'battery', gps: { lat: 0.001, lon: lonOf(1) } });
    if (hasTime && random() < 0.1) send(key, { type: 'fix', gps: { lat: 0.001, lon: lonOf(1) }, t: 1 });
  }
  /** Each broker hears the reports in order, but at its own pace. */
  function deliver(isAll = false): void {
    for (const [at, broker] of brokers.entries()) {
      if (!isAll && random() < 0.3) continue;
      for (const report of sent.slice(heardCounts[at])) broker.devices.report(...report);
      heardCounts[at] = sent.length;
    }
  }

  const [soundAtMs, isCut] = [brokers.map(() => 0), brokers.map(() => false)];
  const ends: { atMs: number; end: () => unknown }[] = [];
  const history: string[] = [];
  const later = (ms: number, end: () => unknown) => ends.push({ atMs: sim.now + ms, end });
  function strike(): void {
    const takers = brokers.filter((each) => !each.hasCrashed && each.stats().ingest[0].isTaking);
    const at = brokers.indexOf(pick([...takers, ...takers, pick(brokers)]));
    const broker = brokers[at];
    const isSound = (index: number) => soundAtMs[index] <= sim.now;
    const fault = pick(at === 0 ? ['feed', 'forward'] : ['feed', 'forward', 'crash', 'drain', 'freeze', 'cut', 'cut']);
    const ms = pick([50, 500, 1400, 3000, 7000]);
    if (!brokers.some((_, other) => other !== at && isSound(other))) return;
    if (!isSound(at) && !(isWild && isCut[at] && fault === 'feed')) return;
    if (fault === 'cut' && isCut.includes(true)) return;
    history.push(`${sim.now}: ${fault} ${at} for ${ms}`);
    soundAtMs[at] = Math.max(soundAtMs[at], sim.now + ms + 6000);
    const { devices, forward } = broker;
    const restart = () => {
      heardCounts[at] = sent.length;
      void sim.restart(broker);
    };
    const toggle = (set: (isOn: boolean) => void) => {
      set(true);
      later(ms, () => set(false));
    };
    if (fault === 'feed') toggle((isOn) => devices.setUp(!isOn));
    if (fault === 'forward') toggle((isOn) => forward.setUp(!isOn));
    if (fault === 'freeze') toggle((isOn) => sim.freeze(broker, isOn));
    if (fault === 'cut') {
      toggle((isOn) => {
        isCut[at] = isOn;
        sim.partition(...(isOn ? [broker] : []));
      });
    }
    if (fault === 'crash') sim.crash(broker);
    if (fault === 'drain') void sim.drain(broker);
    if (fault === 'crash' || fault === 'drain') later(ms, restart);
  }

  async function run(ms: number, isStormy: boolean): Promise<void> {
    for (const endMs = sim.now + ms; sim.now < endMs; await sim.advance(STEP_MS)) {
      if (random() < 0.6) drive();
      deliver();
      for (const due of ends.filter(({ atMs }) => atMs <= sim.now)) ends.splice(ends.indexOf(due), 1)[0].end();
      if (isStormy && random() < 0.06) strike();
    }
    deliver(true);
  }
  await run(1000, false);
  await run(35_000, true);
  await run(15_000, false);
  await sim.advance(3000);
  const stormy = { forwarded: sim.forwarded.map(({ alert }) => alert), events: [...events], truth: [...model.alerts] };
  await run(2000, false);
  await sim.advance(3000);
  expect(history.length).toBeGreaterThan(4);
  expect(held(), history.join('\n')).toMatchObject(Object.fromEntries(model.last));
  // Once the faults are over, nothing is repeated.
  const calm = worded(sim.forwarded.slice(stormy.forwarded.length).map(({ alert }) => alert));
  expect(byKey(calm), history.join('\n')).toEqual(byKey(model.alerts.slice(stormy.truth.length)));
  expect(byKey(worded(events.slice(stormy.events.length)))).toEqual(byKey(calm));
  return { ...stormy, gapAt: gapsAt[0], history: history.join('\n') };
}

test.each(SEEDS.flatMap((seed) => [true, false].map((hasTime) => ({ seed, hasTime }))))(
  'each crossing is told, in order, and repeated only with its id: %j',
  async ({ seed, hasTime }) => {
    const { forwarded, events, truth, gapAt, history } = await play(seed, hasTime, false);
    expect(truth.length).toBeGreaterThan(300);
    expect(byKey(worded(distinct(forwarded))), history).toEqual(byKey(truth));
    // As with any event, a subscriber may miss some when a broker is lost for graceMs, and then hears `gap`.
    const heard = worded(distinct(events.slice(0, gapAt)));
    for (const key of new Set(forwarded.map(({ key }) => key))) {
      const [own, owed] = [heard, truth].map((lines) => lines.filter((line) => line.startsWith(`${key} `)));
      expect(own, history).toEqual(gapAt === undefined ? owed : owed.slice(0, own.length));
    }
    const meanings = new Set(
      worded([...forwarded, ...events]).map((text, at) => text + [...forwarded, ...events][at].id),
    );
    expect(meanings.size).toBe(truth.length);
  },
);

test.each(SEEDS)('with brokers that are both cut off and deaf, each is still told: seed %i', async (seed) => {
  const { forwarded, truth, history } = await play(seed + 1000, true, true);
  expect(without(truth, worded(distinct(forwarded))), history).toEqual([]);
});
