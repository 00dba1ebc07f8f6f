// `item.smooth()`: a watched state's place, interpolated as a replica's pose is.
import { cosOfLatitude, isOnGlobe, RADIANS_PER_DEGREE } from '../../base/globe/sphere.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import { LONGITUDE } from '../../protocol/pubsub/filter.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { IntervalEstimator, type Thinning } from './interval-estimator.js';
import { delayOf, type Pose, type SmoothOptions, Track } from './track.js';

type Attrs = Readonly<Record<string, Scalar>>;
type Axes = readonly [string, string];

/** What a glide needs of the node's `Client`. */
interface Timing {
  readonly tickMs: number;
  readonly roundTripMs: number;
  readonly thins: boolean;
  readonly time: { readonly tickMs: number; steadyMs(roundTripMs: number): number };
}

/** A watch that names no place still draws what has a longitude and a latitude. */
function axesOf({ axes = ['x', 'y'], globe }: WatchSpec, attrs: Attrs): Axes {
  const isDefault = !globe && axes[0] === 'x' && axes[1] === 'y';
  return isDefault && attrs.x === undefined && attrs.lon !== undefined ? ['lon', 'lat'] : axes;
}

/** One item's last two sets of attributes, so that its first `smooth` has a past to draw from. Times are those of ticks. */
export class Trail {
  readonly #item: { readonly attrs: Attrs };
  readonly #timing: Timing;
  #attrs: Attrs;
  #timeMs: number;
  #before: Attrs;
  #beforeMs: number;
  #glide: Glide | undefined;

  constructor(item: { readonly attrs: Attrs }, timing: Timing) {
    this.#item = item;
    this.#timing = timing;
    this.#before = this.#attrs = item.attrs;
    this.#beforeMs = this.#timeMs = timing.time.tickMs;
  }

  /** The item's attributes have changed. */
  note(): void {
    this.#before = this.#attrs;
    this.#beforeMs = this.#timeMs;
    this.#attrs = this.#item.attrs;
    this.#timeMs = this.#timing.time.tickMs;
    this.#glide?.add(this.#attrs, this.#timeMs, this.#nowMs());
  }

  smooth(spec: WatchSpec, options: SmoothOptions | undefined): Record<string, number> {
    const delayMs = delayOf(options);
    const { tickMs, roundTripMs, thins } = this.#timing;
    const axes = axesOf(spec, this.#attrs);
    const isOnSphere = spec.globe !== undefined || LONGITUDE.test(axes[0]);
    // It starts afresh if the watch has changed axes.
    if (!this.#glide?.isFor(axes, isOnSphere)) {
      this.#glide = new Glide(axes, isOnSphere, tickMs, { pace: spec.pace, hasQuota: thins });
      this.#glide.add(this.#before, this.#beforeMs, this.#beforeMs);
      this.#glide.add(this.#attrs, this.#timeMs, this.#timeMs + roundTripMs / 2);
    }
    this.#glide.thinning.pace = spec.pace;
    this.#glide.thinning.hasQuota = thins;
    return this.#glide.at(this.#nowMs(), delayMs);
  }

  #nowMs(): number {
    return this.#timing.time.steadyMs(this.#timing.roundTripMs);
  }
}

/** On the sphere, the track is one of directions from its centre. So it takes the short way, also over 180 or a pole. */
class Glide {
  readonly thinning: Thinning;
  readonly #axes: Axes;
  readonly #isOnSphere: boolean;
  readonly #intervals: IntervalEstimator;
  #track: Track | undefined;
  /** The item's last place, as it was given and on the track. */
  #last: { x: number; y: number; pose: Pose } | undefined;

  constructor(axes: Axes, isOnSphere: boolean, tickMs: number, thinning: Thinning) {
    this.thinning = thinning;
    this.#axes = axes;
    this.#isOnSphere = isOnSphere;
    this.#intervals = new IntervalEstimator(tickMs, thinning, isOnSphere);
  }

  isFor([x, y]: Axes, isOnSphere: boolean): boolean {
    return x === this.#axes[0] && y === this.#axes[1] && isOnSphere === this.#isOnSphere;
  }

  /** Both numbers are NaN for an item that has never had a place. */
  at(nowMs: number, delayMs: number | undefined): Record<string, number> {
    const pose = this.#track?.poseAt(nowMs, delayMs);
    const [x, y] = pose ? this.#placeOf(pose) : [Number.NaN, Number.NaN];
    return { [this.#axes[0]]: x, [this.#axes[1]]: y };
  }

  add(attrs: Attrs, timeMs: number, nowMs: number): void {
    const [x, y] = [attrs[this.#axes[0]], attrs[this.#axes[1]]];
    if (typeof x !== 'number' || typeof y !== 'number' || (x === this.#last?.x && y === this.#last.y)) return;
    if (this.#isOnSphere && !isOnGlobe(x, y)) return;
    const pose = this.#isOnSphere ? directionTo(x, y) : { x, y, z: undefined, heading: 0 };
    this.#last = { x, y, pose };
    this.#track?.add(pose, timeMs, nowMs, false);
    this.#track ??= new Track(pose, timeMs, this.#intervals);
  }

  #placeOf({ x, y, z = 0 }: Pose): [number, number] {
    const last = this.#last;
    if (!this.#isOnSphere) return [x, y];
    // At rest it is exactly where it was reported, which the way through a direction would round.
    if (last && x === last.pose.x && y === last.pose.y && z === last.pose.z) return [last.x, last.y];
    return [Math.atan2(y, x) / RADIANS_PER_DEGREE, Math.atan2(z, Math.hypot(x, y)) / RADIANS_PER_DEGREE];
  }
}

function directionTo(lon: number, lat: number): Pose {
  const [east, across] = [lon * RADIANS_PER_DEGREE, cosOfLatitude(lat)];
  return { x: across * Math.cos(east), y: across * Math.sin(east), z: Math.sin(lat * RADIANS_PER_DEGREE), heading: 0 };
}
