import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Region } from '../../base/globe/region.js';
import { BrokerCore } from '../../broker/core.js';
import { checkGlobeWatch } from '../../broker/state/globe/areas.js';
import type { Node } from '../../client-sdk/index.js';
import { ClientBase } from '../../client-sdk/pubsub/client-base.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { CIRCLE, writeBbox, writePolygons } from '../../protocol/pubsub/globe-shape.js';
import { createSim } from '../../testing/index.js';
import { RawNode } from '../access/raw-node.js';
import { ADMIN, AUTH, tokenFor } from '../access/tokens.js';
import { PATIENTLY, runningBroker } from '../broker/running.js';
import { errorsOf, firings, keysOf, pair, upTo } from '../pubsub/pair.js';
import { thrownBy, untyped } from '../support/failures.js';
import { moved, type Place, polygon, rectangle } from './model.js';

const HELSINKI = { lat: 60.17, lon: 24.94 };
const FIJI = { lat: -16.8, lon: 179.999 };
const [EAST, NORTH, WEST] = [0, Math.PI / 2, Math.PI];

const park = (node: Node, places: Record<string, Place>) =>
  Object.fromEntries(Object.entries(places).map(([key, place]) => [key, node.state('vans', key, place)]));

it.each([
  [{ near: HELSINKI }, 'watch.radiusMetres: expected a finite number, got undefined'],
  [{ radiusMetres: 5 }, 'watch.radiusMetres: needs a centre; give near: { lat, lon }, or follow'],
  [{ near: [24, 60], radiusMetres: 5 }, 'watch.near: expected { lat, lon }, got [24, 60]'],
  [{ near: { lat: 60, lng: 24 }, radiusMetres: 5 }, 'watch.near.lon: expected a finite number'],
  [
    { near: { lat: 139, lon: 35 }, radiusMetres: 5 },
    'latitude 139 is not from -90 to 90; are longitude and latitude swapped?',
  ],
  [{ near: HELSINKI, range: 5 }, 'watch.range: is for flat watches, and this one is on the globe; give radiusMetres'],
  [{ near: HELSINKI, radiusMeters: 5 }, '"radiusMeters" is unknown; did you mean "radiusMetres"?'],
  [{ near: HELSINKI, bbox: [0, 0, 1, 1] }, 'watch: give either near or bbox, not both'],
  [{ bbox: [0, 1, 1, 0] }, 'watch.bbox: south, 1, is above north, 0'],
  [{ bbox: [35, 139, 36, 140] }, 'swapped? A bbox is west, south, east, north'],
  [{ bbox: [0, 0, 1] }, 'watch.bbox: expected four numbers [west, south, east, north], got [0, 0, 1]'],
  [{ bbox: [0, 0, 1, 1], maxItems: 5 }, 'watch.maxItems: needs a centre, and bbox has none'],
])('%j is refused at the call', async (options, message) => {
  const node = await createSim().connect();
  expect(thrownBy(() => node.watch('vans', {}, untyped(options)))).toContain(message);
});

it('a flat watch on lon and lat keeps its meaning, and a range across 180 points to bbox', async () => {
  const { sim, writer, reader } = await pair();
  park(writer, { east: { lat: 60, lon: 25.9 }, north: { lat: 60.9, lon: 25 }, off: { lat: 60, lon: 385 } });
  const flat = reader.watch('vans', {}, { axes: ['lon', 'lat'], x: 25, y: 60, range: 1, shape: 'circle' });
  const round = reader.watch('vans', {}, { near: { lat: 60, lon: 25 }, radiusMetres: 60_000 });
  const [wide, whole] = [
    reader.watch('vans', { lon: [0, 400] }),
    reader.watch('vans', {}, { bbox: [-180, -90, 180, 90] }),
  ];
  await sim.settle();
  expect([flat, round, wide, whole].map(keysOf).map(String)).toEqual([
    'east,north',
    'east',
    'east,north,off',
    'east,north',
  ]);
  expect(thrownBy(() => reader.watch('vans', { lon: [170, -170] }))).toContain(
    'to cross longitude 180, watch with bbox',
  );
});

