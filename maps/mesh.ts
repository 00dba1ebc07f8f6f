// A map's mesh of tiles, and the bytes in which a broker sends it to nodes.
import { MapError } from './error.js';

/** The walkable area of a map, cut into triangles that meet edge to edge. */
export interface TileMesh {
  /** The map's rectangle and the side of one cell, in map units. */
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  readonly cellSize: number;
  /** Steps per map unit. Vertices lie on whole steps, which is what makes exact geometry possible. */
  readonly scale: number;
  /** x and y of each vertex, in steps from the map's top left corner. */
  readonly vertices: Int32Array;
  /** Three vertex numbers per tile, clockwise on a screen whose y grows downward. */
  readonly tiles: Int32Array;
}

// Layout: a version byte, the six numbers of FIELDS as float64, then varints: the vertex and tile counts, each
// coordinate as a difference from the vertex before, and each corner as a difference from the corner before.
// A coordinate's low bit says whether it counts steps or whole cells; on a grid map most take one byte.
const VERSION = 1;
const FIELDS = ['x', 'y', 'width', 'height', 'cellSize', 'scale'] as const;
const HEADER_BYTES = 1 + 8 * FIELDS.length;
const MAX_VARINT_BYTES = 5;
const MAX_STEPS = 2 ** 30;

const zigzag = (value: number): number => (value < 0 ? -2 * value - 1 : 2 * value);
const unzigzag = (value: number): number => (value % 2 ? -(value + 1) / 2 : value / 2);
const damaged = (what: string): MapError => new MapError(`the map's tiles are damaged: ${what}`);

export function encodeMesh(mesh: TileMesh): Uint8Array {
  const { vertices, tiles } = mesh;
  const bytes = new Uint8Array(HEADER_BYTES + MAX_VARINT_BYTES * (2 + vertices.length + tiles.length));
  const header = new DataView(bytes.buffer);
  bytes[0] = VERSION;
  for (const [i, field] of FIELDS.entries()) header.setFloat64(1 + 8 * i, mesh[field], true);

  let at = HEADER_BYTES;
  const write = (value: number): void => {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[at++] = 128 + (rest % 128);
    bytes[at++] = rest;
  };
  write(vertices.length / 2);
  write(tiles.length / 3);
  const cell = Math.round(mesh.cellSize * mesh.scale);
  for (let i = 0; i < vertices.length; i++) {
    const change = vertices[i] - (i < 2 ? 0 : vertices[i - 2]);
    write(change % cell === 0 ? 2 * zigzag(change / cell) : 2 * zigzag(change) + 1);
  }
  for (let i = 0; i < tiles.length; i++) write(zigzag(tiles[i] - (i < 1 ? 0 : tiles[i - 1])));
  return bytes.slice(0, at);
}

export function decodeMesh(bytes: Uint8Array): TileMesh {
  if (bytes.length < HEADER_BYTES) throw damaged('they end early');
  if (bytes[0] !== VERSION) throw damaged(`their format is ${bytes[0]}, not ${VERSION}`);
  const header = new DataView(bytes.buffer, bytes.byteOffset, HEADER_BYTES);
  const numbers = FIELDS.map((_, i) => header.getFloat64(1 + 8 * i, true));
  const [x, y, width, height, cellSize, scale] = numbers;
  const [right, bottom, cell] = [width, height, cellSize].map((length) => Math.round(length * scale));
  const isSized = scale > 0 && [right, bottom, cell].every((steps) => steps >= 1 && steps <= MAX_STEPS);
  if (!numbers.every(Number.isFinite) || !isSized) throw damaged('their size is impossible');

  let at = HEADER_BYTES;
  const read = (): number => {
    for (let value = 0, i = 0; i < MAX_VARINT_BYTES && at < bytes.length; i++) {
      const byte = bytes[at++];
      value += (byte % 128) * 128 ** i;
      if (byte < 128) return value;
    }
    throw damaged('they end early');
  };
  const vertexCount = read();
  const tileCount = read();
  if (tileCount === 0 || 2 * vertexCount + 3 * tileCount > bytes.length - at) throw damaged('their count is wrong');

  const vertices = new Int32Array(2 * vertexCount);
  for (let i = 0; i < vertices.length; i++) {
    const code = read();
    const value = (i < 2 ? 0 : vertices[i - 2]) + unzigzag(Math.floor(code / 2)) * (code % 2 ? 1 : cell);
    if (value < 0 || value > (i % 2 ? bottom : right)) throw damaged('a vertex is outside the map');
    vertices[i] = value;
  }
  const tiles = new Int32Array(3 * tileCount);
  for (let i = 0; i < tiles.length; i++) {
    const vertex = (i < 1 ? 0 : tiles[i - 1]) + unzigzag(read());
    if (vertex < 0 || vertex >= vertexCount) throw damaged('a corner is not a vertex');
    tiles[i] = vertex;
  }
  if (at !== bytes.length) throw damaged('bytes are left over');
  return { x, y, width, height, cellSize, scale, vertices, tiles };
}
