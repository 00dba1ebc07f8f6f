import { squareAt } from '../../base/box.js';
import { boxFilter, equalTo } from '../../protocol/pubsub/filter.js';
import { TILE } from '../../protocol/pubsub/watch-spec.js';
import type { Responder } from '../split/responder.js';
import type { SplitMaster } from '../split/split-master.js';
import type { Attrs, RequestSubscriptions } from '../split/strategy.js';
import type { Tile, Tiling } from './tiling.js';

/** On a request that is for every tile in some boxes. */
export const ANY_TILE = -1;

interface Post {
  readonly tile: Tile;
  readonly masters: Set<SplitMaster>;
  readonly subscription: { close(): void };
}

/** A subscription to the request channel of each tile that holds one of this node's masters. */
export class TileRequests implements RequestSubscriptions {
  readonly #tiling: Tiling;
  readonly #responder: Responder;
  readonly #posts = new Map<number, Post>();
  readonly #postOf = new Map<SplitMaster, Post>();

  constructor(tiling: Tiling, responder: Responder) {
    this.#tiling = tiling;
    this.#responder = responder;
  }

  place(master: SplitMaster): void {
    const tile = this.#tiling.tileAt(master.x, master.y);
    if (this.#postOf.get(master)?.tile.id === tile.id) return;
    master.mark(TILE, tile.id);
    // The new channel comes before the old one goes, so that the broker's summary only grows.
    const post = this.#posts.get(tile.id) ?? this.#open(tile);
    this.remove(master);
    post.masters.add(master);
    this.#postOf.set(master, post);
  }

  remove(master: SplitMaster): void {
    const post = this.#postOf.get(master);
    this.#postOf.delete(master);
    if (!post?.masters.delete(master) || post.masters.size > 0) return;
    post.subscription.close();
    this.#posts.delete(post.tile.id);
  }

  replyAttrs(master: SplitMaster): Attrs {
    const { id, x, y } = this.#tiling.tileAt(master.x, master.y);
    return { [TILE]: id, x, y };
  }

  #open(tile: Tile): Post {
    const masters = new Set<SplitMaster>();
    const filter = [equalTo(TILE, tile.id, ANY_TILE), ...boxFilter(squareAt(tile.x, tile.y, this.#responder.pad))];
    const post = { tile, masters, subscription: this.#responder.listen(filter, () => masters) };
    this.#posts.set(tile.id, post);
    return post;
  }
}
