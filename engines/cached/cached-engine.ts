import { worldTopic } from '../../protocol/topics.js';
import type { Engine, Site } from '../engine.js';
import { objectLimits } from '../replication/object-attrs.js';
import { watchWholeView } from '../replication/whole-view.js';

/** An object is one state and a view is one watch: the broker holds the bodies, and decides who sees what. */
export function cachedEngine(site: Site): Engine {
  const topic = worldTopic('objects', site.world);
  const limits = objectLimits(site.pubsub.limits);
  return {
    spawn: (object) => site.pubsub.hold({ ...object, topic, limits }),
    view: (spec, observer) => watchWholeView(site, spec, observer),
  };
}
