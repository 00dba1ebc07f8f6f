import { type Box, boxDistance, squareAt } from '../../base/box.js';
import { boxFilter } from '../../protocol/pubsub/filter.js';
import type { Observer, Seen, Watching } from '../../protocol/pubsub/pubsub.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { AXES } from '../../protocol/world/object-attrs.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { ViewSpec, WorldContext } from '../engine.js';
import { gainedGround, inquiryOver } from '../split/ground.js';
import { boundsOf, isReboundedBy, Lead, shapeOf } from '../split/lead.js';
import type { Inquiry, Point, Scope, ScopeListener } from '../split/strategy.js';
import { PAD_SHARE } from './area-traits.js';

/**
 * A view's subscription to the notify topic: a padded rectangle that the node draws round its focus. Only when the
 * followed object outruns the padding does the broker shift it, so that what jumps along with that object stays in view.
 */
export class Rectangle<H> implements Scope {
  readonly lead: Lead;
  readonly #site: WorldContext;
  readonly #topic: string;
  readonly #listener: ScopeListener;
  readonly #notify: Watching;
  #spec: ViewSpec;
  #centre: Point | undefined;
  /** What bodies have been asked for. */
  #ground: Box | undefined;

  constructor(site: WorldContext, spec: ViewSpec, observer: Observer<H>, listener: ScopeListener) {
    this.#site = site;
    this.#topic = worldTopic('objects', site.world);
    this.#listener = listener;
    this.#spec = spec;
    this.lead = new Lead(site, spec, () => listener.refocused());
    this.#centre = this.lead.current;
    this.#notify = site.pubsub.watch(this.#watchSpec(), observer);
  }

  inForce(): Promise<unknown> {
    return Promise.all([this.#notify.inForce(), this.lead.inForce()]);
  }

  update(spec: ViewSpec, isGroundLost: boolean): void {
    const isReshaped = shapeOf(spec) !== shapeOf(this.#spec);
    const isRebounded = isReboundedBy(this.#site, this.#spec, spec);
    this.#spec = spec;
    if (isGroundLost) this.#ground = undefined;
    this.lead.aim(spec);
    if (isReshaped || isRebounded) this.#draw(isReshaped ? this.lead.current : this.#centre);
  }

  keepUp(): void {
    const focus = this.lead.current;
    if (!focus) return;
    const centre = this.#centre;
    if (!centre || boxDistance(focus, centre) > this.#pad / 2) this.#draw(focus);
    const { x, y } = this.#centre as Point;
    const [before, halfWidth] = [this.#ground, this.#halfWidth];
    if (before?.x0 === x - halfWidth && before.y0 === y - halfWidth && before.x1 === x + halfWidth) return;
    this.#ground = squareAt(x, y, halfWidth);
    this.#listener.gained(inquiryOver(gainedGround(before, this.#ground), this.#ground));
  }

  inquiryFor({ x = 0, y = 0, serial }: Seen): Inquiry {
    return { replyFilters: [boxFilter(squareAt(x, y, this.#pad))], requests: [{ attrs: { x, y }, wanted: serial }] };
  }

  close(): void {
    this.#notify.close();
    this.lead.close();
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
    return { topic: this.#topic, filter, props, hears: true, ...area, ...boundsOf(this.#site, this.#spec) };
  }

  #draw(centre: Point | undefined): void {
    this.#centre = centre;
    this.#notify.update(this.#watchSpec());
  }
}
