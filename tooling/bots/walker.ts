// Bots' movement on open ground.

export interface Pose {
  readonly x: number;
  readonly y: number;
  readonly heading: number;
}

export interface Mover extends Pose {
  /** Goes about this far, and gives the new pose. */
  step(distance: number): Pose;
}

/** The same bounds on both axes. */
export type Square = readonly [least: number, most: number];

/** Walks from one random waypoint to the next, in a square that may change. */
export class WaypointWalker implements Mover {
  x: number;
  y: number;
  heading = 0;
  readonly #random: () => number;
  #square: Square;
  #goalX: number;
  #goalY: number;

  constructor(random: () => number, square: Square) {
    this.#random = random;
    this.#square = square;
    this.x = this.#goalX = this.#somewhere();
    this.y = this.#goalY = this.#somewhere();
  }

  keepTo(square: Square): void {
    if (square === this.#square) return;
    this.#square = square;
    this.#chooseGoal();
  }

  /** `distance` must be well below the side of the square. */
  step(distance: number): this {
    while (Math.hypot(this.#goalX - this.x, this.#goalY - this.y) < distance) this.#chooseGoal();
    this.heading = Math.atan2(this.#goalY - this.y, this.#goalX - this.x);
    this.x += distance * Math.cos(this.heading);
    this.y += distance * Math.sin(this.heading);
    return this;
  }

  #chooseGoal(): void {
    this.#goalX = this.#somewhere();
    this.#goalY = this.#somewhere();
  }

  #somewhere(): number {
    const [least, most] = this.#square;
    return least + this.#random() * (most - least);
  }
}

/** The walker of the loads. The same number gives the same walk. */
export class Walker extends WaypointWalker {
  constructor(number: number, side: number) {
    let seed = Math.imul(number + 1, 0x9e3779b1) ^ Math.imul(number * number + 7, 0x85ebca6b);
    const random = (): number => {
      seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
      return seed / 2 ** 32;
    };
    super(random, [0, side]);
  }
}
