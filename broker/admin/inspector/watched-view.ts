// One view or watch of a node, as the inspector judges and draws it.
import { type Box, isWithin } from '../../../base/box.js';
import type { Eye } from '../../../maps/walls.js';
import type { Axes, ViewReport } from '../../../protocol/survey.js';
import type { BrokerWatch } from '../../state/watch.js';
import type { WorldPolicy } from '../../worlds/worlds.js';
import { globeReportOf } from './globe-report.js';
import { conditionText } from './wording.js';

type Master = { key: string; x: number; y: number; range: number };

/**
 * The view that a watch stands for, in multiples of the precision. Where the node decides its views, the watch is wider
 * than the view.
 */
export class WatchedView {
  readonly watch: BrokerWatch;
  /** A watch on plain states has none, and its lengths are as they were given. */
  readonly policy: WorldPolicy | undefined;
  /**
   * The viewer's position, with a range that includes the margin. The position is NaN until the followed object exists.
   */
  readonly eye: Eye;
  readonly range: number;
  readonly isCircle: boolean;
  /** True if the node trims what it is sent down to a smaller view. */
  readonly isTrimmed: boolean;

  readonly #follows: string | undefined;

  /** A halo stands for a view round each of its masters, which is then given. */
  constructor(watch: BrokerWatch, policy: WorldPolicy | undefined, master?: Master) {
    const { area, followed } = watch;
    const {
      range = 0,
      margin = 0,
      isCircle = false,
      slack,
      tiles,
      shown,
    } = master ? { ...area.spec, ...master } : area.spec;
    this.#follows = master?.key ?? area.spec.follow;
    this.watch = watch;
    this.policy = policy;
    this.isTrimmed = slack !== undefined;
    const exact = shown ?? { range: (tiles?.keepRange ?? range) - (slack ?? 0), margin, isCircle };
    const x = master?.x ?? shown?.x ?? (followed ? area.coordinate(followed, 0) : area.centreX);
    const y = master?.y ?? shown?.y ?? (followed ? area.coordinate(followed, 1) : area.centreY);
    this.eye = { x, y, range: exact.range + exact.margin };
    this.range = exact.range;
    this.isCircle = exact.isCircle;
  }

  get isSomewhere(): boolean {
    return !Number.isNaN(this.eye.x);
  }

  /** A node tells each move of a fixed centre only if it must. */
  get mayHaveMoved(): boolean {
    const { follow, pace, maxItems } = this.watch.area.spec;
    return this.isTrimmed && follow === undefined && !pace && maxItems === undefined;
  }

  /** In the user's units. */
  length(quanta: number): number {
    return this.policy?.units.fromQuanta(quanta) ?? quanta;
  }

  reaches(x: number, y: number, range: number = this.range): boolean {
    const { area } = this.watch;
    if (area.spec.globe) return area.distance(this.eye.x, this.eye.y, x, y) <= range;
    return isWithin(x - this.eye.x, y - this.eye.y, range, this.isCircle);
  }

  isWalledFrom(x: number, y: number): boolean {
    const { isHalo, area } = this.watch;
    return !isHalo && !area.spec.throughWalls && this.policy?.walls?.sees(this.eye, x, y) === false;
  }

  /** Whether the node shows a row that the watch holds at this point. */
  shows(x: number, y: number): boolean {
    return !this.isTrimmed || (this.reaches(x, y, this.eye.range) && !this.isWalledFrom(x, y));
  }

  /** Whether a node that trims shows a row at this point only if it was showing it already, which it alone knows. */
  isAtEdge(x: number, y: number): boolean {
    if (!this.isTrimmed || !this.reaches(x, y, this.eye.range)) return false;
    if (this.isWalledFrom(x, y)) return this.policy?.walls?.almostSees(this.eye, x, y) === true;
    return !this.reaches(x, y) && this.watch.area.spec.maxItems === undefined;
  }

  /** A node of the first release does not tell the shape of a circle, or a margin. */
  report(axes: Axes, isFirstRelease: boolean): ViewReport {
    const { area, isHalo } = this.watch;
    const { tiles, filter, throughWalls = false, height, globe } = area.spec;
    const { hasFocus } = area;
    const hasCentre = hasFocus && this.isSomewhere;
    return {
      hasRange: hasFocus,
      otherAxes: (hasFocus || globe) && area.axes.some((name, i) => name !== axes[i]) ? area.axes : undefined,
      filter: filter.map(conditionText).join(', and ') || undefined,
      isThroughWalls: throughWalls,
      height: height === undefined ? undefined : this.length(height),
      follows: this.#follows,
      centre: hasCentre ? { x: this.length(this.eye.x), y: this.length(this.eye.y) } : undefined,
      range: this.length(this.range),
      isCircle: this.isCircle,
      isHalo,
      isEstimate: this.mayHaveMoved || (this.isTrimmed && isFirstRelease && !area.spec.shown),
      box: hasFocus || globe ? this.#subscribedBox() : this.#filteredBox(axes),
      tiles: this.policy?.walls && tiles?.ids,
      globe: globe && globeReportOf(area, globe),
    };
  }

  #subscribedBox(): Box | undefined {
    const { x0, y0, x1, y1, spec } = this.watch.area;
    if (!this.isTrimmed || !this.isSomewhere || (spec.tiles && this.policy?.walls)) return undefined;
    return { x0: this.length(x0), y0: this.length(y0), x1: this.length(x1), y1: this.length(y1) };
  }

  /** JSON has no infinity, so an open end is the largest number. */
  #filteredBox(axes: Axes): Box | undefined {
    const ranges = axes.map((axis) => this.watch.area.spec.filter.find(({ name }) => name === axis)?.range);
    if (!ranges.some(Boolean)) return undefined;
    const [[x0, x1], [y0, y1]] = ranges.map((range = [-Infinity, Infinity]) =>
      range.map((end) => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, end))),
    );
    return { x0, y0, x1, y1 };
  }
}
