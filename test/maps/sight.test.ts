import { describe, expect, it } from 'vitest';
import { mapFromPolygons } from '../../maps/prepare.js';
import { cross } from '../../maps/sight/geometry.js';
import { Terrain } from '../../maps/terrain.js';
import { SightModel } from '../../testing/conformance/sight-model.js';
import { scatteredRows } from '../support/generated-maps.js';
import { loadRows, scene, seeds } from './helpers.js';

const at = (x: number, y: number) => ({ x, y });

describe.each([
  ['the terrain', (rows: string[]) => loadRows(rows).terrain],
  ['the model', SightModel.fromRows],
])('line of sight in %s', (_, make) => {
  it('is stopped by a wall, but not by grazing one', () => {
    const map = make(['....', '.@..', '....']);
    expect(map.canSee(at(0.5, 1.5), at(3.5, 1.5))).toBe(false);
    expect(map.canSee(at(0, 1), at(3, 1))).toBe(true);
    expect(map.canSee(at(0, 2), at(2, 0))).toBe(true);
    expect(map.canSee(at(0.7, 1.1), at(1.6, 0.8))).toBe(true);
    expect(map.canSee(at(0.7, 1.1), at(1.6, 0.81))).toBe(false);
  });

  it('finds no gap between cells that touch at a corner', () => {
    const map = make(['....', '..@.', '.@..', '....']);
    expect(map.canSee(at(0.5, 0.5), at(3.5, 3.5))).toBe(false);
    expect(map.canSee(at(0, 2), at(3.5, 2))).toBe(false);
    expect(map.canSee(at(2, 0), at(2, 3.5))).toBe(false);
  });

  it('keeps a point on such a corner to the side of its own cell', () => {
    const map = make(['....', '..@.', '.@..', '....']);
    expect(map.canSee(at(2, 2), at(3, 3))).toBe(true);
    expect(map.canSee(at(2, 2), at(1, 1))).toBe(false);
    expect(map.canSee(at(0, 2), at(2, 2))).toBe(false);
  });

  it('does not run along the seam between two blocked cells', () => {
    expect(make(['.@.', '.@.']).canSee(at(0, 1), at(2.5, 1))).toBe(false);
  });
});

describe('on generated maps', () => {
  it('canSee and sees agree with the model, in both directions', () => {
    const answers = { true: 0, false: 0 };
    for (const seed of seeds(40)) {
      const { terrain, model, walkablePoint } = scene(seed);
      const sight = terrain.sight();
      for (let i = 0; i < 600; i++) {
        const [a, b] = [walkablePoint(), walkablePoint()];
        const expected = model.canSee(a, b);
        sight.lookFrom(a.x, a.y, 100);
        const found = [terrain.canSee(a, b), terrain.canSee(b, a), sight.sees(b.x, b.y)];
        if (found.includes(!expected)) expect.fail(JSON.stringify({ seed, a, b, expected, found }));
        answers[`${expected}`]++;
      }
    }
    expect(Math.min(answers.true, answers.false)).toBeGreaterThan(2000);
  });

  it('sees agrees with canSee for every point in range, however many tiles are in view', () => {
    const large = loadRows(scatteredRows(1, 60, 60, 0.01), { maxTileSize: 1.5 }).terrain;
    for (const seed of seeds(40)) {
      const { terrain: small, random } = scene(seed);
      const terrain = seed % 10 ? small : large;
      const sight = terrain.sight();
      const parts = 1 + (seed % 3);
      const pick = () => Math.round(random() * terrain.bounds.maxX * parts) / parts;
      const points = Array.from({ length: 150 }, () => at(pick(), pick())).filter(({ x, y }) => terrain.walkable(x, y));
      for (const [i, a] of points.entries()) {
        const range = i % 2 ? 6 : 100;
        sight.lookFrom(a.x, a.y, range);
        const isInRange = (b: typeof a) => Math.max(Math.abs(a.x - b.x), Math.abs(a.y - b.y)) <= range + 1e-9;
        const wrong = points.filter((b) => sight.sees(b.x, b.y) !== (isInRange(b) && terrain.canSee(a, b)));
        expect(wrong, JSON.stringify({ seed, a })).toEqual([]);
      }
    }
  });

  it('canSee is symmetric for points in walls too, and sees accepts whatever it does', () => {
    for (const seed of seeds(20)) {
      const { terrain, anyPoint } = scene(seed);
      const sight = terrain.sight();
      const pairs = Array.from({ length: 2000 }, () => [anyPoint(), anyPoint()]);
      const wrong = pairs.filter(([a, b]) => {
        sight.lookFrom(a.x, a.y, Infinity);
        return terrain.canSee(a, b) && !(terrain.canSee(b, a) && sight.sees(b.x, b.y));
      });
      expect(wrong, `seed ${seed}`).toEqual([]);
    }
  });

  it('almostSees holds near visible points, and nowhere farther than a cell from one', () => {
    let onlyAlmost = 0;
    for (const seed of seeds(20)) {
      const { terrain, model, anyPoint, walkablePoint } = scene(seed);
      const sight = terrain.sight();
      for (let i = 0; i < 120; i++) {
        const [eye, target] = [walkablePoint(), anyPoint()];
        sight.lookFrom(eye.x, eye.y, 100);
        const [sees, almost] = [sight.sees(target.x, target.y), sight.almostSees(target.x, target.y)];
        const isRight = almost ? model.seesNear(eye, target, 0.95) : !sees && !model.seesNear(eye, target, 1 / 3);
        if (!isRight) expect.fail(JSON.stringify({ seed, eye, target, sees, almost }));
        if (almost && !sees) onlyAlmost++;
      }
    }
    expect(onlyAlmost).toBeGreaterThan(100);
  });
});

