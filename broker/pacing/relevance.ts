import { isWithin } from '../../base/box.js';
import { directionOf } from '../../base/globe/sphere.js';
import type { Walls } from '../../maps/walls.js';
import type { Pace, Shown } from '../../protocol/pubsub/pace.js';
import { type Area, Grade } from '../state/area.js';
import type { Row } from '../state/row.js';

/** How much each point matters to a watch's viewer, by distance and field of view. The viewer may be off the watch's centre. */
export class Relevance {
  x: number;
  y: number;
  /** The view's range plus its margin. `Walls` reads it. */
  readonly range: number;
  /** Set if the watch is wider than the view, so that the node shows only part of what it is sent. */
  readonly shown: Shown | undefined;
  readonly #area: Area;
  readonly #walls: Walls | undefined;
  readonly #radiansPerHeading: number;
  readonly #viewRange: number;
  readonly #criticalRange: number;
  readonly #isOnGlobe: boolean;
  /** The cosine of half the field of view; below -1 for all round. */
  readonly #leastCosine: number;
  #facingX = 1;
  #facingY = 0;

  constructor(area: Area, walls: Walls | undefined, radiansPerHeading: number, before: Relevance | undefined) {
    const { shown, pace, range = 0, margin = 0 } = area.spec;
    this.#area = area;
    this.#isOnGlobe = area.spec.globe !== undefined;
    this.#walls = walls;
    this.#radiansPerHeading = radiansPerHeading;
    this.shown = shown;
    this.x = before?.x ?? Number.NaN;
    this.y = before?.y ?? Number.NaN;
    this.#viewRange = shown?.range ?? range;
    this.range = this.#viewRange + (shown?.margin ?? margin);
    this.#criticalRange = pace?.criticalRange ?? 0;
    this.#leastCosine = pace?.fov === undefined ? -2 : Math.cos(pace.fov / 2) - 1e-12;
  }

  get margin(): number {
    return this.range - this.#viewRange;
  }

  /** Updates the viewer's position and facing, and returns whether the position moved. */
  aim(followed: Row | undefined): boolean {
    const area = this.#area;
    const { shown } = this;
    const x = shown ? (shown.x ?? area.coordinate(followed, 0)) : area.centreX;
    const y = shown ? (shown.y ?? area.coordinate(followed, 1)) : area.centreY;
    if (this.#leastCosine > -2) this.#face(area.spec.pace as Pace, followed?.get('heading'));
    if (Number.isNaN(x) && Number.isNaN(this.x)) [this.x, this.y] = [area.centreX, area.centreY];
    if (Number.isNaN(x) || (x === this.x && y === this.y)) return false;
    this.x = x;
    this.y = y;
    return true;
  }

  /** Algorithm 1 of the A3 paper. Without `attenuates`, all of the field of view has full relevance. */
  at(x: number, y: number, attenuates: boolean): number {
    const critical = this.#criticalRange;
    const range = this.#viewRange;
    let dx = x - this.x;
    let dy = y - this.y;
    let distance = Math.sqrt(dx * dx + dy * dy);
    if (this.#isOnGlobe) {
      const direction = this.#leastCosine > -2 ? directionOf(this.x, this.y, x, y) : 0;
      distance = this.#area.distance(this.x, this.y, x, y);
      dx = distance * Math.cos(direction);
      dy = distance * Math.sin(direction);
    }
    if (!(distance > critical)) return 1;
    if (dx * this.#facingX + dy * this.#facingY < this.#leastCosine * distance) return 0;
    return attenuates ? Math.max(0, (range - distance) / (range - critical)) : 1;
  }

  /**
   * Whether a wall hides the point from a node that trims its own view. The node then shows an object there only if it
   * was showing it already.
   */
  isBehindWall(x: number, y: number): boolean {
    return this.shown !== undefined && this.#walls?.sees(this, x, y) === false;
  }

  /** The grade that the node will give a point when it trims its view. */
  gradeAtNode({ range, isCircle }: Shown, x: number, y: number): number {
    const dx = x - this.x;
    const dy = y - this.y;
    const walls = this.#walls;
    if (!isWithin(dx, dy, this.range, isCircle)) return Grade.Outside;
    if (walls && !walls.sees(this, x, y)) return walls.almostSees(this, x, y) ? Grade.Fringe : Grade.Outside;
    return isWithin(dx, dy, range, isCircle) ? Grade.Inside : Grade.Fringe;
  }

  #face({ heading: given }: Pace, followed: unknown): void {
    const heading = given ?? (typeof followed === 'number' ? followed * this.#radiansPerHeading : undefined);
    if (heading === undefined) return;
    this.#facingX = Math.cos(heading);
    this.#facingY = Math.sin(heading);
  }
}
