import type { PubSub } from '../../protocol/pubsub.js';
import { worldTopic } from '../../protocol/topics.js';
import type { WatchSpec } from '../../protocol/watch-spec.js';
import type { Engine, ViewSpec } from '../engine.js';
import { AXES } from '../replication/object-attrs.js';

/** An object is one state and a view is one watch: the broker holds the bodies, and decides who sees what. */
export function cachedEngine(pubsub: PubSub, world: string): Engine {
  const topic = worldTopic('objects', world);
  const watchOf = (spec: ViewSpec): WatchSpec => ({ ...spec, topic, axes: AXES, hears: true });
  return {
    spawn: (object) => pubsub.hold({ ...object, topic }),
    view(spec, observer) {
      const watch = pubsub.watch(watchOf(spec), observer);
      return {
        update: (next) => watch.update(watchOf(next)),
        inForce: () => watch.inForce(),
        close: () => watch.close(),
      };
    },
  };
}
