import { expect, test } from 'vitest';
import { signToken } from '../../broker/index.js';
import { createSim } from '../../testing/index.js';
import type { RestartableBroker } from '../../testing/sim-broker.js';
import { takers } from './fleet.js';
import { alertsAt, box, collection, DEPOT, distinct, INSIDE, inWords, OUTSIDE, VANS } from './zones.js';

const FORWARD = { url: 'nats://127.0.0.1:1', subject: 'alerts' };
const IN_AND_OUT = Array.from({ length: 20 }, (_, at) => `a ${at % 2 ? 'exit' : 'enter'} depot`);

async function scene(fence = {}, options = {}, rule = {}) {
  const sim = createSim({
    ...{ logLevel: 'silent', ingest: [{ ...VANS, ...rule }], ...options },
    fences: [{ topic: 'vans', zones: DEPOT, publish: 'alerts', forward: FORWARD, ...fence }],
  });
  await (await sim.connect()).close();
  await sim.advance(1000);
  const brokers = sim.brokers as RestartableBroker[];
  const [taker] = takers(brokers);
  const alerts = await alertsAt(await sim.connect({ broker: brokers.find((each) => each !== taker) ?? 0 }));
  const burst = (...payloads: unknown[]) => {
    for (const payload of payloads) sim.report('vans/a', payload);
  };
  const drive = (...payloads: unknown[]) => {
    burst(...payloads);
    return sim.settle();
  };
  return { sim, brokers, taker, alerts, burst, drive, forwarded: () => sim.forwarded.map(({ alert }) => alert) };
}

const crossings = (count = 20) => Array.from({ length: count }, (_, at) => (at % 2 ? OUTSIDE : INSIDE));

test('the first report is silent, and 20 crossings in one burst give 20 alerts', async () => {
  const { alerts, drive, forwarded } = await scene({}, { brokers: 3 });
  await drive(OUTSIDE, ...crossings());
  expect([inWords(alerts), distinct(alerts).length]).toEqual([IN_AND_OUT, 20]);
  expect(forwarded()).toEqual(alerts);
  expect(alerts[0]).toMatchObject({ topic: 'vans', ...INSIDE, time: expect.stringMatching(/^1970-.*Z$/) });
});

test.each([0, 1, 3, 25, 35].flatMap((ms) => [undefined, '$.t'].map((time) => [ms, time])))(
  'they give 20 distinct ids when the taker is killed %i ms into the burst, with the time %s',
  async (ms, time) => {
    const { sim, taker, alerts, burst, drive, forwarded } = await scene({}, { brokers: 3 }, { time });
    const payloads = crossings().map((place) => ({ ...place, t: 2 }));
    await drive({ ...OUTSIDE, t: 1 });
    burst(...payloads.slice(0, 11));
    await sim.advance(ms);
    sim.crash(taker);
    burst(...payloads.slice(11));
    await sim.advance(10_000);
    for (const told of [alerts, forwarded()]) expect(inWords(distinct(told))).toEqual(IN_AND_OUT);
  },
);

test('a rolling restart repeats nothing, and forgets no side', async () => {
  const { sim, brokers, burst, drive, forwarded } = await scene({}, { brokers: 2, failover: true }, { ttlMs: 500 });
  await drive(OUTSIDE);
  let count = 0;
  const cross = () => burst({ ...(count % 2 ? OUTSIDE : INSIDE), n: count++ });
  for (const old of [...brokers]) {
    await sim.addBroker();
    void sim.drain(old);
    for (let step = 0; step < 10; step++) await sim.advance(15).then(cross);
    await sim.advance(1000);
  }
  expect(inWords(forwarded())).toEqual(IN_AND_OUT);
});

test('after a cold start the first report is silent again, and ids are new', async () => {
  const { sim, taker, drive, forwarded } = await scene();
  await drive(OUTSIDE, INSIDE);
  await sim.restart(taker);
  await drive(OUTSIDE, INSIDE);
  expect(inWords(distinct(forwarded()))).toEqual(['a enter depot', 'a enter depot']);
});

