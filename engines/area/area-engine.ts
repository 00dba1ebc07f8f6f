import type { Engine, WorldContext } from '../engine.js';
import { SplitEngine } from '../split/split-engine.js';
import { AreaRequests } from './area-requests.js';
import { RectangleWatch } from './rectangle-watch.js';

/**
 * The area-based engine of the Mammoth paper, section 4.3: notify, request and reply topics for the whole world,
 * filtered on x and y.
 */
export function areaEngine(context: WorldContext, cached: Engine): Engine {
  return new SplitEngine(context, cached, {
    subscribeToRequests: (responder) => new AreaRequests(context.pubsub.clock, responder),
    watchPoses: (spec, observer, listener) => new RectangleWatch(context, spec, observer, listener),
  });
}
