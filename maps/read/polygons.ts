// The reader of maps that are given as lists of polygons.
import { MapError, quote } from '../error.js';
import type { Level, Pair, Shape } from '../level.js';
import { checkLimit, LIMITS } from '../limits.js';
import { fields, isFields, number, positive, wrong } from './values.js';

/** A map for a game with a format of its own. */
export interface PolygonMap {
  readonly width: number;
  readonly height: number;
  /** Each wall is a polygon's corners, in either direction. A wall of two points is a thin line. */
  readonly walls: readonly (readonly (readonly number[])[])[];
  /** The top left corner; (0, 0) by default. */
  readonly x?: number;
  readonly y?: number;
  /** The length that sight may be off by near a wall. By default 1, or a 1,024th of a very large or small map. */
  readonly cellSize?: number;
}

const KEYS = ['width', 'height', 'walls', 'x', 'y', 'cellSize'];

export function readPolygons(input: unknown): Level {
  const map = fields(input, 'the map');
  const width = positive(map.width, 'width');
  const height = positive(map.height, 'height');
  const side = Math.max(width, height);
  const cellSize = positive(map.cellSize, 'cellSize', side >= 4 && side <= 1024 ? 1 : side / 1024);
  checkLimit(side / cellSize, LIMITS.cellsPerSide, 'cells to a side', 'raise cellSize');
  if (!Array.isArray(map.walls)) throw wrong('walls', map.walls, 'a list of polygons');

  let corners = 0;
  const shapes = Array.from(map.walls, (wall: unknown, i): Shape => {
    if (!Array.isArray(wall) || wall.length < 2)
      throw wrong(`walls[${i}]`, wall, 'a list of two or more [x, y] points');
    corners += wall.length;
    checkLimit(corners, LIMITS.shapeCorners, 'wall corners');
    return { points: Array.from(wall, (point, j) => readPoint(point, `walls[${i}][${j}]`)), isClosed: wall.length > 2 };
  });

  const warnings = Object.keys(map).flatMap((key) => {
    const meant = KEYS.find((known) => known.toLowerCase() === key.toLowerCase().replace(/[\s_-]/g, ''));
    if (meant && meant !== key) throw new MapError(`the key ${quote(key)} must be spelled "${meant}"`);
    return meant ? [] : [`the key ${quote(key)} is unknown and was ignored`];
  });
  const [x, y] = [number(map.x, 'x', 0), number(map.y, 'y', 0)];
  return { format: 'polygons', x, y, width, height, cellSize, grids: [], shapes, wallLayers: [], warnings };
}

function readPoint(point: unknown, name: string): Pair {
  if (isFields(point)) return [number(point.x, `${name}.x`), number(point.y, `${name}.y`)];
  if (!Array.isArray(point) || point.length !== 2) throw wrong(name, point, 'an [x, y] point');
  return [number(point[0], `${name}[0]`), number(point[1], `${name}[1]`)];
}
