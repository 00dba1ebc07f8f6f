import type { Engine, Site } from '../engine.js';
import { SplitEngine } from '../split/split-engine.js';
import { AreaPosts } from './area-posts.js';
import { Rectangle } from './rectangle.js';

/** The area-based engine of Mammoth, section 4.3: notify, request and reply topics for the whole world, filtered on x and y. */
export function areaEngine(site: Site): Engine {
  return new SplitEngine(site, {
    posts: (responder) => new AreaPosts(site.pubsub.clock, responder),
    scope: (spec, observer, listener) => new Rectangle(site, spec, observer, listener),
  });
}
