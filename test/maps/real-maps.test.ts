import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadMap } from '../../maps/prepare.js';
import { Terrain } from '../../maps/terrain.js';
import { SightModel } from '../../testing/conformance/sight-model.js';
import { seededRandom } from '../support/generated-maps.js';
import { hasSharedData, sharedData } from '../support/shared-data.js';
import { picture } from './helpers.js';

const textOf = (file: string) => readFileSync(sharedData(`maps/${file}`), 'utf8');
function open(file: string) {
  const { mesh, report } = loadMap(sharedData(`maps/${file}`));
  return { report, terrain: new Terrain(mesh), layers: report.wallLayers.map(({ name }) => name) };
}

interface PlainObject {
  x: number;
  y: number;
  width?: number;
  height?: number;
  rotation?: number;
  gid?: number;
  ellipse?: boolean;
  text?: boolean;
  polygon?: { x: number; y: number }[];
  polyline?: { x: number; y: number }[];
}

/** A layer's objects, read without the product's readers. */
function objectsOf(file: string, layer: string): PlainObject[] {
  if (file.endsWith('.json'))
    return JSON.parse(textOf(file)).layers.find(({ name }: { name: string }) => name === layer).objects;
  const group = textOf(file).split(`name="${layer}"`)[1].split('</objectgroup>')[0];
  return group
    .split('<object ')
    .slice(1)
    .map((xml) => {
      const numbers = [...xml.split('>')[0].matchAll(/(\w+)="([-\d.]+)"/g)].map(([, key, value]) => [
        key,
        Number(value),
      ]);
      const [, kind = 'plain', points] = /<(ellipse|text|polygon|polyline)(?: points="(.*?)")?/.exec(xml) ?? [];
      const pairs = points
        ?.split(' ')
        .map((pair) => ({ x: Number(pair.split(',')[0]), y: Number(pair.split(',')[1]) }));
      return { ...Object.fromEntries(numbers), [kind]: pairs ?? true };
    });
}

function covers(object: PlainObject, px: number, py: number, halfLine: number): boolean {
  const { width = 0, height = 0, polygon, polyline } = object;
  const angle = ((object.rotation ?? 0) * Math.PI) / 180;
  const x = (px - object.x) * Math.cos(angle) + (py - object.y) * Math.sin(angle);
  const y = (py - object.y) * Math.cos(angle) - (px - object.x) * Math.sin(angle) + (object.gid ? height : 0);
  if (polyline) {
    return polyline.slice(1).some((b, i) => {
      const a = polyline[i];
      const length = Math.hypot(b.x - a.x, b.y - a.y);
      const along = ((x - a.x) * (b.x - a.x) + (y - a.y) * (b.y - a.y)) / length;
      const across = ((y - a.y) * (b.x - a.x) - (x - a.x) * (b.y - a.y)) / length;
      return Math.abs(across) < halfLine && along > -halfLine && along < length + halfLine;
    });
  }
  if (polygon) {
    const crossed = polygon.filter((a, i) => {
      const b = polygon[(i + 1) % polygon.length];
      return a.y > y !== b.y > y && x < a.x + ((b.x - a.x) * (y - a.y)) / (b.y - a.y);
    });
    return crossed.length % 2 === 1;
  }
  if (object.ellipse) return Math.hypot((2 * x) / width - 1, (2 * y) / height - 1) < 1;
  return !object.text && x > 0 && y > 0 && x < width && y < height;
}

