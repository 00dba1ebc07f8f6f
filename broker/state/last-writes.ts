// How deleted states leave a node's watches.
import { Down } from '../../protocol/messages.js';
import type { FrameWriter } from '../../protocol/pubsub/records.js';
import type { Row } from './row.js';
import type { StateTable } from './table.js';
import type { BrokerWatch } from './watch.js';

/**
 * The last writes of the deleted states that leave one node's watches in a tick. Of one Tick message a node fires the
 * leaves first, and drops the changes of what has left. So these records go in a Tick of their own, ahead of the rest.
 */
export class LastWrites {
  readonly out: FrameWriter;
  /** The slots whose last write is in `out`. */
  readonly slots = new Set<number>();

  constructor(out: FrameWriter) {
    this.out = out;
  }

  /** Moves the records into `frame`, whose Tick has its first record at `at`, and starts another Tick after them. */
  insertInto(frame: FrameWriter, at: number): void {
    const { out } = this;
    if (this.slots.size > 0) this.slots.clear();
    if (out.length === 0) return;
    // An empty Tick has a meaning of its own, so none is started if no record follows.
    if (frame.length > at) out.endRecords().byte(Down.Tick).uint(0);
    // Whatever is written next then goes on with this run.
    else frame.nextSlot = out.nextSlot;
    frame.reserve(out.length);
    frame.bytes.copyWithin(at + out.length, at, frame.length).set(out.written(), at);
    frame.length += out.length;
    out.reset();
  }
}

/**
 * The leaves that go after a tick's events instead of before them. A broadcast that waits for the tick must not be
 * overtaken by a later delete, since it may name that object.
 */
export class LateLeaves {
  /** By publisher, the table's count of `deletions` when its latest waiting broadcast was made. */
  readonly after = new Map<string, number>();
  readonly parts: { readonly watch: BrokerWatch; readonly slot: number }[] = [];
  readonly #table: StateTable;

  constructor(table: StateTable) {
    this.#table = table;
  }

  /** A state whose key is in use again must leave before the next one enters. */
  takes({ topic, key, from, deletion }: Row): boolean {
    return deletion > (this.after.get(from.nodeId) ?? deletion) && !this.#table.find(topic, key);
  }
}