it('a watch moves, changes shape and goes flat, on the axes that it names, and what stays in it does not flicker', async () => {
  const { writer, reader } = await pair({ brokers: 2 });
  for (const [key, lng] of Object.entries({ a: 179.99, b: -179.99, c: -179 }))
    await writer.state('vans', key, { lng, la: 0 }).ready;
  const watch = reader.watch('vans', {}, { axes: ['lng', 'la'], near: { lat: 0, lon: 179.98 }, radiusMetres: 2500 });
  const fired = firings(watch);
  await watch.ready;
  const steps = [fired()];
  const within = polygon(rectangle(179, -1, -178, 1), rectangle(179.5, -0.5, 179.995, 0.5));
  for (const options of [
    { near: { lat: 0, lon: -180 } },
    { follow: 'b', maxItems: 1 },
    { within },
    { bbox: [179, 0, -179.5, 0] },
    { x: -179, y: 0, range: 1 },
  ]) {
    await watch.update({}, options);
    steps.push(fired().sort());
  }
  expect(steps.map(String).map((step) => step.replaceAll(' out-of-view', ''))).toEqual([
    'enter a',
    'enter b',
    'leave a',
    'enter c',
    'enter a,leave c',
    'enter c,leave a',
  ]);
});

it.each([
  ['a circle', { near: { lat: 60, lon: 179 }, radiusMetres: 55_590 }],
  ['a bbox', { bbox: [170, 50, 180, 70] }],
  ['a polygon', { within: polygon(rectangle(170, 50, 180, 70)) }],
])('the margin of %s is in metres', async (_, options) => {
  const { sim, writer, reader } = await pair({ brokers: 2 });
  const watch = reader.watch('vans', {}, { ...options, margin: 500 });
  const van = writer.state('vans', 'van', { lat: 60, lon: 0 });
  const held = [];
  for (const metres of [400, -100, 450, 550, 100]) {
    van.set(moved({ lat: 60, lon: 180 }, metres, EAST));
    await sim.settle();
    held.push(watch.items.size);
  }
  expect(held).toEqual([0, 1, 1, 0, 0]);
});

it('a circle that drives across 180 asks its peers for its surroundings, and not for the band', async () => {
  const { sim, writer, reader } = await pair({ brokers: 2 });
  park(writer, Object.fromEntries(upTo(35).map((n) => [n, { lat: FIJI.lat, lon: 10 * n - 170 }])));
  const { me } = park(writer, {
    me: moved(FIJI, 9000, WEST),
    west: moved(FIJI, 900, WEST),
    east: moved(FIJI, 900, EAST),
  });
  const watch = reader.watch('vans', {}, { follow: me, radiusMetres: 2000 });
  const seen = new Set<string>();
  for (const _ of upTo(36)) {
    me.set(moved(me.attrs as Place, 500, EAST));
    await sim.advance(200);
    seen.add(keysOf(watch).join());
    expect(sim.brokers[1].stats().states).toBeLessThanOrEqual(3);
  }
  expect([...seen]).toEqual(['me', 'me,west', 'east,me,west', 'east,me']);
});

describe('in metres', () => {
  /** How many updates each van brings in ten seconds, in which all move at every tick. */
  async function rates(places: Record<string, Place>, options: object, simOptions = {}) {
    const { sim, writer, reader } = await pair({ logLevel: 'silent', ...simOptions });
    const vans = Object.values(park(writer, places));
    const counts = Object.fromEntries(vans.map(({ key }) => [key, 0]));
    const watch = reader.watch('vans', {}, { near: { lat: 60, lon: 180 }, radiusMetres: 1000, ...options });
    watch.on('update', ({ key }) => counts[key]++);
    for (const tick of upTo(300)) {
      if (tick === 100) for (const key in counts) counts[key] = 0;
      for (const van of vans) van.set({ lat: places[van.key].lat + 1e-7 * tick });
      await sim.advance(50);
    }
    return counts;
  }
  const at = (metres: number, direction: number) => moved({ lat: 60, lon: 180 }, metres, direction);
  const about = (count: number) => expect.toSatisfy((value) => Math.abs(value - count) <= 2, `about ${count}`);

  it('relevance falls with distance, and within a field of view', async () => {
    const places = { close: at(90, WEST), east: at(550, EAST), north: at(550, NORTH), behind: at(550, -NORTH) };
    const pace = { intervalMs: 100, attenuate: true, criticalRange: 100, fovDegrees: 100, heading: Math.PI / 4 };
    expect(await rates(places, pace)).toEqual({
      close: about(100),
      east: about(50),
      north: about(50),
      behind: about(5),
    });
  });

  it('DynFilter spares what is within a cell of the centre', async () => {
    const places = { east: at(190, EAST), west: at(190, WEST), north: at(210, NORTH), far: at(900, EAST) };
    const dynfilter = { quotaBytes: 1000, periodMs: 60_000, unitMs: 500, cellSize: 200 };
    expect(await rates(places, {}, { dynfilter })).toEqual({ east: 200, west: 200, north: about(50), far: about(50) });
  });
});

