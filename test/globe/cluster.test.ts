// Watches on the globe against the brute-force model, across brokers. `FUZZ=50` plays more games, and `SEED=7` one alone.
import { isDeepStrictEqual } from 'node:util';
import { expect, it } from 'vitest';
import type { Node, WatchOptions } from '../../client-sdk/index.js';
import { createSim, type Sim } from '../../testing/index.js';
import { seededRandom } from '../../testing/random.js';
import { AMPLY, pick, seedsUpTo } from '../fuzz/fuzzing.js';
import { errorsOf, upTo } from '../pubsub/pair.js';
import { AWKWARD, around, inBbox, metres, type Place, wrap, zoneAround } from './model.js';

type Van = Place & { key: string; free: boolean };
type Random = () => number;

/** What a watch asks for. Of the vans that meet its filter, it must hold some, and may hold those in its margin. */
interface Wish {
  readonly options: WatchOptions;
  judge(vans: Van[], all: Van[]): { must: Van[]; mayHold(van: Van): boolean; count?: number };
}

const VANS = 90;
const UNSET = { maxItems: undefined, margin: undefined, intervalMs: undefined };

function circle(centre: Place, size: number, random: Random): Wish {
  const follow = pick([undefined, `van-${Math.floor(random() * VANS)}`], random);
  const near = pick([centre, around(centre, size, random)], random);
  const radiusMetres = size * pick([0.3, 0.8, 2], random);
  const more = pick([{}, { maxItems: 5 }, { margin: size / 4 }, { intervalMs: 200 }], random);
  const judge = (vans: Van[], all: Van[]) => {
    const from = all.find(({ key }) => key === follow) ?? near;
    const within = (most: number) => vans.filter((van) => metres(from, van) <= most);
    const distances = within(radiusMetres).map((van) => metres(from, van));
    const last = more.maxItems && distances.sort((a, b) => a - b)[more.maxItems - 1];
    // Vans on one pole tie for the last place.
    const [least, most] =
      last === undefined ? [radiusMetres, radiusMetres + (more.margin ?? 0)] : [last - 1e-4, last + 1e-4];
    const count = last === undefined ? undefined : more.maxItems;
    return { must: within(least), mayHold: (van: Van) => within(most).includes(van), count };
  };
  return { options: { ...(follow ? { follow } : { near }), radiusMetres, ...more }, judge };
}

function box(centre: Place, size: number, random: Random): Wish {
  const [a, b] = [around(centre, size, random), around(centre, size, random)];
  const lats = [a.lat, pick([b.lat, centre.lat], random)].sort((x, y) => x - y);
  const [west, east] = pick(
    [
      [a.lon, b.lon],
      [a.lon, centre.lon],
      [centre.lon, wrap(centre.lon + 30)],
      [-180, 180],
    ],
    random,
  );
  const bbox = [west, lats[0], east, lats[1]];
  const judge = (vans: Van[]) => {
    const must = vans.filter((van) => inBbox(bbox, van));
    return { must, mayHold: (van: Van) => must.includes(van) };
  };
  return { options: { bbox }, judge };
}

function polygons(centre: Place, size: number, random: Random): Wish {
  const zones = [centre, ...AWKWARD.filter(() => random() < 0.4)].map((each) => zoneAround(each, size, random));
  const margin = pick([0, size / 5], random);
  const judge = (vans: Van[]) => {
    const isIn = (van: Van) => zones.some((zone) => zone.has(van));
    const isNear = (van: Van) => zones.some((zone) => zone.metresToEdge(van, 10) < margin + size / 15);
    return {
      must: vans.filter(isIn),
      mayHold: (van: Van) => vans.includes(van) && (isIn(van) || (margin > 0 && isNear(van))),
    };
  };
  const within = { type: 'MultiPolygon', coordinates: zones.map(({ coordinates }) => coordinates) };
  return { options: { within, margin }, judge };
}