test('jitter within the margin gives no alert', async () => {
  const { alerts, drive } = await scene({ marginMetres: 30 });
  const north = (metres: number) => ({ lon: 24.95, lat: 60.2 + metres / 111_195 });
  const east = (metres: number) => ({ lon: 25 + metres / 55_345, lat: 60.15 });
  await drive(north(10), north(-1), north(29), east(-5), east(29), north(-1));
  expect(inWords(alerts)).toEqual(['a enter depot']);
  await drive(east(31), east(1), east(29));
  expect(inWords(alerts)).toEqual(['a enter depot', 'a exit depot']);
});

test('zones may overlap, have several parts, be circles, and lie on longitude 180 or a pole', async () => {
  const circle = (name: string, coordinates: number[]) => {
    return { type: 'Feature', properties: { name, radiusMetres: 5000 }, geometry: { type: 'Point', coordinates } };
  };
  const features = [box('w', 0, 0, 2, 2), box('e', 1, 0, 3, 2), box('w', 9, 0, 10, 2), box(undefined, 179, 0, 180, 2)];
  const { alerts, drive } = await scene({
    zones: collection(...features, circle('pole', [0, 90]), circle('c', [180, 9])),
  });
  const path = [
    [5, 5],
    [1.5, 1],
    [0.5, 1],
    [9.5, 1],
    [2.5, 1],
    [179.5, 1],
    [-179.9999, 1],
    [-179.99, 9],
    [77, 89.99],
  ];
  await drive(...path.map(([lon, lat]) => ({ lon, lat })));
  expect(alerts.map(({ kind, zone }) => `${kind} ${zone}`).join(', ')).toBe(
    'enter e, enter w, exit e, exit w, enter e, exit e, enter zone-3, exit zone-3, enter c, exit c, enter pole',
  );
});

test('a device that expires or is removed inside a zone exits when it is next heard outside', async () => {
  const { sim, alerts, drive } = await scene({}, {}, { ttlMs: 1000 });
  await drive(OUTSIDE, INSIDE);
  await sim.advance(5000);
  await drive(INSIDE, '');
  expect(inWords(alerts)).toEqual(['a enter depot']);
  await drive(OUTSIDE);
  expect(inWords(alerts)).toEqual(['a enter depot', 'a exit depot']);
});

test('alerts wait for a forward server that is down, the oldest are dropped past maxQueued, and events go on', async () => {
  const { sim, taker, alerts, drive, forwarded } = await scene({ forward: { ...FORWARD, maxQueued: 15 } });
  taker.forward.setUp(false);
  await drive(OUTSIDE, ...crossings());
  const forward = { isConnected: false, queued: 15, sent: 0, dropped: 5 };
  expect(taker.stats().fences).toEqual([
    { topic: 'vans', zones: 1, judged: 21, skipped: 0, entered: 10, exited: 10, forward },
  ]);
  taker.forward.setUp(true);
  await sim.settle();
  expect([alerts.length, forwarded()]).toEqual([20, alerts.slice(5)]);
  await sim.close();
  await sim.advance(1000);
  expect(sim.pendingTasks).toBe(0);
});

test('what waits for the forward server when the taker dies is told by the next', async () => {
  const { sim, taker, drive, forwarded } = await scene({}, { brokers: 2 });
  taker.forward.setUp(false);
  await drive(OUTSIDE, ...crossings());
  await sim.advance(30_000);
  sim.crash(taker);
  await sim.advance(3000);
  expect(inWords(forwarded())).toEqual(IN_AND_OUT);
});

test('keys and names stay one level of a subject', async () => {
  const [key, zone] = ['a.b *>/+#\r\nPUB é', 'ö'.repeat(500)];
  const fence = {
    zones: collection(box(zone, 24.9, 60.1, 25, 60.2)),
    forward: { ...FORWARD, subject: 'x.{key}.{zone}.{kind}' },
  };
  const { sim, drive } = await scene(fence, {}, { keyFrom: '$.id' });
  await drive({ ...OUTSIDE, id: key }, { ...INSIDE, id: key });
  const [{ subject, alert }] = sim.forwarded;
  expect(subject).toMatch(/^x\.[\w%]+\.[\w%]{183}~[\w-]{16}\.enter$/);
  expect([decodeURIComponent(subject.split('.')[1]), alert.key, alert.zone]).toEqual([key, key, zone]);
});

