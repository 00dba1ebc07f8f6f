import { describe, expect, it } from 'vitest';
import { TileSets } from '../../maps/sight/tile-sets.js';
import { Tiles } from '../../maps/sight/tiles.js';
import { roomRows } from '../support/generated-maps.js';
import { loadRows, scene, seeds } from './helpers.js';

describe('visibleTiles', () => {
  it('holds the home tile of everything that a sight sees', () => {
    let seen = 0;
    for (const seed of seeds(20)) {
      const { terrain, anyPoint } = scene(seed);
      const sight = terrain.sight();
      for (let i = 0; i < 60; i++) {
        const [eye, range] = [anyPoint(), [2, 5.5, 40][i % 3]];
        const set = new Set(terrain.visibleTiles(terrain.homeTile(eye.x, eye.y), range));
        sight.lookFrom(eye.x, eye.y, range);
        const targets = Array.from({ length: 400 }, anyPoint).filter(({ x, y }) => sight.sees(x, y));
        seen += targets.length;
        expect(
          targets.filter(({ x, y }) => !set.has(terrain.homeTile(x, y))),
          JSON.stringify({ seed, eye }),
        ).toEqual([]);
      }
    }
    expect(seen).toBeGreaterThan(20_000);
  });

  it('holds little that cannot be seen', () => {
    const { terrain } = loadRows(roomRows(1, 25, 25, 6));
    const samples = Array.from({ length: terrain.tileCount }, (_, tile) => {
      const corners = terrain.tileCorners(tile);
      return corners.flatMap((a, i) => {
        const b = corners[(i + 1) % 3];
        return [0, 0.25, 0.5, 0.75].map((t) => ({ x: a.x + t * (b.x - a.x), y: a.y + t * (b.y - a.y) }));
      });
    });
    let [listed, visible] = [0, 0];
    for (let tile = 0; tile < terrain.tileCount; tile += 3) {
      const set = terrain.visibleTiles(tile, 30);
      listed += set.length;
      visible += set.filter((other) =>
        samples[tile].some((a) => samples[other].some((b) => terrain.canSee(a, b))),
      ).length;
    }
    expect(listed / (terrain.tileCount / 3)).toBeLessThan(terrain.tileCount / 2);
    expect(listed / visible).toBeLessThan(1.15);
  });

  it('does not leak between cells that touch at a corner', () => {
    const { terrain } = loadRows(['..@@', '..@@', '@@..', '@@..']);
    expect(terrain.visibleTiles(terrain.tileAt(1.9, 1.8), 10)).toHaveLength(2);
  });

  it('is sorted and is cut by the range', () => {
    const { terrain } = loadRows(Array(60).fill('.'.repeat(60)), { maxTileSize: 3 });
    const tile = terrain.tileAt(30.2, 30.3);
    const set = terrain.visibleTiles(tile, 5);
    expect(set).toEqual([...set].sort((a, b) => a - b));
    const corners = set.flatMap((other) => terrain.tileCorners(other));
    expect(Math.max(...corners.map(({ x, y }) => Math.max(Math.abs(x - 30), Math.abs(y - 30))))).toBeLessThan(13);
    expect(terrain.visibleTiles(tile, Infinity)).toHaveLength(terrain.tileCount);
  });

  it('shares a set between near ranges, and forgets the oldest when full', () => {
    const sets = new TileSets(new Tiles(loadRows(roomRows(1, 49, 49)).mesh), 500);
    const first = sets.get(0, 38);
    expect(sets.get(0, 39.5)).toBe(first);
    for (let tile = 1; tile < 40; tile++) sets.get(tile, 38);
    expect(sets.get(0, 38)).not.toBe(first);
    expect(sets.get(0, 38)).toEqual(first);
  });

  it('refuses a tile that does not exist', () => {
    expect(() => loadRows(['..']).terrain.visibleTiles(-1, 5)).toThrow('tile -1 does not exist');
  });
});
