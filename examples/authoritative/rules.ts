// What the server and its players agree on. A player runs `step` too, to predict where its inputs will take it.
import type { WorldMap } from 'earshot';

export type Objects = Record<'player' | 'chest', { hp: number }>;

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** The direction of one step. */
export interface Input {
  readonly dx: number;
  readonly dy: number;
}

/** A player sends one input this often, and each is one stride. Lengths are in map cells. */
export const INPUT_MS = 50;
export const STRIDE = 0.25;
export const REACH = 2;
export const SIGHT = 14;
export const FULL_HP = 100;

/** One stride, sliding along walls. */
export function step(map: WorldMap | undefined, from: Point, { dx, dy }: Input): Point {
  const length = Math.hypot(dx, dy);
  if (!(length > 0 && Number.isFinite(length))) return { x: from.x, y: from.y };
  const [toX, toY] = [from.x + (dx / length) * STRIDE, from.y + (dy / length) * STRIDE];
  const x = map?.walkable(toX, from.y) === false ? from.x : toX;
  return { x, y: map?.walkable(x, toY) === false ? from.y : toY };
}
