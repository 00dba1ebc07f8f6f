// Explains, for the inspector, why a node does not see an object or a state.
import { show } from '../../../base/errors.js';
import type { AttrSource } from '../../../protocol/codec/scalars.js';
import { matches } from '../../../protocol/pubsub/filter.js';
import { REASONS, type Verdict } from '../../../protocol/survey.js';
import { Grade } from '../../state/area.js';
import { shapeOf } from '../../state/globe/shape.js';
import type { Row } from '../../state/row.js';
import { ViewGate } from '../../worlds/view-gate.js';
import type { WatchedView } from './watched-view.js';
import { conditionText, pastLimit } from './wording.js';

const AT_EDGE: Verdict = {
  reason: 'edge',
  text: "It is in the view's margin, or just round a corner. It is sent, and the node shows it only if it came there from within the view.",
};

const nounOf = ({ policy }: WatchedView): string => (policy ? 'view' : 'watch');

function byPlace(view: WatchedView, attrs: AttrSource): Verdict | undefined {
  const { watch, eye, range, isCircle } = view;
  const { area } = watch;
  const { follow, height, z = 0, confinement, globe } = area.spec;
  const noun = nounOf(view);
  if (!area.hasFocus && !globe) {
    return follow === undefined ? undefined : { reason: 'filter', text: `The watch holds only ${show(follow)}.` };
  }
  if (area.hasFocus && (!view.isSomewhere || watch.hasEnded)) {
    const orRefused = confinement?.mayFollow ? ", or which the node's token keeps from it" : '';
    const lack = watch.followed ? `has no number for ${area.axes.join(' or ')}` : `does not exist${orRefused}`;
    return { reason: 'no-centre', text: `The ${noun} follows ${show(follow)}, which ${lack}.` };
  }
  const [x, y] = [area.coordinate(attrs, 0), area.coordinate(attrs, 1)];
  if (Number.isNaN(x + y)) {
    const axis = area.axes[Number.isNaN(x) ? 0 : 1];
    const value = attrs.get(axis);
    const lack =
      typeof value === 'number'
        ? `Its ${axis}, ${value}, is off the globe`
        : `It has no number for ${axis}, which is an axis of the ${noun}`;
    return { reason: 'range', text: `${lack}.` };
  }
  if (globe && !area.hasFocus) {
    if (shapeOf(globe).region.contains(x, y)) return undefined;
    return { reason: 'range', text: `It is outside the watch's ${shapeOf(globe).isBbox ? 'bbox' : 'polygons'}.` };
  }
  if (globe && !view.reaches(x, y)) {
    const [distance, radius] = pastLimit(area.distance(eye.x, eye.y, x, y), range);
    return { reason: 'range', text: `It is ${distance} m away, and the watch's radius is ${radius} m.` };
  }
  if (!view.reaches(x, y) && !view.isAtEdge(x, y)) {
    const [dx, dy] = [Math.abs(x - eye.x), Math.abs(y - eye.y)];
    const [distance, reach] = pastLimit(
      view.length(isCircle ? Math.hypot(dx, dy) : Math.max(dx, dy)),
      view.length(range),
    );
    const along = isCircle ? '' : ` along ${area.axes[dx >= dy ? 0 : 1]}`;
    return { reason: 'range', text: `It is ${distance} away${along}, and the ${noun}'s range is ${reach}.` };
  }
  if (height === undefined || !(area.gate instanceof ViewGate) || !area.gate.isOffHeight(attrs)) return undefined;
  const dz = Number(attrs.get('z') ?? 0) - Number(watch.followed ? (watch.followed.get('z') ?? 0) : z);
  const [distance, reach] = pastLimit(view.length(Math.abs(dz)), view.length(height));
  return {
    reason: 'range',
    text: `It is ${distance} ${dz > 0 ? 'above' : 'below'}, and the view's height is ${reach}.`,
  };
}

function byFilter(view: WatchedView, attrs: AttrSource): Verdict | undefined {
  const { filter, confinement } = view.watch.area.spec;
  const unmet = filter.find((condition) => !matches([condition], attrs));
  if (unmet) {
    const value = attrs.get(unmet.name);
    const has = value === undefined ? 'it has none' : `it has ${show(value)}`;
    return { reason: 'filter', text: `The ${nounOf(view)} asks for ${conditionText(unmet)}; ${has}.` };
  }
  if (confinement?.allows?.(attrs) !== false) return undefined;
  const what = view.policy ? 'view of such an object' : 'watch of such a state';
  return { reason: 'filter', text: `The node's token grants no ${what}.` };
}

function bySight(view: WatchedView, attrs: AttrSource, row: Row | undefined, isHeld: boolean): Verdict | undefined {
  const { area } = view.watch;
  const [x, y] = [area.coordinate(attrs, 0), area.coordinate(attrs, 1)];
  if (isHeld && view.isAtEdge(x, y)) return AT_EDGE;
  if (view.isWalledFrom(x, y)) return { reason: 'wall', text: 'It is in range, but a wall is in the way.' };
  if (area.gate instanceof ViewGate && area.gate.hides(row, x, y, view.isTrimmed)) {
    return { reason: 'wall', text: "It is in range, but another object's wall, such as a door, is in the way." };
  }
  if (row && view.policy?.isVolatile && area.gate?.grade(row, x, y) === Grade.Outside) {
    return { reason: 'rule', text: "It is in range and in sight, but the world's interest rule refuses it." };
  }
  if (!view.isAtEdge(x, y)) return undefined;
  return { reason: 'range', text: "It is in the view's margin, and an object enters only within the range." };
}

function judge(view: WatchedView, attrs: AttrSource, row: Row | undefined, isHeld: boolean): Verdict {
  const { maxItems } = view.watch.area.spec;
  const verdict = byPlace(view, attrs) ?? byFilter(view, attrs) ?? bySight(view, attrs, row, isHeld);
  if (verdict) return verdict;
  if (row && maxItems !== undefined) {
    return { reason: 'max-items', text: `The ${nounOf(view)} holds only the nearest ${maxItems}, by its maxItems.` };
  }
  const text = row ? 'Nothing hides it, and it has yet to be sent.' : "It has not reached the node's broker yet.";
  return { reason: 'pending', text };
}

/**
 * Why none of a node's views, of which there must be some, shows an object. The reason is that of the view which comes
 * nearest to showing it. `row` is this broker's copy of the object, and `holders` are the views whose watch has it.
 */
export function whyUnseen(
  views: readonly WatchedView[],
  attrs: AttrSource,
  row: Row | undefined,
  holders: readonly WatchedView[],
): Verdict {
  const distance = ({ eye, watch: { area } }: WatchedView): number =>
    area.distance(eye.x, eye.y, area.coordinate(attrs, 0), area.coordinate(attrs, 1)) || 0;
  return views
    .toSorted((a, b) => distance(a) - distance(b))
    .map((view) => judge(view, attrs, row, holders.includes(view)))
    .reduce((best, next) => (REASONS.indexOf(next.reason) > REASONS.indexOf(best.reason) ? next : best));
}
