export interface Pose {
  readonly x: number;
  readonly y: number;
  readonly heading: number;
}

export interface Mover extends Pose {
  /** Goes about this far, and gives the new pose. */
  step(distance: number): Pose;
}

/** Walks a square from one random waypoint to the next. The same number gives the same walk. */
export class Walker implements Mover {
  x: number;
  y: number;
  heading = 0;
  readonly #side: number;
  #seed: number;
  #goalX: number;
  #goalY: number;

  constructor(number: number, side: number) {
    this.#side = side;
    this.#seed = Math.imul(number + 1, 0x9e3779b1) ^ Math.imul(number * number + 7, 0x85ebca6b);
    this.x = this.#goalX = this.#somewhere();
    this.y = this.#goalY = this.#somewhere();
  }

  /** `distance` must be well below the side of the square. */
  step(distance: number): this {
    while (Math.hypot(this.#goalX - this.x, this.#goalY - this.y) < distance) {
      this.#goalX = this.#somewhere();
      this.#goalY = this.#somewhere();
    }
    this.heading = Math.atan2(this.#goalY - this.y, this.#goalX - this.x);
    this.x += distance * Math.cos(this.heading);
    this.y += distance * Math.sin(this.heading);
    return this;
  }

  #somewhere(): number {
    this.#seed = (Math.imul(this.#seed, 1664525) + 1013904223) >>> 0;
    return (this.#seed / 2 ** 32) * this.#side;
  }
}
