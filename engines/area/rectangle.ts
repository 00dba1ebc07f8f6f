import { type Box, squareAt } from '../../protocol/box.js';
import type { Observer, PubSub, Seen, Watching } from '../../protocol/pubsub.js';
import { worldTopic } from '../../protocol/topics.js';
import type { WatchSpec } from '../../protocol/watch-spec.js';
import type { ViewSpec } from '../engine.js';
import { AXES } from '../replication/object-attrs.js';
import { gainedGround } from './ground.js';

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface RectangleListener {
  /** The focus has moved, appeared or gone. */
  refocused(): void;
  gained(ground: readonly Box[], centre: Point, halfWidth: number): void;
}

/** The rectangle is this much wider than the view on each side, and is redrawn when half of that is used up. */
const PAD_SHARE = 0.25;

/**
 * A view's subscription to the notify topic: a padded rectangle that the node draws round its focus. Only when the
 * followed object outruns the padding does the broker shift it, so that what jumps along with that object stays in view.
 */
export class Rectangle<H> {
  /** Where the view is centred, if anywhere. */
  focus: Point | undefined;
  readonly #pubsub: PubSub;
  readonly #topic: string;
  readonly #listener: RectangleListener;
  readonly #notify: Watching;
  /** Holds the followed object alone, whatever the view's filter says of it. */
  #lead: Watching | undefined;
  #spec: ViewSpec;
  /** Until the followed object is seen, `focus` is an earlier one's. */
  #isFocusStale = false;
  #centre: Point | undefined;
  #ground: Box | undefined;

  constructor(pubsub: PubSub, world: string, spec: ViewSpec, observer: Observer<H>, listener: RectangleListener) {
    this.#pubsub = pubsub;
    this.#topic = worldTopic('objects', world);
    this.#listener = listener;
    this.#spec = spec;
    this.#centre = pointOf(spec);
    this.#notify = pubsub.watch(this.#watchSpec(), observer);
    this.#aim();
  }

  get pad(): number {
    return Math.max(1, Math.ceil(PAD_SHARE * (this.#spec.range + this.#spec.margin)));
  }

  async inForce(): Promise<void> {
    await Promise.all([this.#notify.inForce(), this.#lead?.inForce()]);
  }

  /** With `isGroundLost`, all of the rectangle counts as newly gained. */
  update(spec: ViewSpec, isGroundLost: boolean): void {
    const old = this.#spec;
    const isRetargeted = spec.follow !== old.follow;
    const isReshaped = isRetargeted || isGroundLost || shapeOf(spec) !== shapeOf(old);
    this.#spec = spec;
    if (isGroundLost) this.#ground = undefined;
    if (isRetargeted || spec.follow === undefined) this.#aim();
    if (isReshaped) this.#draw(this.#isFocusStale ? undefined : this.focus);
  }

  /** Redraws the rectangle if the focus has strayed, and asks for any ground that it has gained. */
  keepUp(): void {
    const { focus, pad } = this;
    if (!focus || this.#isFocusStale) return;
    const centre = this.#centre;
    if (!centre || Math.max(Math.abs(focus.x - centre.x), Math.abs(focus.y - centre.y)) > pad / 2) this.#draw(focus);
    const { x, y } = this.#centre as Point;
    const [before, halfWidth] = [this.#ground, this.#halfWidth];
    if (before?.x0 === x - halfWidth && before.y0 === y - halfWidth && before.x1 === x + halfWidth) return;
    this.#ground = squareAt(x, y, halfWidth);
    this.#listener.gained(gainedGround(before, this.#ground), { x, y }, halfWidth);
  }

  close(): void {
    this.#notify.close();
    this.#lead?.close();
  }

  get #halfWidth(): number {
    return Math.ceil(this.#spec.range + this.#spec.margin) + this.pad;
  }

  #watchSpec(): WatchSpec {
    const { filter, follow, props } = this.#spec;
    const area = { axes: AXES, follow, ...this.#centre, range: this.#halfWidth, slack: this.pad };
    return { topic: this.#topic, filter, props, hears: true, ...area };
  }

  #draw(centre: Point | undefined): void {
    this.#centre = centre;
    this.#notify.update(this.#watchSpec());
  }

  #aim(): void {
    const { follow } = this.#spec;
    this.#lead?.close();
    this.#lead = undefined;
    this.#isFocusStale = follow !== undefined;
    if (follow === undefined) {
      this.focus = pointOf(this.#spec);
      return;
    }
    const see = ({ x = 0, y = 0 }: Seen): void => {
      if (this.#isFocusStale || x !== this.focus?.x || y !== this.focus.y) this.#refocus({ x, y });
    };
    const observer: Observer<void> = { enter: see, update: (_handle, state) => see(state), leave: () => {} };
    const lead = this.#pubsub.watch({ topic: this.#topic, filter: [], follow, props: [] }, observer);
    this.#lead = lead;
    lead.inForce().then(
      () => this.#lead === lead && this.#isFocusStale && this.#refocus(undefined),
      () => {},
    );
  }

  #refocus(focus: Point | undefined): void {
    this.focus = focus;
    this.#isFocusStale = false;
    this.#listener.refocused();
  }
}

function pointOf({ x, y }: ViewSpec): Point | undefined {
  return x === undefined || y === undefined ? undefined : { x, y };
}

/** All of a view that its rectangle depends on, but for the focus. */
function shapeOf({ range, margin, filter }: ViewSpec): string {
  return JSON.stringify([range, margin, filter], (_key, value) => (value instanceof Set ? [...value] : value));
}
