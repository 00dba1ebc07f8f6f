import type { Eye, Walls } from '../../maps/walls.js';
import type { EventBody } from '../../protocol/pubsub/events.js';
import { type Area, Grade } from '../state/area.js';
import { Cost } from '../state/costs.js';
import type { Gate } from '../state/gate.js';
import type { Row } from '../state/row.js';

/** The gate that keeps objects behind walls out of a watch. */
export class SightGate implements Gate {
  protected readonly eye: { -readonly [Name in keyof Eye]: number };
  readonly #area: Area;
  readonly #walls: Walls | undefined;

  constructor(area: Area, walls: Walls | undefined, range: number = (area.spec.range ?? 0) + (area.spec.margin ?? 0)) {
    this.#area = area;
    this.#walls = walls;
    this.eye = { x: area.centreX, y: area.centreY, range };
  }

  grade(_row: Row, x: number, y: number): number {
    return this.#walls?.sees(this.eye, x, y) === false ? Grade.Doubtful : Grade.Inside;
  }

  keeps(_row: Row, x: number, y: number): boolean {
    return this.#walls?.almostSees(this.eye, x, y) ?? true;
  }

  hears({ needsSight, extent = this.eye.range }: EventBody, x: number, y: number): boolean {
    return !needsSight || (this.#walls?.sees({ ...this.eye, range: extent }, x, y) ?? true);
  }

  costNs(rows: number): number {
    return this.#walls ? Cost.Look + rows * Cost.Ray : 0;
  }

  refocus(_followed: Row | undefined): boolean {
    this.eye.x = this.#area.centreX;
    this.eye.y = this.#area.centreY;
    return false;
  }
}
