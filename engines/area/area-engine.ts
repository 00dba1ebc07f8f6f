import type { Engine, WorldContext } from '../engine.js';
import { SplitEngine } from '../split/split-engine.js';
import { AreaRequests } from './area-requests.js';
import { Rectangle } from './rectangle.js';

/** The area-based engine of Mammoth, section 4.3: notify, request and reply topics for the whole world, filtered on x and y. */
export function areaEngine(site: WorldContext): Engine {
  return new SplitEngine(site, {
    posts: (responder) => new AreaRequests(site.pubsub.clock, responder),
    scope: (spec, observer, listener) => new Rectangle(site, spec, observer, listener),
  });
}
