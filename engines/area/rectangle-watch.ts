import { type Box, boxDistance, squareAt } from '../../base/box.js';
import type { Point } from '../../maps/terrain.js';
import { boxFilter } from '../../protocol/pubsub/box-filter.js';
import type { Observer, Seen, Watching } from '../../protocol/pubsub/pubsub.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { AXES } from '../../protocol/world/object-attrs.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { ViewSpec, WorldContext } from '../engine.js';
import { FocusTracker } from '../split/focus-tracker.js';
import { gainedBoxes, queryOver } from '../split/gained-region.js';
import { hasShownPartChanged, shapeOf, shownPartOf } from '../split/padded-watch.js';
import type { BodyQuery, PoseWatch, PoseWatchListener } from '../split/pose-watch.js';
import { PAD_SHARE } from './area-traits.js';

/**
 * A view's watch on poses under the area engine: a padded rectangle that the node draws round the view's focus. The
 * broker shifts the rectangle only when the followed object outruns the padding, so that objects which jump along with
 * it stay in view.
 */
export class RectangleWatch<H> implements PoseWatch {
  readonly tracker: FocusTracker;
  readonly #context: WorldContext;
  readonly #topic: string;
  readonly #listener: PoseWatchListener;
  readonly #watch: Watching;
  #spec: ViewSpec;
  #centre: Point | undefined;
  /** The region whose bodies have been asked for. */
  #requested: Box | undefined;

  constructor(context: WorldContext, spec: ViewSpec, observer: Observer<H>, listener: PoseWatchListener) {
    this.#context = context;
    this.#topic = worldTopic('objects', context.world);
    this.#listener = listener;
    this.#spec = spec;
    this.tracker = new FocusTracker(context, spec, listener);
    this.#centre = this.tracker.current;
    this.#watch = this.tracker.closedOnThrow(() => context.pubsub.watch(this.#watchSpec(), observer));
  }

  inForce(): Promise<unknown> {
    return Promise.all([this.#watch.inForce(), this.tracker.inForce()]);
  }

  update(spec: ViewSpec, needsAllBodies: boolean): void {
    const isReshaped = shapeOf(spec) !== shapeOf(this.#spec);
    const isShownPartChanged = hasShownPartChanged(this.#context, this.#spec, spec);
    this.#spec = spec;
    if (needsAllBodies) this.#requested = undefined;
    this.tracker.aim(spec);
    if (isReshaped || isShownPartChanged) this.#draw(isReshaped ? this.tracker.current : this.#centre);
  }

  followFocus(): void {
    const focus = this.tracker.current;
    if (!focus) return;
    const centre = this.#centre;
    if (!centre || boxDistance(focus, centre) > this.#pad / 2) this.#draw(focus);
    const { x, y } = this.#centre as Point;
    const [before, halfWidth] = [this.#requested, this.#halfWidth];
    if (before?.x0 === x - halfWidth && before.y0 === y - halfWidth && before.x1 === x + halfWidth) return;
    this.#requested = squareAt(x, y, halfWidth);
    this.#listener.gained(queryOver(gainedBoxes(before, this.#requested), this.#requested));
  }

  queryFor({ x = 0, y = 0, serial }: Seen): BodyQuery {
    return { replyFilters: [boxFilter(squareAt(x, y, this.#pad))], requests: [{ attrs: { x, y }, wanted: serial }] };
  }

  close(): void {
    this.#watch.close();
    this.tracker.close();
  }

  get #pad(): number {
    return Math.max(1, Math.ceil(PAD_SHARE * (this.#spec.range + this.#spec.margin)));
  }

  get #halfWidth(): number {
    return Math.ceil(this.#spec.range + this.#spec.margin) + this.#pad;
  }

  #watchSpec(): WatchSpec {
    const { filter, follow, props } = this.#spec;
    const area = { axes: AXES, follow, ...this.#centre, range: this.#halfWidth, slack: this.#pad };
    const shownPart = shownPartOf(this.#context, this.#spec, !Number.isInteger(this.#spec.range));
    return { topic: this.#topic, filter, props, hears: true, ...area, ...shownPart };
  }

  #draw(centre: Point | undefined): void {
    this.#centre = centre;
    this.#watch.update(this.#watchSpec());
  }
}
