// A watch's area of interest, and the test of whether a row lies in it.

import { type Box, holdsPoint, isWithin, squareAt } from '../../base/box.js';
import type { AttrSource } from '../../protocol/codec/scalars.js';
import type { EventBody } from '../../protocol/pubsub/events.js';
import { type Condition, matches } from '../../protocol/pubsub/filter.js';
import { interned, NO_BOX, type Plan, planFor, regionOf } from '../matching/scheme.js';
import type { ConfinedSpec } from './confinement.js';
import type { Gate } from './gate.js';
import type { Row } from './row.js';
import type { Slices } from './slices.js';

/**
 * How well a row fits a watch. A row that is Inside enters the watch. A row on the Fringe, which is within the margin,
 * stays if the watch holds it already, but does not enter. A Doubtful row stays only if the watch's `Gate` keeps it.
 */
export const Grade = { Outside: 0, Doubtful: 1, Fringe: 2, Inside: 3 } as const;

export const NO_BOXES: readonly Box[] = [];

/** The rows of a leaf of the index. */
export interface Points {
  readonly ids: Int32Array;
  readonly points: Float64Array;
}

/** A `SearchResult`, as far as grading needs it. */
export interface Marks {
  readonly ids: Int32Array;
  readonly marks: Int32Array;
  readonly stamp: number;
}

/**
 * A watch's area of interest: what it asks for, and where that is now. The box includes the margin. A watch has a focus if
 * it is a range round a centre, which is a given point or a state that it follows. This class is the flat area, and `globe/`
 * has the others.
 */
export class Area implements Box {
  x0 = 0;
  y0 = 0;
  x1 = 0;
  y1 = 0;
  centreX = Number.NaN;
  centreY = Number.NaN;
  /** Further boxes, for an area that one cannot cover well. No two of them all meet, and each is changed in place. */
  otherBoxes = NO_BOXES;
  /** Set if grading a row may take long. */
  readonly slices: Slices | undefined = undefined;
  readonly spec: ConfinedSpec;
  /** The names of the attributes that the box bounds. There are none, one or two. */
  readonly axes: readonly string[];
  readonly plan: Plan;
  /** The filter, with the margin added to its ranges on the axes. */
  readonly widenedFilter: readonly Condition[];
  /** True if every row in the box is Inside, so that no further test is needed. */
  readonly isPlain: boolean;
  /** True if its distance from the centre is all that a row in the box is graded by. */
  readonly isByDistance: boolean;
  readonly gate: Gate | undefined;
  /** The conditions that the box does not check: `#loose` has them with the margin, and `#strict` without it. */
  readonly #loose: readonly Condition[];
  readonly #strict: readonly Condition[];
  readonly #margin: number;
  readonly #allows: ((row: Row) => boolean) | undefined;

