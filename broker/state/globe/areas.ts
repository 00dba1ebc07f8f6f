// Which kind of area a spec asks for, and the checks of a spec on the globe.
import { isOnGlobe } from '../../../base/globe/sphere.js';
import { malformed } from '../../../protocol/codec/malformed.js';
import type { Limits } from '../../../protocol/limits.js';
import { isEngineTopic } from '../../../protocol/pubsub/events.js';
import { CIRCLE } from '../../../protocol/pubsub/globe-shape.js';
import type { WatchSpec } from '../../../protocol/pubsub/watch-spec.js';
import { Area } from '../area.js';
import type { ConfinedSpec } from '../confinement.js';
import type { Gate } from '../gate.js';
import { CircleArea } from './circle-area.js';
import { shapeOf } from './shape.js';
import { ShapeArea } from './shape-area.js';

export function areaFor(spec: ConfinedSpec, gateFor: ((area: Area) => Gate | undefined) | undefined): Area {
  if (!spec.globe) return new Area(spec, gateFor);
  return spec.globe.length === 0 ? new CircleArea(spec) : new ShapeArea(spec, shapeOf(spec.globe));
}

/**
 * Refuses a watch on the globe that is past a limit, or that no SDK sends. Worlds are flat: their walls, their rules and
 * the ranges that tokens grant would mean nothing to such a watch, so it may have none of their topics.
 */
export function checkGlobeWatch(spec: WatchSpec, limits: Limits): void {
  const { globe = CIRCLE, topic, axes, follow, x = 0, y = 0, range, hears, tiles, shown, slack, halo, height } = spec;
  if (isEngineTopic(topic) || hears || (tiles ?? shown ?? slack ?? halo ?? height) !== undefined) {
    throw malformed('a watch on the globe has the topic or the options of a world');
  }
  // With `follow`, the point is where that state last was, perhaps under other axes. One that is off the globe is no centre.
  if (!axes || (follow === undefined && !isOnGlobe(x, y))) {
    throw malformed('a watch on the globe has no axes, or a centre that is off it');
  }
  const isCircle = globe.length === 0;
  if (isCircle ? range === undefined : (range ?? follow) !== undefined) {
    throw malformed('a watch on the globe needs either a radius or a shape');
  }
  if (!isCircle) shapeOf(globe, limits);
}
