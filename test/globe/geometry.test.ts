import { describe, expect, it } from 'vitest';
import { holdsPoint } from '../../base/box.js';
import { readFeatures, readPolygons } from '../../base/globe/geojson.js';
import { Region } from '../../base/globe/region.js';
import { distanceMetres } from '../../base/globe/sphere.js';
import { areaFor, checkGlobeWatch } from '../../broker/state/globe/areas.js';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { DEFAULT_LIMITS as LIMITS } from '../../protocol/limits.js';
import * as globe from '../../protocol/pubsub/globe-options.js';
import { mergeWatchOptions, parseWatch } from '../../protocol/pubsub/watch-options.js';
import { readWatchSpec, writeWatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { seededRandom } from '../../testing/random.js';
import { AMPLY, faultsOf, pick, seedsUpTo } from '../fuzz/fuzzing.js';
import { thrownBy, untyped } from '../support/failures.js';
import { AWKWARD, around, metres, moved, polygon, rectangle, zoneAround } from './model.js';

const regionOf = (value: unknown) => new Region(readFeatures(value, 'zones').flatMap(readPolygons));
const specOf = (options: unknown) => parseWatch('vans', {}, mergeWatchOptions({}, options, globe), LIMITS, globe);
const feature = (geometry: unknown, rest = {}) => ({ type: 'Feature', properties: null, geometry, ...rest });
const collection = (...features: unknown[]) => ({ type: 'FeatureCollection', features });
const SQUARE = polygon(rectangle(0, 0, 1, 1));
const ringOf = (...degrees: number[]) => degrees.flatMap((lon, i) => (i % 2 ? [] : [[lon, degrees[i + 1]]]));

it('a circle of any size holds what is a hair inside it, and nothing that is a hair outside', () => {
  const wrong = seedsUpTo(600).filter((seed) => {
    const random = seededRandom(seed);
    const near = around(pick(AWKWARD, random), pick([0, 1e3, 1e6, 1e7], random), random);
    const radiusMetres = 10 ** (7.3 * random());
    const area = areaFor(specOf({ near, radiusMetres }), undefined);
    area.aim(undefined);
    return Array.from({ length: 16 }).some((_, i) => {
      const share = 1 + pick([1e-6, 1e-3, 0.1], random) * (i % 2 ? 1 : -1);
      const place = moved(near, radiusMetres * share, pick([0, Math.PI / 2, 7 * random(), 7 * random()], random));
      return area.grade(untyped(new Map(Object.entries(place)))) > 0 !== metres(near, place) <= radiusMetres;
    });
  });
  expect(wrong).toEqual([]);
  expect(distanceMetres(0, 0, 0, 90)).toBeCloseTo(10_007_557.2, 0);
  expect([distanceMetres(-180, 5, 180, 5), distanceMetres(10, 90, -99, 90)]).toEqual([0, 0]);
});

it('a region has the points and the distances of the model', () => {
  let inside = 0;
  for (const seed of seedsUpTo(36)) {
    const random = seededRandom(seed);
    const [centre, size] = [AWKWARD[seed % AWKWARD.length], pick([300, 50_000, 1_500_000], random)];
    const zone = zoneAround(centre, size, random);
    const region = regionOf(polygon(...zone.coordinates));
    const places = [centre, ...Array.from({ length: 60 }, () => around(centre, 1.2 * size, random))];
    const held = places.filter(({ lon, lat }) => region.contains(lon, lat));
    expect(held, `seed ${seed}`).toEqual(places.filter(zone.has));
    expect(held.filter(({ lon, lat }) => !region.boxes.some((box) => holdsPoint(box, lon, lat)))).toEqual([]);
    inside += held.length;
    for (const place of places.slice(0, 3)) {
      const [found, sampled] = [region.metresToEdge(place.lon, place.lat), zone.metresToEdge(place, 200)];
      expect(found, `seed ${seed}`).toBeLessThan(sampled * (1 + 1e-4));
      expect(found, `seed ${seed}`).toBeGreaterThan(sampled - size / 300);
      expect(region.metresToEdge(place.lon, place.lat, size / 5)).toBeCloseTo(Math.min(found, size / 5), 3);
    }
  }
  expect(inside).toBeGreaterThan(400);
});

it('the search for an edge within a margin ends soon, however many long edges all but qualify', () => {
  const arcs = Array.from({ length: 2000 }, (_, n) => [n % 2 ? 95 : -95, 60 + n * 1e-6]);
  const region = regionOf(
    polygon([
      ...arcs.flatMap(([lon, lat]) => [
        [lon, lat],
        [180, lat],
      ]),
      arcs[0],
    ]),
  );
  const toEdge = metres({ lon: 0, lat: 89.9 }, { lon: 95, lat: 60.002 });
  expect([300, -1000].map((more) => region.isNearEdge(0, 89.9, toEdge + more, 500_000))).toEqual([true, false]);
  expect(region.steps).toBeLessThan(1e6);
});

describe('a polygon is read as its author meant', () => {
  const cut = { type: 'MultiPolygon', coordinates: [[rectangle(170, 0, 180, 10)], [rectangle(-180, 0, -170, 10)]] };
  const passing = polygon(ringOf(170, 0, 180, 0, -180, 0, -170, 0, -170, 10, -180, 10, 180, 10, 170, 10, 170, 0));
  it.each([
    ['cut at 180', cut],
    ['not cut', polygon(rectangle(170, 0, -170, 10))],
    ['with a position on each side of 180', passing],
  ])('%s', (_, value) => {
    const region = regionOf(value);
    const lons = [0, 169, 170, 175, 180, -180, -175, -170, -169];
    expect(lons.filter((lon) => region.contains(lon, 5))).toEqual([170, 175, 180, -180, -175, -170]);
    expect(region.metresToEdge(180, 1)).toBeCloseTo(111_195, -1);
  });

  it.each([
    ['drawn out to the pole', rectangle(-180, -90, 180, -80)],
    ['as a ring', ringOf(0, -80, 120, -80, 179, -80, -100, -80, 0, -80)],
    ['as a ring from -180 to 180', ringOf(-180, -80, -60, -80, 60, -80, 180, -80, -180, -80)],
  ])('a cap %s', (_, ring) => {
    const region = regionOf(polygon(ring));
    for (const lon of [-180, 3, 180])
      expect([-90, -85, -80, -79, 90].filter((lat) => region.contains(lon, lat))).toEqual([-90, -85, -80]);
    expect(region.metresToEdge(180, -89)).toBeCloseTo(9 * 111_195, -1);
  });

  it('with edges that belong to it, holes that overlap, and an island in a hole', () => {
    const lake = [rectangle(0, 0, 10, 10), rectangle(2, 2, 6, 6), rectangle(5, 2, 8, 6)];
    const region = regionOf({ type: 'MultiPolygon', coordinates: [lake, [rectangle(3, 3, 4, 4)]] });
    const lons = [-1, 0, 1, 2, 2.5, 3.5, 5.5, 7, 8, 10, 11];
    expect(lons.filter((lon) => region.contains(lon, 3.5))).toEqual([0, 1, 2, 3.5, 8, 10]);
    expect([region.contains(10, 10), region.contains(0, 11), region.contains(Number.NaN, 1)]).toEqual([
      true,
      false,
      false,
    ]);
  });
});

it.each([
  [
    collection(feature(SQUARE), feature(polygon(rectangle(35, 139, 36, 140)), { properties: { name: 'Tokyo' } })),
    'feature "Tokyo" (features[1]): coordinates[0][0]: latitude 139 is not from -90 to 90; are longitude and latitude swapped? GeoJSON has longitude first',
  ],
  [
    feature(polygon(rectangle(0, 0, 1, 1).slice(0, 4)), { id: 7 }),
    'feature "7": coordinates[0]: the ring is not closed',
  ],
  [collection(feature({ type: 'Point', coordinates: [1, 2] })), 'features[0]: a Point encloses nothing'],
  [collection(feature(null)), 'features[0]: it has no polygon'],
  [collection(SQUARE), 'features[0]: expected a Feature, got the type "Polygon"'],
  [{ ...SQUARE, type: 'polygon' }, 'type: "polygon" is unknown; did you mean "Polygon"?'],
  [{ ...SQUARE, coordinates: SQUARE.coordinates[0] }, 'coordinates[0]: expected a ring, got the position [0, 0]'],
  [polygon(untyped([['1', '2']])), 'coordinates[0][0]: expected [longitude, latitude] as numbers, got ["1", "2"]'],
  [
    polygon(rectangle(385_000, 6_672_000, 386_000, 6_673_000)),
    'coordinates[0][0]: longitude 385000 and latitude 6672000 are not degrees',
  ],
  [polygon(rectangle(170, 0, 190, 1)), 'coordinates[0][1]: longitude 190 is not from -180 to 180; write it as -170'],
  [polygon(rectangle(-120, 0, 120, 1)), 'coordinates[0]: the edge from longitude -120 to 120 could go either way'],
  [polygon(ringOf(0, 0, 90, 0, 180, 0, -90, 0, 0, 0)), 'coordinates[0]: the ring circles the globe at the equator'],
  [JSON.stringify(SQUARE).slice(0, 4), 'expected a GeoJSON object, got "{\\"ty"; parse it with JSON.parse first'],
  [collection(), 'the FeatureCollection has no features'],
])('bad GeoJSON gets an error that names its place: %#', (within, message) => {
  expect(thrownBy(() => specOf({ within }))).toContain(`invalid-argument: watch.within: ${message}`);
});

describe('mutated', () => {
  const holed = polygon(rectangle(170, -20.5, -170, -10), rectangle(175, -15, 176, -14));
  const both = {
    type: 'GeometryCollection',
    geometries: [{ type: 'MultiPolygon', coordinates: [SQUARE.coordinates] }],
  };
  const OPTIONS = [
    { within: collection(feature(holed, { id: 'a' }), feature(both)), margin: 50 },
    { bbox: [170, -20, -170, 90], margin: 1000 },
    { near: { lat: 60.17, lon: 180 }, radiusMetres: 2000, maxItems: 5 },
  ];
  const encoded = (options: unknown) => writeWatchSpec(new Writer(), specOf(options)).copy();

  /** Does what a broker does with a watch. */
  function serve(bytes: Uint8Array): void {
    const spec = readWatchSpec(new Reader(bytes), LIMITS);
    if (!spec.globe) return;
    checkGlobeWatch(spec, LIMITS);
    const area = areaFor(spec, undefined);
    if (area.hasFocus) area.aim(undefined);
    for (const { x0, y0, x1, y1 } of [area, ...area.otherBoxes]) expect(x1 - x0 >= 0 && y1 - y0 >= 0).toBe(true);
    for (const { lon, lat } of AWKWARD) area.reaches(lon, lat);
  }

  it('options are refused by name, or are taken by the broker too', AMPLY, async () => {
    const read = (input: Uint8Array): void => {
      let options: unknown;
      try {
        options = JSON.parse(Buffer.from(input).toString());
      } catch {
        return;
      }
      serve(encoded(options));
    };
    const samples = [OPTIONS[0], ...OPTIONS].map((options) => JSON.stringify(options));
    expect(await faultsOf({ samples, cases: 2000, codes: ['invalid-argument'], read })).toEqual([]);
  });

  it('watches on the wire are refused, or can be served', AMPLY, async () => {
    const codes = ['malformed-frame', 'limit-exceeded'];
    expect(await faultsOf({ samples: OPTIONS.map(encoded), cases: 2000, codes, read: serve })).toEqual([]);
  });
});
