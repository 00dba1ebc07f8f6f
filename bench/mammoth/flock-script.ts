import { seededRandom } from '../../testing/random.js';
import { type Point, SIDE } from './town.js';

export const A: Point = { x: 200, y: SIDE / 2 };
export const B: Point = { x: 900, y: SIDE / 2 };
/** The second at which each phase ends. */
export const PHASES = { gather: 40, march: 70, disperse: 100 } as const;

/** How far from A or B a player of the gathered flock may stand, along each axis. */
const HUDDLE = 20;

/** One player's way: to A, to B, then slowly at random. It keeps to one side of the line AB, so a wall there stops nobody. */
export class Flocker implements Point {
  x: number;
  y: number;
  readonly #random: () => number;
  readonly #side: number;
  readonly #place: Point;
  #waypoint: Point;

  constructor(number: number) {
    this.#random = seededRandom(100 + number);
    this.#side = number % 2 === 0 ? 1 : -1;
    this.#place = { x: HUDDLE * (2 * this.#random() - 1), y: this.#offLine(HUDDLE) };
    ({ x: this.x, y: this.y } = this.#anywhere());
    this.#waypoint = this.#anywhere();
  }

  /** Where it moves in this second; `undefined` if it is waiting. */
  next(second: number, speed: number): Point | undefined {
    if (second < PHASES.march) {
      const { x, y } = second < PHASES.gather ? A : B;
      return this.#toward({ x: x + this.#place.x, y: y + this.#place.y }, speed);
    }
    if (this.x === this.#waypoint.x && this.y === this.#waypoint.y) this.#waypoint = this.#anywhere();
    return this.#toward(this.#waypoint, speed / 2);
  }

  #toward(goal: Point, speed: number): Point | undefined {
    const share = speed / Math.hypot(goal.x - this.x, goal.y - this.y);
    if (!Number.isFinite(share)) return undefined;
    this.x = share >= 1 ? goal.x : this.x + share * (goal.x - this.x);
    this.y = share >= 1 ? goal.y : this.y + share * (goal.y - this.y);
    return this;
  }

  #anywhere(): Point {
    return { x: this.#random() * SIDE, y: A.y + this.#offLine(SIDE / 2) };
  }

  /** More than a cell from the line, within which an object in view is kept even behind a wall. */
  #offLine(most: number): number {
    return this.#side * (2 + this.#random() * (most - 2));
  }
}
