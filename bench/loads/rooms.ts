import type { PolygonMap } from '../../maps/prepare.js';
import { seededRandom } from '../../testing/random.js';

const ROOMS = 12;
const ROOM_CELLS = 24;
const DOOR_CELLS = 6;

/** Square rooms with walls one cell thick, and a doorway somewhere in each wall. It is the same every time. */
export function roomsMap(): PolygonMap {
  const random = seededRandom(1);
  const walls: number[][][] = [];
  for (let line = 1; line < ROOMS; line++) {
    for (let room = 0; room < 2 * ROOMS; room++) {
      const [across, start] = [line * ROOM_CELLS, (room % ROOMS) * ROOM_CELLS];
      const door = start + 2 + Math.floor(random() * (ROOM_CELLS - DOOR_CELLS - 2));
      const corner = (along: number, depth: number): number[] =>
        room < ROOMS ? [along, across + depth] : [across + depth, along];
      const wall = (from: number, to: number): number[][] => [
        corner(from, 0),
        corner(to, 0),
        corner(to, 1),
        corner(from, 1),
      ];
      walls.push(wall(start, door), wall(door + DOOR_CELLS, start + ROOM_CELLS));
    }
  }
  return { width: ROOMS * ROOM_CELLS, height: ROOMS * ROOM_CELLS, walls };
}
