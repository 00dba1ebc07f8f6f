import type { WorldOptions } from '../../broker/index.js';
import { seededRandom } from '../../testing/random.js';

type Wall = number[][];

/** A lot is a square of this side, with half a street along each edge. */
const LOT = 40;
const KERB = 5;
const SIDE = LOT - 2 * KERB;
const DOOR = 7;
const BOTS_PER_LOT = 7;
const MOST_LOTS = 600;

const box = (x: number, y: number, width: number, height: number): Wall => [
  [x, y],
  [x + width, y],
  [x + width, y + height],
  [x, y + height],
];

function fountain(x: number, y: number, radius: number): Wall {
  const angles = Array.from({ length: 8 }, (_, corner) => ((corner + 0.5) * Math.PI) / 4);
  return angles.map((angle) => [x + radius * Math.cos(angle), y + radius * Math.sin(angle)]);
}

/** Each gives the walls of one lot, from its own corner. */
const LOTS: readonly ((upTo: (most: number) => number) => Wall[])[] = [
  // A hall with a door in each side.
  (upTo) =>
    [0, SIDE - 1].flatMap((edge) => {
      const [across, down] = [3 + upTo(SIDE - DOOR - 6), 3 + upTo(SIDE - DOOR - 6)];
      return [
        box(0, edge, across, 1),
        box(across + DOOR, edge, SIDE - across - DOOR, 1),
        box(edge, 0, 1, down),
        box(edge, down + DOOR, 1, SIDE - down - DOOR),
      ];
    }),
  // Houses, with alleys between them.
  (upTo) => {
    const [left, right] = [8 + upTo(8), 8 + upTo(8)];
    return [
      box(0, 0, 12, left),
      box(0, left + 6, 12, 24 - left),
      box(18, 0, 12, right),
      box(21, right + 9, 9, 21 - right),
    ];
  },
  // A square with a fountain.
  () => [fountain(15, 15, 4.5), ...[3, 27].flatMap((x) => [3, 27].map((y) => box(x - 1.5, y - 1.5, 3, 3)))],
  // A yard in the corner of a building.
  (upTo) => [box(0, 0, SIDE, 8), box(upTo(1) * (SIDE - 8), 0, 8, 22 + upTo(8)), box(13, 18, 4, 4)],
  // A market.
  () => [3, 14, 25].flatMap((y, row) => [box(row % 2 ? 4 : 0, y, 10, 2.5), box(row % 2 ? 20 : 16, y, 10, 2.5)]),
];

/** A town large enough for this many bots. It is the same every time. */
export function townFor(bots: number): WorldOptions {
  const random = seededRandom(7);
  const upTo = (most: number): number => Math.floor(random() * (most + 1));
  const rows = Math.max(2, Math.round(Math.sqrt(Math.min(MOST_LOTS, bots / BOTS_PER_LOT) / 1.6)));
  const columns = Math.round(1.65 * rows);
  const walls = Array.from({ length: rows * columns }, (_, lot) => {
    const [column, row] = [lot % columns, Math.floor(lot / columns)];
    const place = ([x, y]: number[]): number[] => [column * LOT + KERB + x, row * LOT + KERB + y];
    return LOTS[(column + 3 * row) % LOTS.length](upTo).map((wall) => wall.map(place));
  });
  return { map: { width: columns * LOT, height: rows * LOT, cellSize: 1, walls: walls.flat() }, maxTileSize: LOT };
}
