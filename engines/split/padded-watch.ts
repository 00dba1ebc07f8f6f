// For the watches of the area and tile engines, which are wider than their views: when the broker must hear of a change.
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { ViewSpec, WorldContext } from '../engine.js';

/**
 * A text of every option that a view's watch on poses depends on, except its position. If the text changes, the watch
 * must be sent again.
 */
export function shapeOf({ follow, range, margin, filter, props }: ViewSpec): string {
  return JSON.stringify([follow, range, margin, filter, props], (_key, value) =>
    value instanceof Set ? [...value] : value,
  );
}

/**
 * The part of a padded watch that tells the broker of the view within it. A broker that thins updates or applies
 * `maxItems` must know where the view really ends, so then each move of a fixed view costs a message.
 */
export function shownPartOf({ pubsub }: WorldContext, spec: ViewSpec): Pick<WatchSpec, 'pace' | 'maxItems' | 'shown'> {
  const { pace, maxItems, x, y, range, margin, isCircle = false } = spec;
  return pace || maxItems !== undefined || pubsub.thins
    ? { pace, maxItems, shown: { x, y, range, margin, isCircle, showsMargin: true } }
    : {};
}

export function hasShownPartChanged(context: WorldContext, before: ViewSpec, spec: ViewSpec): boolean {
  return JSON.stringify(shownPartOf(context, before)) !== JSON.stringify(shownPartOf(context, spec));
}