test.each([
  ['lon', 'lat'],
  ['x', 'y'],
])("every change of a node's state is judged, from before its key is granted, on %s and %s", async (...axes) => {
  const { sim, alerts } = await scene({ axes }, { brokers: 3, delayMs: 5 });
  const at = ({ lon, lat }) => ({ [axes[0]]: lon, [axes[1]]: lat });
  const node = await sim.connect();
  const [van, other] = [node.state('vans', 'a', at(OUTSIDE)), node.state('cars', 'a', at(OUTSIDE))];
  for (const place of crossings()) {
    await sim.advance(1);
    for (const state of [van, other]) state.set(at(place));
  }
  await sim.settle();
  expect([inWords(alerts), distinct(alerts).length]).toEqual([IN_AND_OUT, 20]);
});

test("a state's side follows its key to other brokers and nodes, and a rival for the key moves nothing", async () => {
  const { sim, forwarded } = await scene({}, { brokers: 4, failover: true });
  const van = (await sim.connect({ broker: 0 })).state('vans', 'a', OUTSIDE);
  await van.ready;
  van.set(INSIDE);
  await expect((await sim.connect({ broker: 1 })).state('vans', 'a', OUTSIDE).ready).rejects.toThrow();
  await sim.drain(sim.brokers[0]);
  await sim.settle();
  sim.crash(sim.brokers.slice(1).find((broker) => broker.stats().tables.claims > 0 && broker.stats().nodes > 0));
  van.set(OUTSIDE);
  await sim.advance(8000);
  van.delete();
  await sim.settle();
  (await sim.connect({ broker: await sim.addBroker() })).state('vans', 'a', INSIDE);
  await sim.settle();
  expect(inWords(forwarded())).toEqual(IN_AND_OUT.slice(0, 3));
});

test.each([1, 3])('a report gives no alert while a node holds its key, with %i brokers', async (brokers) => {
  const { sim, taker, drive, forwarded } = await scene({}, { brokers, failover: true });
  const van = (await sim.connect({ broker: sim.brokers.find((each) => each !== taker) ?? 0 })).state(
    'vans',
    'a',
    OUTSIDE,
  );
  await van.ready;
  const drives = async (...payloads: unknown[]) => drive(...payloads).then(() => sim.advance(1000));
  await drives(OUTSIDE, ...crossings(4));
  await drives(...crossings(2));
  van.delete();
  await sim.settle();
  // Nor does the next taker tell them.
  if (brokers > 1) sim.crash(taker);
  await sim.advance(5000);
  expect(forwarded()).toEqual([]);
  await drives(INSIDE);
  expect(inWords(forwarded())).toEqual(['a enter depot']);
});

test("other nodes' keys neither make a broker forget the side of a held state, nor bring an id back", async () => {
  const { sim, forwarded } = await scene({}, { limits: { servers: { maxStates: 3 } } });
  const [node, other] = [await sim.connect(), await sim.connect()];
  async function churn(): Promise<void> {
    for (let at = 0; at < 8; at++) {
      const state = other.state('vans', `${sim.now} ${at}`, OUTSIDE);
      await state.ready;
      state.delete();
    }
  }
  for (const _ of [1, 2]) {
    const van = node.state('vans', 'a', OUTSIDE);
    await churn();
    van.set(INSIDE);
    await sim.settle();
    van.delete();
    await churn();
  }
  expect(inWords(distinct(forwarded()))).toEqual(['a enter depot', 'a enter depot']);
});

test('a position that a token forbids gives no alert, and alerts need a grant', async () => {
  const secret = 's'.repeat(32);
  const sim = createSim({
    ...{ auth: { secrets: [secret] }, logLevel: 'silent' },
    fences: [{ topic: 'vans', zones: DEPOT, publish: 'alerts', forward: FORWARD }],
  });
  const earshot = { publish: [{ topic: 'vans', where: { lon: [24.94, 26] } }] };
  const node = await sim.connect({ token: await signToken({ sub: 'van', exp: 4e9, earshot }, secret) });
  await expect(alertsAt(node)).rejects.toMatchObject({ code: 'forbidden' });
  const van = node.state('vans', 'a', OUTSIDE);
  van.on('lost', () => {});
  for (const lon of [24.95, 20]) await sim.settle().then(() => van.set({ lon }));
  await sim.settle();
  expect(inWords(sim.forwarded.map(({ alert }) => alert))).toEqual(['a enter depot']);
});