describe.skipIf(!hasSharedData)('real maps', () => {
  it.each([
    ['arena', 49, 49, 347, 2054],
    ['lt_gallowsprison_n', 116, 242, 24_937, 3135],
    ['ca_caverns1_mines', 324, 597, 175_256, 18_172],
    ['brc202d', 530, 481, 211_779, 43_151],
  ])('%s has its cells, and sight on it agrees with the model', (name, width, height, blockedCells, walkableArea) => {
    const { report, terrain } = open(`movingai/${name}.map`);
    expect(report).toMatchObject({ width, height, blockedCells, walkableArea, warnings: [] });
    const rows = textOf(`movingai/${name}.map`).trim().split('\n').slice(4);
    expect(picture(terrain)).toEqual(rows.map((row) => row.replaceAll('T', '@')));

    const [model, random, sight] = [SightModel.fromRows(rows), seededRandom(1), terrain.sight()];
    for (let checked = 0; checked < 1000; ) {
      const parts = checked % 2 ? 1 : 100;
      const pick = (from: number, span: number) => Math.round((from + random() * span) * parts) / parts;
      const a = { x: pick(0, width), y: pick(0, height) };
      const b = { x: pick(a.x - 25, 50), y: pick(a.y - 25, 50) };
      if (!model.walkable(a.x, a.y) || !model.walkable(b.x, b.y)) continue;
      sight.lookFrom(a.x, a.y, 26);
      const isVisible = model.canSee(a, b);
      expect([terrain.canSee(a, b), sight.sees(b.x, b.y)], JSON.stringify([a, b])).toEqual([isVisible, isVisible]);
      if (isVisible && checked % 5 === 0)
        expect(terrain.visibleTiles(terrain.tileAt(a.x, a.y), 26)).toContain(terrain.tileAt(b.x, b.y));
      checked++;
    }
  });

  it.each([
    ['themanaworld/maps/009-1.tmx', 117, 75, 32, 7377, ['Collision']],
    ['workadventure/office.tmj', 31, 21, 32, 285, ['collisions']],
    ['tosios/gigantic.json', 32, 48, 16, 486, ['collisions']],
    ['phaser/tuxemon-town.json', 40, 40, 32, 691, ['World', 'Above Player']],
    ['excalibur/example-city-infinite-base64-compressed.tmx', 100, 100, 16, 851, ['Solid', 'Solid Level 2']],
  ])('%s has its blocked cells', (file, columns, rows, cell, blockedCells, names) => {
    const { report, layers } = open(`tiled/${file}`);
    const walkableArea = (columns * rows - blockedCells) * cell * cell;
    expect(report).toMatchObject({
      width: columns * cell,
      height: rows * cell,
      blockedCells,
      walkableArea,
      warnings: [],
    });
    expect(layers).toEqual(names);
  });

  it.each([
    ['tuxemon/buddha_mountain.tmx', 1600, 1600, 'Collisions', 183],
    ['melonjs/isometric.tmx', 640, 640, 'collision', 8],
    ['melonjs/map1.json', 1890, 1050, 'Collision', 19],
    ['sti/tmx/objects.tmx', 1024, 512, 'Object Layer 1', 38],
  ])('%s agrees with point samples of its objects', (file, width, height, layer, count) => {
    const { report, terrain, layers } = open(`tiled/${file}`);
    expect([report.width, report.height, layers]).toEqual([width, height, [layer]]);
    const objects = objectsOf(`tiled/${file}`, layer);
    expect(objects).toHaveLength(count);
    const random = seededRandom(1);
    const isWall = (x: number, y: number) => objects.some((object) => covers(object, x, y, terrain.cellSize / 64));
    // Curves are drawn with chords, so a point within a sixth of a pixel of an outline may go either way.
    const nudges = [
      [0, 0],
      [0.15, 0],
      [-0.15, 0],
      [0, 0.15],
      [0, -0.15],
    ];
    const wrong = Array.from({ length: 8000 }, () => [random() * width, random() * height]).filter(([x, y]) =>
      nudges.every(([dx, dy]) => terrain.walkable(x, y) === isWall(x + dx, y + dy)),
    );
    expect(wrong).toEqual([]);
  });

  it('an infinite map with nothing marked loads with a warning', () => {
    const { report, terrain } = open('tiled/sti/tmx/ortho-inf.tmx');
    expect(terrain.bounds).toEqual({ minX: -512, minY: -512, maxX: 1024, maxY: 1024 });
    expect(report.warnings).toEqual([expect.stringContaining('no walls were found')]);
  });
});