  /** A subclass that sets its own boxes and grades its own rows says in `own` what the index must know of that. */
  constructor(
    spec: ConfinedSpec,
    gateFor: ((area: Area) => Gate | undefined) | undefined,
    own?: Pick<Area, 'axes' | 'isPlain' | 'isByDistance'>,
  ) {
    const { filter, range, axes = [], margin = 0 } = spec;
    this.spec = spec;
    this.#margin = margin;
    this.#allows = spec.confinement?.allows;
    const loose = filter.map((condition): Condition => {
      if (own || !condition.range || !(axes as readonly string[]).includes(condition.name)) return condition;
      return { ...condition, range: [condition.range[0] - margin, condition.range[1] + margin] };
    });
    this.widenedFilter = loose;
    const square = range === undefined ? undefined : { axes, box: squareAt(0, 0, range + margin) };
    const region = own ? { axes: own.axes, box: NO_BOX } : (square ?? regionOf(loose));
    Object.assign(this, region?.box ?? NO_BOX);
    this.axes = region?.axes.map(interned) ?? [];
    // An event has none of the attributes that a filter on states asks for, so it must find a watch by place alone.
    this.plan = planFor(spec.hears ? [] : loose, region);
    const isBoxed = ({ name, range: bounds, oneOf, noneOf, prefix }: Condition): boolean => {
      const [low, high] = name === this.axes[0] ? [this.x0, this.x1] : [this.y0, this.y1];
      const isSameRange = range === undefined && this.axes.includes(name) && bounds?.[0] === low && bounds[1] === high;
      return isSameRange && !oneOf && !noneOf && prefix === undefined;
    };
    this.#loose = loose.filter((condition) => !isBoxed(condition));
    this.#strict = margin > 0 ? filter.filter((condition, i) => condition !== loose[i]) : [];
    this.gate = this.hasFocus ? gateFor?.(this) : undefined;
    const isUntested = this.#loose.length === 0 && !this.gate && !this.#allows;
    this.isPlain = own?.isPlain ?? (isUntested && margin === 0 && !spec.isCircle);
    this.isByDistance = own?.isByDistance ?? (isUntested && range !== undefined && this.#strict.length === 0);
  }

  get hasFocus(): boolean {
    return this.spec.range !== undefined;
  }

  /** Half its width, as a `distance`. */
  get reach(): number {
    return Math.max(this.x1 - this.x0, this.y1 - this.y0) / 2;
  }

  /** False for a focus that has no centre yet, and for a watch that follows one state and has no range round it. */
  get isSomewhere(): boolean {
    return this.hasFocus ? !Number.isNaN(this.centreX) : this.spec.follow === undefined;
  }

  /**
   * Centres the focus on the followed state or on the given point, and returns whether the centre moved. When the
   * followed state is removed, the centre stays where it was.
   */
  aim(followed: AttrSource | undefined): boolean {
    const { x, y, follow, slack = 0 } = this.spec;
    const atX = this.coordinate(followed, 0);
    const atY = this.coordinate(followed, 1);
    const isFound = !Number.isNaN(atX) && !Number.isNaN(atY);
    if (x === undefined || y === undefined) return isFound && this.centreOn(atX, atY);
    if (!isFound && follow !== undefined && this.isSomewhere) return false;
    const hasStrayed = isFound && (Math.abs(atX - x) > slack || Math.abs(atY - y) > slack);
    return hasStrayed ? this.centreOn(atX, atY) : this.centreOn(x, y);
  }

  centreOn(x: number, y: number): boolean {
    if (x === this.centreX && y === this.centreY) return false;
    const reach = (this.spec.range ?? 0) + this.#margin;
    this.centreX = x;
    this.centreY = y;
    this.x0 = x - reach;
    this.y0 = y - reach;
    this.x1 = x + reach;
    this.y1 = y + reach;
    return true;
  }

  coordinate(attrs: AttrSource | undefined, axis: number): number {
    if (axis >= this.axes.length) return 0;
    const value = attrs?.get(this.axes[axis]);
    return typeof value === 'number' ? value : Number.NaN;
  }

  distance(fromX: number, fromY: number, x: number, y: number): number {
    return Math.sqrt((x - fromX) ** 2 + (y - fromY) ** 2);
  }

  isInBoxes(x: number, y: number): boolean {
    if (holdsPoint(this, x, y)) return true;
    const { otherBoxes } = this;
    for (let i = 0; i < otherBoxes.length; i++) if (holdsPoint(otherBoxes[i], x, y)) return true;
    return false;
  }

  grade(row: Row): number {
    const x = this.coordinate(row, 0);
    const y = this.coordinate(row, 1);
    return x >= this.x0 && x <= this.x1 && y >= this.y0 && y <= this.y1 ? this.gradeInBox(row, x, y) : Grade.Outside;
  }

  gradeInBox(row: Row, x: number, y: number): number {
    const { range } = this.spec;
    if (range !== undefined && this.spec.isCircle && !this.#isWithin(x, y, range + this.#margin)) return Grade.Outside;
    if (this.#loose.length > 0 && !matches(this.#loose, row)) return Grade.Outside;
    if (this.#allows?.(row) === false) return Grade.Outside;
    const grade = this.gate ? this.gate.grade(row, x, y) : Grade.Inside;
    if (this.#margin === 0 || grade !== Grade.Inside) return grade;
    const isNear = range === undefined || this.#isWithin(x, y, range);
    return isNear && matches(this.#strict, row) ? Grade.Inside : Grade.Fringe;
  }

  /**
   * `gradeInBox` for an area that `isByDistance`, with no branch that the CPU could not predict. From `start` up to `end`,
   * `found.ids` has indexes in the leaf. They become the ids of the rows that are not outside, and it returns where those end.
   */
  gradeByDistance({ ids, points }: Points, found: Marks, start: number, end: number): number {
    const { centreX, centreY } = this;
    const { range = 0, isCircle } = this.spec;
    const reach = range + this.#margin;
    const { ids: foundIds, marks, stamp } = found;
    let count = start;
    for (let k = start; k < end; k++) {
      const i = foundIds[k];
      const dx = points[2 * i] - centreX;
      const dy = points[2 * i + 1] - centreY;
      const square = dx * dx + dy * dy;
      const isNear = isCircle ? +(square <= range * range) : +(Math.abs(dx) <= range) & +(Math.abs(dy) <= range);
      const isKept = isCircle ? +(square <= reach * reach) : 1;
      marks[ids[i]] = stamp + isKept * (Grade.Fringe + isNear);
      foundIds[count] = ids[i];
      count += isKept;
    }
    return count;
  }

  /** Whether a held row with this grade stays. */
  keeps(row: Row, grade: number): boolean {
    if (grade !== Grade.Doubtful) return grade > Grade.Doubtful;
    return (this.gate as Gate).keeps(row, this.coordinate(row, 0), this.coordinate(row, 1));
  }

  /**
   * Whether an event reaches this watch. The event's point must be within the watch's range; or, if the event has an
   * extent, the watch's centre must be within that extent of the point. Likewise for the `height` of the one or the other.
   */
  hears(event: EventBody, followed: AttrSource | undefined): boolean {
    const { attrs, extent } = event;
    const { hears, range, slack = 0 } = this.spec;
    // A minimap must not give away what is done behind a wall.
    if (!hears || range === undefined || (event.needsSight && this.spec.throughWalls)) return false;
    const [z, height] = [attrs.get('z'), attrs.get('height') ?? this.spec.height];
    if (z !== undefined && Math.abs(Number(z) - Number(followed?.get('z') ?? this.spec.z ?? 0)) > Number(height))
      return false;
    const [x, y] = [this.coordinate(attrs, 0), this.coordinate(attrs, 1)];
    const distance = Math.max(Math.abs(x - this.centreX), Math.abs(y - this.centreY));
    const isNear = extent === undefined ? this.#isWithin(x, y, range) : distance <= extent + slack;
    return isNear && (this.gate?.hears(event, x, y) ?? true);
  }

  /** Whether a point is within the range and margin, or within the box of an area that has no range. */
  reaches(x: number, y: number): boolean {
    const { range } = this.spec;
    return range === undefined ? holdsPoint(this, x, y) : this.#isWithin(x, y, range + this.#margin);
  }

  #isWithin(x: number, y: number, range: number): boolean {
    return isWithin(x - this.centreX, y - this.centreY, range, this.spec.isCircle);
  }
}
