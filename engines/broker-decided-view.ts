import type { Observer } from '../protocol/pubsub/pubsub.js';
import type { WatchSpec } from '../protocol/pubsub/watch-spec.js';
import { AXES } from '../protocol/world/object-attrs.js';
import { worldTopic } from '../protocol/world/topics.js';
import type { ViewHandle, ViewSpec, WorldContext } from './engine.js';

/** Hands a view to the broker as one watch, for the engines in which the broker decides who is in it. */
export function watchBrokerDecidedView<H>(
  { pubsub, world }: WorldContext,
  spec: ViewSpec,
  observer: Observer<H>,
): ViewHandle {
  const topic = worldTopic('objects', world);
  const watchOf = (view: ViewSpec): WatchSpec =>
    view.isHalo ? { topic, filter: [], halo: view.range } : { ...view, topic, axes: AXES, hears: true };
  const watch = pubsub.watch(watchOf(spec), observer);
  return { update: (next) => watch.update(watchOf(next)), inForce: () => watch.inForce(), close: () => watch.close() };
}
