// Spares nodes the requests for bodies in a region where they have no object.
import { type Box, holdsPoint } from '../../base/box.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import { readRequest } from '../../protocol/world/bodies.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { Row } from '../state/row.js';
import type { StateTable } from '../state/table.js';

const REQUESTS = worldTopic('request', '');
/** It is cheaper to pass a request on than to look through more of a node's states than this. */
export const MOST_STATES = 16;
/** Up to these sizes, it is quicker to look through the whole table for owners than through all subscriptions near the region. */
const [MOST_SCANNED_ROWS, MOST_OWNERS] = [8192, 8];

/**
 * The boxes that a request asks for. A request for a thin strip is published over the whole view, and owners listen far
 * round their objects. So for each node that has an object in the strip, the request matches some forty that would only
 * read it and drop it. An object that enters the strip while the request is on its way is asked for later.
 */
export class Region {
  readonly #objectsTopic: string;
  readonly #boxes: readonly Box[];
  readonly #table: StateTable;
  /** How many points have been compared with a box. */
  comparisons = 0;

  private constructor(topic: string, boxes: readonly Box[], table: StateTable) {
    this.#objectsTopic = worldTopic('objects', topic.slice(REQUESTS.length));
    this.#boxes = boxes;
    this.#table = table;
  }

  /** Returns `undefined` for any event but a request for a region. */
  static of(event: Envelope, table: StateTable): Region | undefined {
    if (event.extent === undefined || !event.topic.startsWith(REQUESTS)) return undefined;
    try {
      const { wanted } = readRequest(event);
      return typeof wanted === 'object' && wanted.every(isFiniteBox)
        ? new Region(event.topic, wanted, table)
        : undefined;
    } catch {
      // The request is malformed, which the nodes that receive it will report.
      return undefined;
    }
  }

  /** The ids of this broker's nodes that have a state in the region, or `undefined` if they are many, or slow to find. */
  owners(): string[] | undefined {
    const { poses, rows } = this.#table;
    if (rows.length > MOST_SCANNED_ROWS) return undefined;
    const owners: string[] = [];
    for (const { x0, y0, x1, y1 } of this.#boxes) {
      this.comparisons += rows.length;
      for (let id = 0; id < rows.length; id++) {
        const x = poses[4 * id];
        const y = poses[4 * id + 1];
        // One branch, which is seldom taken, is quicker than four that the CPU cannot predict.
        const row = +(x >= x0) & +(x <= x1) & +(y >= y0) & +(y <= y1) ? rows[id] : undefined;
        if (row?.isLocal && !owners.includes(row.from.nodeId) && owners.push(row.from.nodeId) > MOST_OWNERS)
          return undefined;
      }
    }
    return owners;
  }

  /** Whether a node with these states may have an object to answer with. */
  mayHoldOneOf(rows: Iterable<Row>): boolean {
    let count = 0;
    for (const row of rows) if (++count > MOST_STATES || this.#holds(row)) return true;
    return false;
  }

  /** If just one of a node's few states is in the region, and it is an object of that world, that one. */
  onlyObjectOf(rows: Iterable<Row>): Row | undefined {
    let only: Row | undefined;
    let count = 0;
    for (const row of rows) {
      if (++count > MOST_STATES) return undefined;
      if (!this.#holds(row)) continue;
      if (only) return undefined;
      only = row;
    }
    return only?.topic === this.#objectsTopic ? only : undefined;
  }

  #holds({ id }: Row): boolean {
    const x = this.#table.poses[4 * id];
    const y = this.#table.poses[4 * id + 1];
    for (const box of this.#boxes) if (holdsPoint(box, x, y)) return true;
    return false;
  }
}

function isFiniteBox({ x0, y0, x1, y1 }: Box): boolean {
  return Number.isFinite(x0) && Number.isFinite(y0) && Number.isFinite(x1) && Number.isFinite(y1);
}
