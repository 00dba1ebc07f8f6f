import { objectLimits } from '../../protocol/world/object-attrs.js';
import { worldTopic } from '../../protocol/world/topics.js';
import { watchBrokerDecidedView } from '../broker-decided-view.js';
import type { Engine, WorldContext } from '../engine.js';

/**
 * The default engine. An object is one state and a view is one watch: the broker has the objects' properties, and
 * decides who sees what.
 */
export function cachedEngine(context: WorldContext): Engine {
  const topic = worldTopic('objects', context.world);
  const limits = objectLimits(context.pubsub.limits);
  return {
    // All objects share one copy of the limits, which may differ at the node's next broker.
    spawn: (object) =>
      context.pubsub.hold({ ...object, topic, limits: Object.assign(limits, objectLimits(context.pubsub.limits)) }),
    view: (spec, observer) => watchBrokerDecidedView(context, spec, observer),
  };
}