describe('a sight', () => {
  const rows = ['.........', '....@....', '....@....', '....@....', '....@....'];
  const looking = (x: number, y: number, range = 20, map = rows) => {
    const sight = loadRows(map).terrain.sight();
    sight.lookFrom(x, y, range);
    return sight;
  };

  it('holds an object that has slipped just behind a corner', () => {
    const sight = looking(2, 1);
    expect([1, 1.33, 2.01].map((y) => sight.sees(8, y))).toEqual([true, false, false]);
    expect([1, 1.33, 2.01].map((y) => sight.almostSees(8, y))).toEqual([true, true, false]);
  });

  it('holds an object while its viewer wobbles', () => {
    const sights = [0.9, 1.1].map((y) => looking(1, y));
    expect(sights.map((sight) => sight.sees(8, 1))).toEqual([true, false]);
    expect(sights.map((sight) => sight.almostSees(8, 1))).toEqual([true, true]);
  });

  it('holds an object beside a line that grazes walls on both sides', () => {
    const sight = looking(0, 1, 20, ['.@......', '...@....']);
    expect([sight.sees(7, 1), sight.sees(7, 1.2), sight.almostSees(7, 1.2)]).toEqual([true, false, true]);
  });

  it('never reaches through a wall one cell thick', () => {
    expect(looking(3.99, 3).almostSees(5, 3)).toBe(false);
  });

  it("sees a torch inside a wall's face from that side only", () => {
    expect([looking(1, 3).sees(4.1, 3), looking(8, 3).sees(4.1, 3)]).toEqual([true, false]);
    expect([looking(1, 3).sees(4.9, 3), looking(8, 3).sees(4.9, 3)]).toEqual([false, true]);
  });

  it('does not see deep into a wall', () => {
    const sight = looking(0.5, 0.5, 20, ['.@@@@']);
    expect([1.5, 2.1, 9].map((x) => sight.almostSees(x, 0.5))).toEqual([true, false, false]);
  });

  it('looks from the nearest walkable point when in a wall or outside the map', () => {
    for (const sight of [looking(4.2, 3), looking(-50, 3), looking(-1e6, 3)]) {
      expect([sight.sees(2, 3), sight.sees(7, 3)]).toEqual([true, false]);
    }
  });

  it('sees to the edge of its range, which almostSees leaves to the caller', () => {
    const sight = looking(0.1, 0.2, 2.2);
    expect([sight.sees(2.3, 2.4), sight.sees(2.5, 1), sight.almostSees(3.5, 1)]).toEqual([true, false, true]);
  });

  it('sees nothing from or at a position that is not a number', () => {
    expect(looking(Number.NaN, 1).almostSees(1, 1)).toBe(false);
    expect([Number.NaN, Infinity, 1e200].map((x) => looking(1, 1).almostSees(x, 1))).toEqual([false, false, false]);
  });
});

describe('exactness', () => {
  it('holds on a map far from the origin', () => {
    const x = 2 ** 34;
    const walls = [
      [
        [x + 4, -4],
        [x + 6, -4],
        [x + 5, 0],
      ],
    ];
    const terrain = new Terrain(mapFromPolygons({ x, y: -8, width: 10, height: 8, walls }).mesh);
    expect([-4, -3.999].map((y) => terrain.canSee(at(x, -4), at(x + 9, y)))).toEqual([true, false]);
  });

  it('holds for cross products that differ by less than a float can tell', () => {
    const n = 2 ** 45 + 12345;
    expect([cross(n, n - 1, n + 1, n), cross(n + 1, n, n, n - 1), cross(n, 3 * n, 2 * n, 6 * n)]).toEqual([1, -1, 0]);
  });
});
