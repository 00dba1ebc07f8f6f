import type { Observer } from '../../protocol/pubsub.js';
import { worldTopic } from '../../protocol/topics.js';
import type { WatchSpec } from '../../protocol/watch-spec.js';
import type { Sighting, Site, ViewSpec } from '../engine.js';
import { AXES } from './object-attrs.js';

/** Hands a view to the broker as one watch, for the engines in which the broker decides who is in it. */
export function watchWholeView<H>({ pubsub, world }: Site, spec: ViewSpec, observer: Observer<H>): Sighting {
  const topic = worldTopic('objects', world);
  const watchOf = (view: ViewSpec): WatchSpec =>
    view.isHalo ? { topic, filter: [], halo: view.range } : { ...view, topic, axes: AXES, hears: true };
  const watch = pubsub.watch(watchOf(spec), observer);
  return { update: (next) => watch.update(watchOf(next)), inForce: () => watch.inForce(), close: () => watch.close() };
}
