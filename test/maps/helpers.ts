import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';
import { loadMap, type MapOptions, mapFromPolygons } from '../../maps/prepare.js';
import { Terrain } from '../../maps/terrain.js';
import { SightModel } from '../../testing/conformance/sight-model.js';
import {
  caveRows,
  movingAiText,
  roomRows,
  scatteredRows,
  seededRandom,
  separatePolygons,
} from '../support/generated-maps.js';

const root = mkdtempSync(join(tmpdir(), 'earshot-maps-'));
afterAll(() => rmSync(root, { recursive: true }));

/** Writes files into a new folder, objects as JSON, and gives the path of the first. */
export function write(files: Record<string, unknown>): string {
  const folder = mkdtempSync(join(root, 'map-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    const isReady = typeof content === 'string' || Buffer.isBuffer(content);
    writeFileSync(join(folder, name), isReady ? content : JSON.stringify(content));
  }
  return join(folder, Object.keys(files)[0]);
}

export function load(files: Record<string, unknown>, options?: MapOptions) {
  const prepared = loadMap(write(files), options);
  return { ...prepared, terrain: new Terrain(prepared.mesh) };
}

export const loadRows = (rows: string[], options?: MapOptions) => load({ 'level.map': movingAiText(rows) }, options);

/** A map's cells as text, sampled at their centres. */
export function picture(terrain: Terrain): string[] {
  const { bounds, cellSize } = terrain;
  const centres = (from: number, to: number) =>
    Array.from({ length: Math.round((to - from) / cellSize) }, (_, i) => from + (i + 0.5) * cellSize);
  return centres(bounds.minY, bounds.maxY).map((y) =>
    centres(bounds.minX, bounds.maxX)
      .map((x) => (terrain.walkable(x, y) ? '.' : '@'))
      .join(''),
  );
}

/** A generated map with its model, and a source of points that often lie on vertices and edges. */
export function scene(seed: number) {
  const random = seededRandom(seed);
  const options = { maxTileSize: [2, 3, 6, 16, Infinity][seed % 5] };
  const rows = [scatteredRows(seed, 14, 12), roomRows(seed, 21, 16, 5), caveRows(seed, 24, 24)][seed % 4];
  const polygons = separatePolygons(seed, 18, 18);
  const terrain = rows ? loadRows(rows, options).terrain : new Terrain(mapFromPolygons(polygons, options).mesh);
  const model = rows ? SightModel.fromRows(rows) : SightModel.fromPolygons(polygons);
  const anyPoint = () => {
    const parts = [1, 1, 2, 10, 100][Math.floor(random() * 5)];
    const within = (size: number) => Math.round((random() * (size + 2) - 1) * parts) / parts;
    return { x: within(terrain.bounds.maxX), y: within(terrain.bounds.maxY) };
  };
  const walkablePoint = () => {
    for (;;) {
      const point = anyPoint();
      if (model.walkable(point.x, point.y)) return point;
    }
  };
  return { terrain, model, random, anyPoint, walkablePoint };
}

/** Set MAP_SEEDS=20 to try twenty times as many maps. */
export const seeds = (count: number) =>
  Array.from({ length: count * Number(process.env.MAP_SEEDS ?? 1) }, (_, i) => i + 1);
