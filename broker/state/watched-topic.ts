import { invariant, isChecking } from '../../base/invariant.js';
import { type Plan, UNSORTED } from '../matching/scheme.js';
import { Partition } from './partition.js';
import type { Row } from './row.js';
import type { StateTable } from './table.js';

/**
 * Every change is filed in every partition of its topic, so their number is bounded. Past it, watches share the
 * unsorted partition.
 */
const MAX_PARTITIONS = 24;

/**
 * The indexes of one topic. They exist only while something watches the topic, and only for the schemes that its
 * watches need.
 */
export class WatchedTopic<W> {
  readonly partitions: Partition<W>[] = [];
  /** The watches that follow a state, by that state's key. */
  readonly followers = new Map<string, Set<W>>();
  watchCount = 0;
  readonly #name: string;
  readonly #table: StateTable;
  readonly #isLocalOnly: boolean;

  constructor(name: string, table: StateTable, isLocalOnly: boolean) {
    this.#name = name;
    this.#table = table;
    this.#isLocalOnly = isLocalOnly;
  }

  find(key: string): Row | undefined {
    const row = this.#table.find(this.#name, key);
    return row?.isLocal || !this.#isLocalOnly ? row : undefined;
  }

  /** The partition for `plan`, or the unsorted one if there are too many. */
  acquire(plan: Plan): Partition<W> {
    let partition = this.partitions.find(({ scheme }) => scheme.id === plan.scheme.id);
    if (!partition) {
      if (this.partitions.length >= MAX_PARTITIONS && plan !== UNSORTED) return this.acquire(UNSORTED);
      partition = new Partition(plan.scheme);
      for (const row of this.#table.inTopic(this.#name)) if (row.isLocal || !this.#isLocalOnly) partition.file(row);
      this.partitions.push(partition);
    }
    partition.users++;
    return partition;
  }

  release(partition: Partition<W>): void {
    if (isChecking) invariant(partition.users > 0, 'a partition is released only by one who uses it');
    if (--partition.users === 0) this.partitions.splice(this.partitions.indexOf(partition), 1);
  }

  follow(key: string, watch: W): void {
    this.followers.set(key, (this.followers.get(key) ?? new Set<W>()).add(watch));
  }

  unfollow(key: string, watch: W): void {
    const watches = this.followers.get(key);
    if (watches?.delete(watch) && watches.size === 0) this.followers.delete(key);
  }
}
