// Spares nodes the requests for bodies in a region where they have no object.
import { type Box, grown, holdsPoint } from '../../base/box.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import { readRequest } from '../../protocol/world/bodies.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { Row } from '../state/row.js';

const REQUESTS = worldTopic('request', '');
/**
 * A region is widened by this share of the request's extent, for objects that are about to enter it. An object that
 * comes from further away is asked for later.
 */
const SLACK_SHARE = 1 / 32;
/** It is cheaper to pass a request on than to look through more of a node's states than this. */
const MOST_STATES = 16;

/**
 * Returns a test of whether a node, given its states, has an object in the region that a request asks for. For any
 * other event it returns `undefined`.
 * A request for a thin strip is published over the whole view, and owners listen far round their objects. So for each
 * node that has an object in the strip, the request matches some forty that would only read it and drop it.
 */
export function answererTest(event: Envelope, poses: Float64Array): ((states: Iterable<Row>) => boolean) | undefined {
  const { topic, extent } = event;
  if (extent === undefined || !topic.startsWith(REQUESTS)) return undefined;
  const region = regionOf(event)?.map((box) => grown(box, SLACK_SHARE * extent, SLACK_SHARE * extent));
  if (!region) return undefined;
  return (states) => {
    let count = 0;
    for (const row of states) {
      if (++count > MOST_STATES) return true;
      const x = poses[4 * row.id];
      const y = poses[4 * row.id + 1];
      for (const box of region) if (holdsPoint(box, x, y)) return true;
    }
    return false;
  };
}

const isFiniteBox = ({ x0, y0, x1, y1 }: Box): boolean => [x0, y0, x1, y1].every(Number.isFinite);

function regionOf(event: Envelope): readonly Box[] | undefined {
  try {
    const { wanted } = readRequest(event);
    return typeof wanted === 'object' && wanted.every(isFiniteBox) ? wanted : undefined;
  } catch {
    // The request is malformed, which the nodes that receive it will report.
    return undefined;
  }
}
