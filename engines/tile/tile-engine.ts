import type { Engine, WorldContext } from '../engine.js';
import { SplitEngine } from '../split/split-engine.js';
import { TileRequests } from './tile-requests.js';
import { TileWatch } from './tile-watch.js';
import { tilingOf } from './tiling.js';

/**
 * The tile-based engine of the Mammoth paper, section 4.2: a notify, a request and a reply channel for each tile. A
 * channel is the world's topic with the tile's id as an attribute, so that brokers can summarise many channels by one
 * box.
 */
export function tileEngine(context: WorldContext, cached: Engine): Engine {
  const tiling = tilingOf(context);
  return new SplitEngine(context, cached, {
    subscribeToRequests: (responder) => new TileRequests(tiling, responder),
    watchPoses: (spec, observer, listener) => new TileWatch(context, tiling, spec, observer, listener),
  });
}
