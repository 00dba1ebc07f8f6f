import { describe, expect, it } from 'vitest';
import { mapFromPolygons } from '../../maps/prepare.js';
import { decodeMesh, encodeMesh, MapError, type Point, Terrain } from '../../maps/terrain.js';
import { polygonsOfRows } from '../../testing/conformance/floor-plan.js';
import { SightModel } from '../../testing/conformance/sight-model.js';
import { caveRows, scatteredRows, seededRandom, separatePolygons, tangledPolygons } from '../support/generated-maps.js';
import { loadRows, scene, seeds } from './helpers.js';

const turn = (a: Point, b: Point, c: Point) => (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
const edgesOf = (corners: Point[]) => corners.map((a, i) => [a, corners[(i + 1) % corners.length]]);
const cornersOf = (terrain: Terrain) =>
  Array.from({ length: terrain.tileCount }, (_, tile) => terrain.tileCorners(tile));

/** Checks every pair of tiles for overlap and every tile for size and place, and gives their total area. */
function checkedArea(terrain: Terrain, model: SightModel | undefined, maxTileSize: number): number {
  const tiles = cornersOf(terrain);
  const edges = tiles.map(edgesOf);
  const separates = (i: number, j: number) => edges[i].some(([a, b]) => tiles[j].every((c) => turn(a, b, c) < 1e-9));
  for (const [i, [a, b, c]] of tiles.entries()) {
    if (edges[i].some(([p, q]) => Math.hypot(p.x - q.x, p.y - q.y) > maxTileSize + 1e-9))
      expect.fail(`tile ${i} is too long`);
    if (model?.walkable((a.x + b.x + c.x) / 3, (a.y + b.y + c.y) / 3) === false) expect.fail(`tile ${i} is in a wall`);
    for (let j = 0; j < i; j++) if (!separates(i, j) && !separates(j, i)) expect.fail(`tiles ${i} and ${j} overlap`);
  }
  return tiles.reduce((sum, [a, b, c]) => sum + turn(a, b, c) / 2, 0);
}

describe('the tiles cover the walkable area exactly, with no overlap', () => {
  const sizeFor = (seed: number) => [1.3, 3, 7, 16, Infinity][seed % 5];

  it('on grids, whether read as cells or as polygons', () => {
    for (const seed of seeds(60)) {
      const rows =
        seed % 3 ? scatteredRows(seed, 1 + (seed % 17), 1 + (seed % 13), (seed % 7) / 8) : caveRows(seed, 20, 16);
      const options = { maxTileSize: sizeFor(seed) };
      const open = rows.join('').replaceAll('@', '').length;
      for (const { mesh, report } of [
        loadRows(rows, options),
        mapFromPolygons({ ...polygonsOfRows(rows), cellSize: 1 }, options),
      ]) {
        expect(checkedArea(new Terrain(mesh), SightModel.fromRows(rows), sizeFor(seed)), `seed ${seed}`).toBeCloseTo(
          open,
          8,
        );
        expect(report.walkableArea).toBe(open);
      }
    }
  });

  it('round slanted walls', () => {
    for (const seed of seeds(30)) {
      const map = separatePolygons(seed, 18, 18);
      const areas = map.walls.map((wall) => {
        const edges = edgesOf(wall.map(([x, y]) => ({ x, y })));
        return Math.abs(edges.reduce((sum, [a, b]) => sum + turn({ x: 0, y: 0 }, a, b) / 2, 0));
      });
      const terrain = new Terrain(mapFromPolygons(map, { maxTileSize: sizeFor(seed) }).mesh);
      const open = areas.reduce((left, area) => left - area, 18 * 18);
      expect(checkedArea(terrain, SightModel.fromPolygons(map), sizeFor(seed)), `seed ${seed}`).toBeCloseTo(open, 8);
    }
  });

  it('round walls that overlap and cross themselves, to within the rounding of crossings', () => {
    for (const seed of seeds(60)) {
      const map = tangledPolygons(seed, 20, 20, 12, [0.0001, 0.5, 1][seed % 3]);
      const terrain = new Terrain(mapFromPolygons(map, { maxTileSize: sizeFor(seed) }).mesh);
      checkedArea(terrain, undefined, sizeFor(seed));
      const [model, random] = [SightModel.fromPolygons(map), seededRandom(seed)];
      const edges = map.walls.flatMap((wall) => edgesOf(wall.map(([x, y]) => ({ x, y }))));
      const wrong = Array.from({ length: 500 }, () => ({ x: 20 * random(), y: 20 * random() }))
        .filter(({ x, y }) => terrain.walkable(x, y) !== model.walkable(x, y))
        .filter((point) =>
          edges.every(([a, b]) => Math.abs(turn(a, b, point)) >= 0.02 * Math.hypot(a.x - b.x, a.y - b.y)),
        );
      expect(wrong, `seed ${seed}`).toEqual([]);
    }
  });

  it.each([
    [
      'a pocket whose corner lies on a crossed edge',
      [
        [6, 0, 4, 5, 4, 7],
        [5, 8, 4, 4, 9, 4],
        [2, 6, 5, 9, 8, 9],
      ],
      4.3,
      6.7,
      true,
    ],
    ['a wall with a level spike', [[7, 8, 9, 5, 4, 8, 6, 10, 11, 10, 7, 10]], 5.5, 9.1, false],
    [
      'such a wall across another',
      [
        [6, 6, 12, 10, 6, 12],
        [10, 10, 8, 10, 12, 8, 6, 10, 10, 10, 14, 14],
      ],
      8.9,
      9.2,
      false,
    ],
  ])('with %s', (_, lists, x, y, isWalkable) => {
    const walls = lists.map((list) => list.flatMap((value, i) => (i % 2 ? [] : [[value, list[i + 1]]])));
    expect(new Terrain(mapFromPolygons({ width: 12, height: 12, walls }).mesh).walkable(x, y)).toBe(isWalkable);
  });

  it('leaving no hairline between turned walls that abut', () => {
    for (const degrees of [7, 17, 30, 45, 61, 83]) {
      const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
      const place = ([x, y]: number[]) => [10 + x * cos - y * sin, 10 + x * sin + y * cos];
      const box = (x0: number, y0: number, x1: number, y1: number) =>
        [
          [x0, y0],
          [x1, y0],
          [x1, y1],
          [x0, y1],
        ].map(place);
      const walls = [box(-5, -2, 5, 0), box(-3.3, 0, 2.7, 2)];
      const terrain = new Terrain(mapFromPolygons({ width: 20, height: 20, walls }, { maxTileSize: 2 }).mesh);
      expect(terrain.canSee({ x: 10, y: 10 }, { x: 10, y: 10 }), `${degrees} degrees`).toBe(false);
    }
  });
});

describe('point location', () => {
  it('agrees with the model, on faces and corners too, and gives a tile that holds the point', () => {
    for (const seed of seeds(20)) {
      const { terrain, model, anyPoint } = scene(seed);
      const wrong = Array.from({ length: 1000 }, anyPoint).filter((point) => {
        const tile = terrain.tileAt(point.x, point.y);
        if (!model.walkable(point.x, point.y)) return tile !== -1;
        const holds = edgesOf(terrain.tileCorners(tile)).every(([a, b]) => turn(a, b, point) > -1e-9);
        return !holds || terrain.homeTile(point.x, point.y) !== tile;
      });
      expect(wrong, `seed ${seed}`).toEqual([]);
    }
  });

  it('gives the nearest tile as the home of a point in a wall or outside the map', () => {
    const gap = (corners: Point[], p: Point) =>
      Math.min(
        ...edgesOf(corners).map(([a, b]) => {
          const [dx, dy] = [b.x - a.x, b.y - a.y];
          const t = Math.max(0, Math.min(1, ((p.x - a.x) * dx + (p.y - a.y) * dy) / (dx * dx + dy * dy)));
          return Math.hypot(a.x + t * dx - p.x, a.y + t * dy - p.y);
        }),
      );
    for (const seed of seeds(12)) {
      const { terrain, anyPoint } = scene(seed);
      const tiles = cornersOf(terrain);
      for (const point of [...Array.from({ length: 80 }, anyPoint), { x: -300, y: 7 }, { x: 90, y: 1e4 }]) {
        if (terrain.walkable(point.x, point.y)) continue;
        const least = Math.min(...tiles.map((corners) => gap(corners, point)));
        expect(gap(tiles[terrain.homeTile(point.x, point.y)], point)).toBeCloseTo(least, 8);
      }
    }
  });

  it('has a home even for a position that is not a number', () => {
    expect(loadRows(['.@']).terrain.homeTile(Number.NaN, 0)).toBe(0);
  });
});

describe('the encoded mesh', () => {
  const { mesh, report } = loadRows(caveRows(3, 80, 80));
  const bytes = encodeMesh(mesh);

  it('decodes to the same mesh, wherever it lies in a buffer', () => {
    const slanted = mapFromPolygons({ ...tangledPolygons(1), x: -2.5, cellSize: 0.3 }).mesh;
    expect(decodeMesh(encodeMesh(slanted))).toEqual(slanted);
    expect(decodeMesh(Uint8Array.from([9, ...bytes]).subarray(1))).toEqual(mesh);
  });

  it('is the same each time, and takes under 7 bytes a tile', () => {
    expect(encodeMesh(loadRows(caveRows(3, 80, 80)).mesh)).toEqual(bytes);
    expect(bytes.length / report.tiles).toBeLessThan(7);
  });

  it('is refused when cut short or padded', () => {
    for (const length of [0, 20, 50, 300, bytes.length - 1])
      expect(() => decodeMesh(bytes.subarray(0, length))).toThrow(MapError);
    expect(() => decodeMesh(Uint8Array.from([...bytes, 0]))).toThrow('left over');
  });

  it('gives a MapError or a terrain that answers, whichever bit is damaged', () => {
    const small = encodeMesh(loadRows(scatteredRows(1, 6, 6)).mesh);
    const outcomes = new Set<string>();
    for (let i = 0; i < 8 * small.length; i++) {
      const damaged = small.slice();
      damaged[i >> 3] ^= 1 << (i & 7);
      try {
        const terrain = new Terrain(decodeMesh(damaged));
        outcomes.add(typeof terrain.canSee({ x: 0.5, y: 0.5 }, { x: 5, y: 5 }));
      } catch (error) {
        outcomes.add((error as Error).name);
      }
    }
    expect([...outcomes].sort()).toEqual(['MapError', 'boolean']);
  });
});
