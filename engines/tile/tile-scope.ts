import { type Box, boxDistance, holdsPoint, squareAt } from '../../base/box.js';
import { boxFilter, equalTo } from '../../protocol/pubsub/filter.js';
import type { Observer, Seen, Watching } from '../../protocol/pubsub/pubsub.js';
import { TILE, type WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { Request } from '../../protocol/world/bodies.js';
import { AXES } from '../../protocol/world/object-attrs.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { ViewSpec, WorldContext } from '../engine.js';
import { gainedGround, inquiryOver } from '../split/ground.js';
import { boundsOf, isReboundedBy, Lead, shapeOf } from '../split/lead.js';
import type { Inquiry, Point, Scope, ScopeListener } from '../split/strategy.js';
import { ANY_TILE } from './tile-requests.js';
import type { Tile, TileSet, Tiling } from './tiling.js';

/** A subscription to the reply channel of each tile, and a request on each. */
function inquiryAt(tiles: readonly Tile[], wanted: Request['wanted']): Inquiry {
  return {
    replyFilters: tiles.map(({ id, x, y }) => [equalTo(TILE, id), ...boxFilter(squareAt(x, y, 0))]),
    requests: tiles.map(({ id, x, y }) => ({ attrs: { [TILE]: id, x, y }, wanted })),
  };
}

/** A view's subscription to the notify channels of its tile's set, all named in one message. It changes at a crossing. */
export class TileScope<H> implements Scope {
  readonly lead: Lead;
  readonly #tiling: Tiling;
  readonly #site: WorldContext;
  readonly #topic: string;
  readonly #listener: ScopeListener;
  readonly #notify: Watching;
  #spec: ViewSpec;
  /** What the broker was last told, and from where. */
  #drawn: { readonly at: Point; readonly home: Tile; readonly set: TileSet } | undefined;
  #mustRedraw = false;
  /** What bodies have been asked for. */
  #ground: TileSet | undefined;

  constructor(site: WorldContext, tiling: Tiling, spec: ViewSpec, observer: Observer<H>, listener: ScopeListener) {
    this.#tiling = tiling;
    this.#site = site;
    this.#topic = worldTopic('objects', site.world);
    this.#listener = listener;
    this.#spec = spec;
    this.lead = new Lead(site, spec, () => listener.refocused());
    this.#redraw();
    this.#notify = site.pubsub.watch(this.#watchSpec(), observer);
  }

  async inForce(): Promise<void> {
    await Promise.all([this.lead.inForce(), this.#notify.inForce()]);
    this.keepUp();
    await this.#notify.inForce();
  }

  update(spec: ViewSpec, isGroundLost: boolean): void {
    this.#mustRedraw ||= shapeOf(spec) !== shapeOf(this.#spec) || isReboundedBy(this.#site, this.#spec, spec);
    this.#spec = spec;
    if (isGroundLost) this.#ground = undefined;
    this.lead.aim(spec);
  }

  keepUp(): void {
    if (this.#redraw()) this.#notify.update(this.#watchSpec());
    const [before, set] = [this.#ground, this.#drawn?.set];
    if (!set || set === before || this.lead.isStale) return;
    this.#ground = set;
    if (!set.tiles) {
      this.#listener.gained(inquiryOver(gainedGround(before?.box, set.box), set.box, { [TILE]: ANY_TILE }));
      return;
    }
    const had = new Set(before?.tiles?.map(({ id }) => id));
    const isNew = ({ id, x, y }: Tile): boolean =>
      !had.has(id) && !(before && !before.tiles && holdsPoint(before.box, x, y));
    const gained = set.tiles.filter(isNew);
    const ids = new Set<unknown>(gained.map(({ id }) => id));
    this.#listener.gained({ ...inquiryAt(gained, undefined), covers: ({ attrs }) => ids.has(attrs[TILE]) });
  }

  inquiryFor({ x = 0, y = 0, serial }: Seen): Inquiry {
    return inquiryAt([this.#tiling.tileAt(x, y)], serial);
  }

  close(): void {
    this.#notify.close();
    this.lead.close();
  }

  get #reach(): number {
    return this.#spec.range + this.#spec.margin;
  }

  /** Returns whether the broker must be told. */
  #redraw(): boolean {
    if (this.lead.isStale) return false;
    const at = this.lead.focus;
    const home = at && this.#tiling.tileAt(at.x, at.y);
    const drawn = this.#drawn;
    const isSame = home?.id === drawn?.home.id && home?.x === drawn?.home.x && home?.y === drawn?.home.y;
    // Deep in a wall or off the map, a view can go far without changing its tile.
    const hasStrayed = at && drawn && boxDistance(at, drawn.at) > diameter(drawn.set.home);
    if (isSame && !hasStrayed && !this.#mustRedraw) return false;
    this.#mustRedraw = false;
    this.#drawn = at && home && { at, home, set: this.#tiling.setAt(at.x, at.y, this.#reach) };
    return true;
  }

  /** The tiles decide what is sent. The square round them only tells the broker where to look. */
  #watchSpec(): WatchSpec {
    const { filter, follow, props } = this.#spec;
    const common = {
      topic: this.#topic,
      filter,
      props,
      follow,
      axes: AXES,
      hears: true,
      ...boundsOf(this.#site, this.#spec),
    };
    if (!this.#drawn) return { ...common, range: 0, tiles: { ids: [], keepRange: 0 } };
    const { at, set } = this.#drawn;
    const { box, home, tiles } = set;
    const spread = Math.max(home.x1 - box.x0, box.x1 - home.x0, home.y1 - box.y0, box.y1 - home.y0);
    const slack = follow === undefined ? diameter(home) : 0;
    return {
      ...common,
      ...at,
      slack,
      range: Math.max(spread, Math.ceil(this.#reach) + slack),
      tiles: tiles && { ids: tiles.map(({ id }) => id), keepRange: this.#reach + slack },
    };
  }
}

function diameter({ x0, y0, x1, y1 }: Box): number {
  return Math.max(x1 - x0, y1 - y0);
}
