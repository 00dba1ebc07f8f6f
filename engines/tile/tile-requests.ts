// Where an owner listens for requests under the tile engine.
import { squareAt } from '../../base/box.js';
import { boxFilter } from '../../protocol/pubsub/box-filter.js';
import { equalTo } from '../../protocol/pubsub/filter.js';
import { TILE } from '../../protocol/pubsub/tile-attribute.js';
import type { RoutingAttrs } from '../../protocol/world/bodies.js';
import type { RequestSubscriptions, Responder } from '../split/responder.js';
import type { SplitMaster } from '../split/split-master.js';
import type { Tile, Tiling } from './tiling.js';

/** In place of a tile's id, on a request that is for every tile in some boxes. */
export const ANY_TILE = -1;

interface TileSubscription {
  readonly tile: Tile;
  readonly masters: Set<SplitMaster>;
  readonly subscription: { close(): void };
}

/** A subscription to the request channel of each tile that holds one of this node's masters. */
export class TileRequests implements RequestSubscriptions {
  readonly #tiling: Tiling;
  readonly #responder: Responder;
  readonly #byTile = new Map<number, TileSubscription>();
  readonly #byMaster = new Map<SplitMaster, TileSubscription>();

  constructor(tiling: Tiling, responder: Responder) {
    this.#tiling = tiling;
    this.#responder = responder;
  }

  place(master: SplitMaster): void {
    const tile = this.#tiling.tileAt(master.x, master.y);
    if (this.#byMaster.get(master)?.tile.id === tile.id) return;
    master.setAttr(TILE, tile.id);
    // The new tile is subscribed to before the old one is dropped, so that the broker's summary has no gap in between.
    const entry = this.#byTile.get(tile.id) ?? this.#open(tile);
    this.remove(master);
    entry.masters.add(master);
    this.#byMaster.set(master, entry);
  }

  remove(master: SplitMaster): void {
    const entry = this.#byMaster.get(master);
    this.#byMaster.delete(master);
    if (!entry?.masters.delete(master) || entry.masters.size > 0) return;
    entry.subscription.close();
    this.#byTile.delete(entry.tile.id);
  }

  replyAttrs(master: SplitMaster): RoutingAttrs {
    const { id, x, y } = this.#tiling.tileAt(master.x, master.y);
    return { [TILE]: id, x, y };
  }

  #open(tile: Tile): TileSubscription {
    const masters = new Set<SplitMaster>();
    const filter = [
      equalTo(TILE, tile.id, ANY_TILE),
      ...boxFilter(squareAt(tile.x, tile.y, this.#responder.padQuanta)),
    ];
    const entry = { tile, masters, subscription: this.#responder.listen(filter, () => masters) };
    this.#byTile.set(tile.id, entry);
    return entry;
  }
}
