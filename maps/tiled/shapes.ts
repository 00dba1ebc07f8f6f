// The outlines of Tiled's objects and tiles, all on the screen.
import type { Pair, Shape } from '../level.js';
import { type Fields, fields, list, number, truth } from '../read/values.js';
import type { TiledProjection } from './projection.js';

const FLIPPED_ACROSS = 0x80000000;
const FLIPPED_DOWN = 0x40000000;
const FLIPPED_DIAGONALLY = 0x20000000;

/** How far a curve's chords may stray from it, in pixels. */
const CURVE_ERROR = 0.1;
const MAX_CHORDS_PER_QUARTER = 32;

/** A tile's image, as far as walls need it. */
export interface TileImage {
  readonly width: number;
  readonly height: number;
  /** The tileset's drawing offset. */
  readonly offset: Pair;
  /** The point of the image that a tile object's position gives, as shares of its size. */
  readonly alignment: Pair | undefined;
  /** Whether a tile layer scales the image to the cell, and if so whether it keeps its proportions. */
  readonly fit: 'none' | 'stretch' | 'contain';
  /** Collision shapes, from the image's top left corner. */
  readonly shapes: readonly Shape[];
}

export function moved(shapes: readonly Shape[], move: (point: Pair) => Pair): Shape[] {
  return shapes.map(({ points, isClosed }) => ({ points: points.map(move), isClosed }));
}

export function rectangle(width: number, height: number): Shape {
  const points: Pair[] = [
    [0, 0],
    [width, 0],
    [width, height],
    [0, height],
  ];
  return { points, isClosed: true };
}

/** Points, text and objects without an area have no shape. */
export function objectShapes(object: Fields, projection: TiledProjection): Shape[] {
  return placed(
    object,
    projection,
    moved(localShapes(object), (point) => projection.toScreen(point)),
  );
}

/** A tile object's collision shapes or, if it has none, its whole image. */
export function tileObjectShapes(object: Fields, image: TileImage, id: number, projection: TiledProjection): Shape[] {
  const width = number(object.width, 'width', 0) || image.width;
  const height = number(object.height, 'height', 0) || image.height;
  const [alignX, alignY] = image.alignment ?? [projection.isIsometric ? 0.5 : 0, 1];
  const shapes = image.shapes.length > 0 ? image.shapes : [rectangle(image.width, image.height)];
  const local = moved(shapes, (point) => {
    const [x, y] = flipped(point, image, id);
    return [
      (x + image.offset[0] / image.width - alignX) * width,
      (y + image.offset[1] / image.height - alignY) * height,
    ];
  });
  return placed(object, projection, local);
}

/** The collision shapes of a tile in a tile layer, from its cell's origin. */
export function cellShapes(image: TileImage, id: number, projection: TiledProjection): Shape[] {
  const { tileWidth, tileHeight, imageAnchor } = projection;
  const [boxWidth, boxHeight] = image.fit === 'none' ? [image.width, image.height] : [tileWidth, tileHeight];
  let [scaleX, scaleY] = [boxWidth / image.width, boxHeight / image.height];
  if (image.fit === 'contain') scaleX = scaleY = Math.min(scaleX, scaleY);
  const turned = (x: number, y: number): Pair => (id & FLIPPED_DIAGONALLY ? [y, x] : [x, y]);
  const [width, height] = turned(image.width * scaleX, image.height * scaleY);
  const box = turned(boxWidth, boxHeight);
  const centreX = imageAnchor[0] + image.offset[0] * scaleX + box[0] / 2;
  const centreY = imageAnchor[1] + image.offset[1] * scaleY - box[1] / 2;
  return moved(image.shapes, (point) => {
    const [x, y] = flipped(point, image, id);
    return [centreX + (x - 0.5) * width, centreY + (y - 0.5) * height];
  });
}

/** A point of an image after its flips, as shares of the image's size. The diagonal flip comes first. */
function flipped(point: Pair, image: TileImage, id: number): Pair {
  const shares = [point[0] / image.width, point[1] / image.height];
  const [x, y] = id & FLIPPED_DIAGONALLY ? shares.reverse() : shares;
  return [id & FLIPPED_ACROSS ? 1 - x : x, id & FLIPPED_DOWN ? 1 - y : y];
}

/** Turns shapes clockwise about the object's position, and moves them there. */
function placed(object: Fields, projection: TiledProjection, shapes: readonly Shape[]): Shape[] {
  const [left, top] = projection.toScreen([number(object.x, 'x', 0), number(object.y, 'y', 0)]);
  const radians = (number(object.rotation, 'rotation', 0) * Math.PI) / 180;
  const [cos, sin] = [Math.cos(radians), Math.sin(radians)];
  return moved(shapes, ([x, y]) => [left + x * cos - y * sin, top + x * sin + y * cos]);
}

function localShapes(object: Fields): Shape[] {
  if (truth(object.point) || object.text) return [];
  const line = object.polygon ?? object.polyline;
  if (line) {
    const points = list(line, 'its points').map((item): Pair => {
      const point = fields(item, 'a point');
      return [number(point.x, "a point's x"), number(point.y, "a point's y")];
    });
    return points.length < 2 ? [] : [{ points, isClosed: line === object.polygon }];
  }
  const width = number(object.width, 'width', 0);
  const height = number(object.height, 'height', 0);
  if (width === 0 || height === 0) return [];
  if (truth(object.ellipse)) return [rounded(width, height, width / 2, height / 2)];
  const radius = Math.min(width, height) / 2;
  return [truth(object.capsule) ? rounded(width, height, radius, radius) : rectangle(width, height)];
}

/** A rectangle whose corners are quarters of an ellipse. */
function rounded(width: number, height: number, radiusX: number, radiusY: number): Shape {
  const chordAngle = Math.sqrt((8 * CURVE_ERROR) / Math.max(Math.abs(radiusX), Math.abs(radiusY)));
  const chords = Math.min(MAX_CHORDS_PER_QUARTER, Math.max(2, Math.ceil(Math.PI / 2 / chordAngle)));
  const points: Pair[] = [];
  for (let quarter = 0; quarter < 4; quarter++) {
    const centreX = quarter === 0 || quarter === 3 ? width - radiusX : radiusX;
    const centreY = quarter < 2 ? height - radiusY : radiusY;
    for (let i = 0; i <= chords; i++) {
      const angle = ((quarter + i / chords) * Math.PI) / 2;
      points.push([centreX + radiusX * Math.cos(angle), centreY + radiusY * Math.sin(angle)]);
    }
  }
  return { points, isClosed: true };
}