describe('guards', () => {
  it("a grant's filter holds for every shape, and for its margin", async () => {
    const sim = createSim({ auth: AUTH });
    const grants = { subscribe: [{ topic: 'vans', where: { lon: [179, 180] } }] };
    const [writer, reader] = [
      await sim.connect({ token: tokenFor('w', ADMIN) }),
      await sim.connect({ token: tokenFor('r', grants) }),
    ];
    const { goes } = park(writer, { stays: FIJI, goes: FIJI, hidden: moved(FIJI, 500, EAST) });
    const shapes = [
      { near: FIJI, radiusMetres: 9000 },
      { bbox: [179, -17, -179, -16] },
      { within: polygon(rectangle(179, -17, -179, -16)) },
    ];
    const watches = shapes.flatMap((shape) =>
      [0, 9000].map((margin) => reader.watch('vans', {}, { ...shape, margin })),
    );
    const spy = reader.watch('vans', {}, { follow: 'hidden', radiusMetres: 9000 });
    await sim.settle();
    expect([...watches, spy].map(keysOf).map(String)).toEqual([...Array(6).fill('goes,stays'), '']);
    goes.set({ lon: -179.999 });
    await sim.settle();
    expect(watches.map(keysOf).map(String)).toEqual(Array(6).fill('stays'));
  });

  it("no watch on the globe reaches a world's objects, and the broker checks a polygon's size itself", async () => {
    const broker = await runningBroker({ auth: AUTH, limits: { maxPolygonPositions: 4 }, logLevel: 'silent' });
    const grants = { subscribe: [{ topic: 'vans' }], worlds: { main: { views: [{ maxRange: 10 }] } } };
    const raw = await RawNode.open(broker.url, tokenFor('mallory', grants));
    await raw.watch({ topic: 'vans', axes: ['lon', 'lat'], globe: writePolygons(untyped([[rectangle(0, 0, 1, 1)]])) });
    expect(await raw.denials()).toEqual([expect.stringContaining('positions: 5 is past limits.maxPolygonPositions')]);
    void raw.watch({ topic: '$objects:main', axes: ['x', 'y'], x: 0, y: 0, range: 5, globe: CIRCLE }).catch(() => {});
    await expect.poll(() => raw.refusal, PATIENTLY).toContain('has the topic or the options of a world');
    const both = {
      topic: 'vans',
      filter: [],
      axes: ['lon', 'lat'] as const,
      follow: 'a',
      globe: writeBbox([0, 0, 1, 1]),
    };
    expect(thrownBy(() => checkGlobeWatch(both, DEFAULT_LIMITS))).toContain('either a radius or a shape');
  });

  it('the SDK refuses too many positions, and a broker that knows no globe', async () => {
    const node = await createSim({ limits: { maxPolygonPositions: 4 } }).connect();
    expect(thrownBy(() => node.watch('vans', {}, { within: polygon(rectangle(0, 0, 1, 1)) }))).toMatch(
      /^limit-exceeded/,
    );
    const limits = vi.spyOn(ClientBase.prototype, 'limits', 'get');
    onTestFinished(() => limits.mockRestore());
    limits.mockReturnValue({ ...DEFAULT_LIMITS, maxPolygonPositions: untyped(undefined) });
    expect(thrownBy(() => node.watch('vans', {}, { bbox: [0, 0, 1, 1] }))).toBe(
      'not-supported: the broker is too old for the globe',
    );
  });

  it.each([0, 50])('a polygon that is dear to test takes several ticks, and ends right (margin %i)', async (margin) => {
    const { sim, writer, reader } = await pair();
    // A comb of 2,000 teeth, each of which every meridian crosses. The odd vans are between its teeth.
    const teeth = upTo(2000).flatMap((n) => [
      [0, n / 100],
      [1, n / 100],
      [1, (n + 0.5) / 100],
      [0, (n + 0.5) / 100],
    ]);
    const placeOf = (n: number) => ({ lon: 0.5, lat: (n + 0.5) / 200 });
    const vans = upTo(400).map((n) => writer.state('vans', `${n}`, placeOf(n)));
    await sim.settle();
    const tested = vi.spyOn(Region.prototype, 'contains');
    onTestFinished(() => tested.mockRestore());
    const within = polygon([...teeth, [-1, 20], [-1, 0], [0, 0]]);
    const watch = reader.watch('vans', {}, { within, margin });
    const ready = watch.ready.then(() => keysOf(watch));
    const keys = (parity: number) =>
      upTo(400)
        .filter((n) => n % 2 === parity)
        .map(String)
        .sort();
    let most = 0;
    for (const tick of upTo(60)) {
      if (tick === 30) for (const [n, van] of vans.entries()) van.set(placeOf(n + 1));
      await sim.advance(50);
      most = Math.max(most, tested.mock.calls.length);
      tested.mockClear();
    }
    expect([await ready, keysOf(watch)]).toEqual([keys(0), keys(1)]);
    expect(most).toBeLessThan(200);
    const { ticks } = sim.brokers[0].stats();
    await sim.advance(1000);
    expect(sim.brokers[0].stats().ticks).toBe(ticks);
  });
});

