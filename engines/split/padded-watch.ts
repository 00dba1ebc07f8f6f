// For the watches of the area and tile engines, which are wider than their views: when the broker must hear of a change.
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { ViewSpec, WorldContext } from '../engine.js';

/**
 * A text of every option that a view's watch on poses depends on, except its position. If the text changes, the watch
 * must be sent again.
 */
export function shapeOf({ follow, range, margin, filter, props, throughWalls }: ViewSpec): string {
  return JSON.stringify([follow, range, margin, filter, props, throughWalls], (_key, value) =>
    value instanceof Set ? [...value] : value,
  );
}

/**
 * A broker that thins updates, or applies `maxItems` or doors, must know where the view really is, so then each move of a
 * fixed view costs a message.
 */
function mustTellMoves({ pubsub }: WorldContext, { pace, maxItems, hasDoors, x }: ViewSpec): boolean {
  return Boolean(pace || maxItems !== undefined || pubsub.thins || (hasDoors && x !== undefined));
}

/**
 * The part of a padded watch that tells the broker of the view within it. The inspector takes a view to be its watch less
 * the slack, so the shape is also told when that would be wrong, as it is for a watch that `isRoundedUp`, to its tiles or to whole quanta.
 */
export function shownPartOf(context: WorldContext, spec: ViewSpec, isRoundedUp = false): Partial<WatchSpec> {
  const { pace, maxItems, x, y, z, range, margin, isCircle = false, throughWalls, endsWithTarget, height } = spec;
  const isTold = mustTellMoves(context, spec) || isCircle || margin > 0 || isRoundedUp;
  const shown = isTold ? { x, y, range, margin, isCircle, showsMargin: true } : undefined;
  return { pace, maxItems, shown, throughWalls, endsWithTarget, height, z };
}

export function hasShownPartChanged(context: WorldContext, before: ViewSpec, spec: ViewSpec): boolean {
  const told = (each: ViewSpec): string =>
    JSON.stringify(shownPartOf(context, mustTellMoves(context, each) ? each : { ...each, x: undefined, y: undefined }));
  return told(before) !== told(spec);
}