/** Starts a fault, and returns what ends it. */
function strike(sim: Sim, nodes: Node[], kind: number, random: Random): () => unknown {
  const broker = pick(sim.brokers, random);
  if (kind === 0) sim.partition(broker);
  else if (kind === 1) sim.crash(broker);
  else sim.drop(pick(nodes, random), 1500 * random());
  return () => (kind === 0 ? sim.partition() : kind === 1 && sim.restart(broker));
}

async function play(seed: number, hasFaults: boolean): Promise<number> {
  const random = seededRandom(seed);
  const faults = hasFaults ? { failover: true, loss: 0.03, graceMs: 2000 } : {};
  const sim = createSim({ seed, brokers: 3, delayMs: [1, 15], logLevel: 'silent', ...faults });
  const nodes: Node[] = [];
  while (nodes.length < 6) nodes.push(await sim.connect());
  const errors = nodes.map(errorsOf);
  const size = pick([500, 40_000, 900_000], random);
  const placeOf = (n: number): Place => {
    const centre = random() < 0.05 ? pick(AWKWARD, random) : AWKWARD[n % AWKWARD.length];
    return random() < 0.05 ? centre : around(centre, size, random);
  };
  const states = upTo(VANS).map((n) =>
    pick(nodes, random).state('vans', `van-${n}`, { ...placeOf(n), free: n % 5 > 0 }),
  );
  const wishOf = (n: number) => ({
    ...pick([circle, circle, box, polygons], random)(AWKWARD[n % AWKWARD.length], size, random),
    filter: pick([{}, {}, { free: true }], random),
  });
  const wishes = upTo(18).map(wishOf);
  const watches = wishes.map(({ filter, options }) => pick(nodes, random).watch('vans', filter, options));
  let held = 0;
  const check = (n: number, when: string): void => {
    const all = states.map(({ key, attrs }) => ({ key, ...attrs }) as Van);
    const { filter, options, judge } = wishes[n];
    const { must, mayHold, count } = judge(
      all.filter(({ free }) => free || !filter.free),
      all,
    );
    const { items } = watches[n];
    const wrong = all.filter((van) => (items.has(van.key) ? !mayHold(van) : must.includes(van)));
    const stale = states.filter(({ key, attrs }) => items.has(key) && !isDeepStrictEqual(items.get(key)?.attrs, attrs));
    const about = `seed ${seed}, ${when}: ${JSON.stringify(options).slice(0, 200)}`;
    expect([wrong, stale.length, items.size], about).toEqual([[], 0, count ?? items.size]);
    held += items.size;
  };
  await Promise.all(states.map(({ ready }) => ready));
  await Promise.all(watches.map(({ ready }) => ready));
  await sim.settle();
  for (const round of upTo(4)) {
    for (const n of watches.keys()) check(n, `round ${round}`);
    const ends: (() => unknown)[] = [];
    for (const step of upTo(12)) {
      if (hasFaults && step % 3 === 0) ends.push(strike(sim, nodes, (step / 3 + round) % 4, random));
      for (const [n, state] of states.entries()) {
        if (random() < 0.15) state.set(random() < 0.3 ? placeOf(n) : around(state.attrs as Place, size / 6, random));
      }
      const n = Math.floor(random() * watches.length);
      wishes[n] = wishOf(n);
      const updated = watches[n].update(wishes[n].filter, { ...UNSET, ...wishes[n].options });
      await (hasFaults ? sim.advance(400 * random()) : updated);
    }
    for (const end of ends) await end();
    if (hasFaults) await sim.advance(8000);
    await sim.settle();
  }
  for (const n of watches.keys()) check(n, 'at the end');
  expect(errors.flat()).toEqual([]);
  await Promise.all(nodes.map((node) => node.close()));
  await sim.advance(hasFaults ? 8000 : 1000);
  expect(sim.brokers.map((broker) => broker.stats().watches)).toEqual([0, 0, 0]);
  await sim.close();
  return held;
}

it.each([
  { games: 6, hasFaults: false },
  { games: 3, hasFaults: true },
])('circles, the nearest, boxes and polygons hold what the model does: %j', AMPLY, async ({ games, hasFaults }) => {
  for (const seed of seedsUpTo(games)) expect(await play(seed, hasFaults)).toBeGreaterThan(200);
});