it('the inspector draws such watches, and says why they do not hold a state', async () => {
  const joined = vi.spyOn(BrokerCore.prototype, 'join');
  onTestFinished(() => joined.mockRestore());
  const { sim, writer, reader } = await pair({ brokers: 2 });
  park(writer, { far: moved(FIJI, 2500, EAST), off: { lat: 95, lon: 0 } });
  const watch = reader.watch('vans', {}, { near: FIJI, radiusMetres: 2000 });
  async function focusOn(key: string) {
    await sim.settle();
    const asking = joined.mock.contexts[0].surveyor.survey(
      { topic: 'vans', node: reader.id, axes: ['lon', 'lat'] },
      key,
    );
    await sim.advance(40);
    return (await asking).brokers.find(({ focus }) => focus).focus;
  }
  const { views, verdict } = await focusOn('far');
  expect(verdict.text).toBe("It is 2500 m away, and the watch's radius is 2000 m.");
  expect(views[0].globe.outlines[0].slice(36, 38)).toEqual([expect.closeTo(180.0178, 4), expect.closeTo(-16.8, 4)]);
  expect((await focusOn('off')).verdict.text).toBe('Its lat, 95, is off the globe.');
  void watch.update({}, { within: polygon(rectangle(179, 0, -179, 1)) });
  expect(await focusOn('far')).toMatchObject({
    verdict: { text: "It is outside the watch's polygons." },
    views: [{ globe: { shape: 'a polygon', outlines: [[179, 0, 181, 0, 181, 1, 179, 1, 179, 0]] } }],
  });
});

it('a flat watch whose followed state has gone can be put on the globe', async () => {
  const { sim, writer, reader } = await pair();
  const errors = errorsOf(reader);
  const van = writer.state('vans', 'van', { x: 500, y: 500 });
  const watch = reader.watch('vans', {}, { follow: 'van', range: 10 });
  await sim.settle();
  van.delete();
  await sim.settle();
  await watch.update({}, { radiusMetres: 500 });
  park(writer, { van: HELSINKI, other: moved(HELSINKI, 400, EAST) });
  await sim.settle();
  expect([keysOf(watch), errors]).toEqual([['other', 'van'], []]);
});

it.each([
  { lat: 85, lon: 20 },
  { lat: 70, lon: 179.999 },
  { lat: -89.999, lon: 0 },
])('the nearest to a state of a far broker at %j are all there when the watch is ready', async (centre) => {
  const sim = createSim({ brokers: 3, delayMs: 40 });
  const [holder, others, reader] = [await sim.connect(), await sim.connect(), await sim.connect()];
  const start = moved(centre, 50_000, WEST);
  const { me } = park(holder, { me: centre, spare: start });
  park(holder, { a: moved(centre, 900, EAST), d: moved(centre, 990, NORTH) });
  park(others, { b: moved(centre, 930, WEST), c: moved(centre, 960, EAST), e: moved(start, 900, EAST) });
  await sim.settle();
  const watch = reader.watch('vans', {}, { follow: 'me', radiusMetres: 1000, maxItems: 4 });
  await watch.ready;
  const held = [keysOf(watch).join()];
  await watch.update({}, { follow: 'spare' });
  held.push(keysOf(watch).join());
  await watch.update({}, { follow: 'me' });
  held.push(keysOf(watch).join());
  me.set(start);
  await sim.advance(500);
  expect([...held, keysOf(watch).join()]).toEqual(['a,b,c,me', 'e,spare', 'a,b,c,me', 'e,me,spare']);
});
