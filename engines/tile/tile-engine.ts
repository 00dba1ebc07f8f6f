import type { Engine, Site } from '../engine.js';
import { SplitEngine } from '../split/split-engine.js';
import { TilePosts } from './tile-posts.js';
import { TileScope } from './tile-scope.js';
import { tilingOf } from './tiling.js';

/**
 * The tile-based engine of Mammoth, section 4.2: a notify, a request and a reply channel for each tile. A channel is the
 * world's topic with the tile's id as an attribute, so that brokers can summarise many of them by one box.
 */
export function tileEngine(site: Site): Engine {
  const tiling = tilingOf(site);
  return new SplitEngine(site, {
    posts: (responder) => new TilePosts(tiling, responder),
    scope: (spec, observer, listener) => new TileScope(site, tiling, spec, observer, listener),
  });
}
