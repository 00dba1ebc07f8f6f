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
export const MOST_STATES = 16;

/**
 * The boxes that a request asks for. A request for a thin strip is published over the whole view, and owners listen far
 * round their objects. So for each node that has an object in the strip, the request matches some forty that would only
 * read it and drop it.
 */
export class Region {
  readonly #objectsTopic: string;
  readonly #boxes: readonly Box[];
  readonly #widened: readonly Box[];
  readonly #poses: Float64Array;

  private constructor({ topic, extent = 0 }: Envelope, boxes: readonly Box[], poses: Float64Array) {
    this.#objectsTopic = worldTopic('objects', topic.slice(REQUESTS.length));
    this.#boxes = boxes;
    this.#widened = boxes.map((box) => grown(box, SLACK_SHARE * extent, SLACK_SHARE * extent));
    this.#poses = poses;
  }

  /** Returns `undefined` for any event but a request for a region. `poses` are those of the table of states. */
  static of(event: Envelope, poses: Float64Array): Region | undefined {
    if (event.extent === undefined || !event.topic.startsWith(REQUESTS)) return undefined;
    try {
      const { wanted } = readRequest(event);
      return typeof wanted === 'object' && wanted.every(isFiniteBox) ? new Region(event, wanted, poses) : undefined;
    } catch {
      // The request is malformed, which the nodes that receive it will report.
      return undefined;
    }
  }

  /** Whether a node with these states may have an object to answer with. */
  mayHoldOneOf(rows: Iterable<Row>): boolean {
    let count = 0;
    for (const row of rows) if (++count > MOST_STATES || this.#isIn(this.#widened, row)) return true;
    return false;
  }

  /** If just one of a node's few states is in or near the region, and it is an object within it, that one. */
  onlyObjectOf(rows: Iterable<Row>): Row | undefined {
    let only: Row | undefined;
    let count = 0;
    for (const row of rows) {
      if (++count > MOST_STATES) return undefined;
      if (!this.#isIn(this.#widened, row)) continue;
      if (only) return undefined;
      only = row;
    }
    return only?.topic === this.#objectsTopic && this.#isIn(this.#boxes, only) ? only : undefined;
  }

  #isIn(boxes: readonly Box[], { id }: Row): boolean {
    const x = this.#poses[4 * id];
    const y = this.#poses[4 * id + 1];
    for (const box of boxes) if (holdsPoint(box, x, y)) return true;
    return false;
  }
}

function isFiniteBox({ x0, y0, x1, y1 }: Box): boolean {
  return Number.isFinite(x0) && Number.isFinite(y0) && Number.isFinite(x1) && Number.isFinite(y1);
}
