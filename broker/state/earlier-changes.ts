// What a publisher did to its states before an event that must come after that. All the work is done when such an
// event comes, and none when a state changes or in the tick.

import type { Envelope } from '../../protocol/pubsub/events.js';
import { Grade } from './area.js';
import type { Feed } from './feed.js';
import type { Row } from './row.js';
import type { SearchResult } from './search-result.js';
import type { Stream } from './stream.js';
import type { BrokerWatch } from './watch.js';
import { searchNs } from './watch-cost.js';

/** Past this many tests of a row against a watch, something is taken to be due. That costs the event a tick at most. */
const MOST_TESTS = 1024;
/** The same goes for searches that have taken this long, which each event would otherwise repeat. */
const MOST_SEARCH_NS = 50_000;
const NO_ROWS: readonly Row[] = [];

/** The first `count` of a stream's marked rows, by topic and then by publisher. */
interface Index {
  count: number;
  readonly rows: Map<string, Map<string, Row[]>>;
}

/** By a stream's list of marked rows, so an index goes with the tick that takes its list. */
const indexes = new WeakMap<readonly Row[], Index>();

function markedRowsOf({ marked }: Stream, topic: string, nodeId: string): readonly Row[] {
  if (marked.length === 0) return NO_ROWS;
  const index: Index = indexes.get(marked) ?? { count: 0, rows: new Map() };
  indexes.set(marked, index);
  while (index.count < marked.length) {
    const row = marked[index.count++];
    const byPublisher = index.rows.get(row.topic) ?? new Map<string, Row[]>();
    index.rows.set(row.topic, byPublisher);
    if (!byPublisher.get(row.from.nodeId)?.push(row)) byPublisher.set(row.from.nodeId, [row]);
  }
  return index.rows.get(topic)?.get(nodeId) ?? NO_ROWS;
}

/** The changes on one topic that an event's publisher has made, and that a stream has yet to send. */
export class EarlierChanges {
  readonly topic: string;
  readonly publisher: string;
  /** For a broadcast, the table's count of `deletions` when it was made. Later ones must not overtake it. */
  readonly deletions: number | undefined;
  readonly #stream: Stream;
  readonly #rows: readonly Row[];
  /** The state whose change is written just ahead of the event, so that it need not be waited for. */
  readonly #refreshedKey: string | undefined;

  constructor(stream: Stream, topic: string, { from, after, followsDeletes }: Envelope) {
    this.topic = topic;
    this.publisher = from.nodeId;
    // A released node writes all the deletes of a turn ahead of its broadcasts, whichever it made first.
    this.deletions = after ? undefined : followsDeletes ? stream.table.deletions : 0;
    this.#stream = stream;
    this.#rows = markedRowsOf(stream, topic, from.nodeId);
    this.#refreshedKey = after?.key;
  }

  /** Whether there is any that only a tick would send. */
  get needTick(): boolean {
    return this.#rows.some(({ key, isVisible }) => key !== this.#refreshedKey || !isVisible);
  }

  /** Whether the next tick has anything of the publisher's for these watches of a feed. */
  areDueTo({ slots }: Feed, watches: readonly BrokerWatch[], found: SearchResult): boolean {
    if (this.#rows.length * watches.length > MOST_TESTS) return true;
    for (const row of this.#rows) {
      const slot = slots.of(row);
      if (slot !== undefined && row.key !== this.#refreshedKey && slots.isBehind(slot)) return true;
      if (row.deletion > (this.deletions ?? row.deletion)) continue;
      for (const watch of watches) {
        const isHeld = slot !== undefined && watch.has(slot);
        if (isHeld !== (row.isVisible && watch.wouldHold(row, isHeld))) return true;
      }
    }
    // A watch that is new, has moved or awaits an answer may also lack rows that changed before the last tick.
    const { table } = this.#stream;
    let spentNs = 0;
    return watches.some((watch) => {
      if (watch.isHalo || !(watch.mustSweep || watch.invitations?.hasUnanswered)) return false;
      watch.search(table, found);
      spentNs += searchNs(watch, found);
      if (spentNs > MOST_SEARCH_NS) return true;
      return found.ids.subarray(0, found.count).some((id) => {
        const row = table.rows[id] as Row;
        if (row.from.nodeId !== this.publisher || found.marks[id] - found.stamp !== Grade.Inside) return false;
        const slot = slots.of(row);
        return slot === undefined || !watch.has(slot);
      });
    });
  }
}
