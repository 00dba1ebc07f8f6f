import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { AXES, objectLimits } from '../../protocol/world/object-attrs.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { Engine, ViewSpec, WorldContext } from '../engine.js';

/**
 * The default engine. An object is one state and a view is one watch: the broker has the objects' properties, and
 * decides who sees what.
 */
export function cachedEngine(context: WorldContext): Engine {
  const topic = worldTopic('objects', context.world);
  const limits = objectLimits(context.pubsub.limits);
  const watchOf = (view: ViewSpec): WatchSpec =>
    view.isHalo ? { topic, filter: [], halo: view.range } : { ...view, topic, axes: AXES, hears: true };
  return {
    // All objects share one copy of the limits, which may differ at the node's next broker.
    spawn: (object) =>
      context.pubsub.hold({ ...object, topic, limits: Object.assign(limits, objectLimits(context.pubsub.limits)) }),
    view(spec, observer) {
      const watch = context.pubsub.watch(watchOf(spec), observer);
      return {
        update: (next) => watch.update(watchOf(next)),
        inForce: () => watch.inForce(),
        close: () => watch.close(),
      };
    },
  };
}
