import { withRoom } from '../../base/arrays.js';
import type { Limits } from '../../protocol/limits.js';
import { addressOf } from '../../protocol/pubsub/keys.js';
import { applyPose, type Change, type LeaveReason } from '../../protocol/pubsub/records.js';
import { isPresenceTopic } from '../../protocol/world/topics.js';
import { outranks } from '../ownership/rank.js';
import { type Identity, Row } from './row.js';

export interface TableListener {
  /** A row has changed while visible, or has been shown or hidden. */
  changed(row: Row): void;
}

/** Every state that this broker holds, its own nodes' and its peers'. */
export class StateTable {
  /** Four numbers per row: x, y, heading, z. */
  poses = new Float64Array(4 * 64);
  /** One per row, rising with every change. */
  revs = new Float64Array(64);
  readonly rows: (Row | undefined)[] = [];
  readonly listeners: TableListener[] = [];
  /** Told of each row that leaves or takes its key. */
  onVisibility: (row: Row) => void = () => {};
  /** Whether a row that arrives is known to have a later copy, though that may not be here. */
  isOutdated: (row: Row) => boolean = () => false;
  visibleCount = 0;
  readonly #freeIds: number[] = [];
  readonly #topics = new Map<string, Map<string, Row>>();
  /** Rows whose key another row has, as when one holder's drop and the next one's enter cross on the backbone. */
  readonly #shadowed = new Map<string, Row[]>();

  get rowCount(): number {
    return this.rows.length - this.#freeIds.length;
  }

  /** Those with a visible row. */
  get topics(): Iterable<string> {
    return this.#topics.keys();
  }

  find(topic: string, key: string): Row | undefined {
    return this.#topics.get(topic)?.get(key);
  }

  inTopic(topic: string): Iterable<Row> {
    return this.#topics.get(topic)?.values() ?? [];
  }

  /** The row is hidden until `show`. */
  create(identity: Identity, isLocal: boolean): Row {
    const id = this.#freeIds.pop() ?? this.rows.length;
    this.poses = withRoom(this.poses, 4 * id + 4);
    this.revs = withRoom(this.revs, id + 1);
    this.poses.fill(Number.NaN, 4 * id, 4 * id + 4);
    // One string for all the rows of a topic is compared by address, and not letter by letter.
    const [{ topic } = identity] = this.inTopic(identity.topic);
    const row = new Row(this, id, { ...identity, topic }, isLocal);
    row.firstRev = ++this.revs[id];
    this.rows[id] = row;
    return row;
  }

  move(row: Row, dx: number, dy: number, dHeading: number): void {
    const { poses } = this;
    const at = 4 * row.id;
    poses[at] += dx;
    poses[at + 1] += dy;
    poses[at + 2] += dHeading;
    this.#revise(row);
  }

  change(row: Row, change: Change, limits: Limits): void {
    const hasNewFields = row.merge(change.fields, change.isWhole, this.revs[row.id] + 1, limits);
    if (applyPose(this.poses, 4 * row.id, change) || hasNewFields) this.#revise(row);
  }

  show(row: Row, epoch: number): void {
    row.epoch = epoch;
    const rival = this.find(row.topic, row.key);
    if (rival === row) return;
    row.isOutdated ||= this.isOutdated(row);
    if (row.isOutdated) return;
    if (!rival) {
      this.#setVisible(row, true, 'out-of-view');
      return;
    }
    const wins = outranks(row, rival);
    const loser = wins ? rival : row;
    const isSameState = row.line === rival.line;
    // An older copy of the same state, from its last broker or its last holder, must never come back.
    if (isSameState) loser.isOutdated = true;
    else if (!loser.isOrphan) {
      const address = addressOf(row.topic, row.key);
      this.#shadowed.set(address, [...new Set(this.#shadowed.get(address)).add(loser)]);
    }
    if (!wins) return;
    this.#setVisible(rival, false, isSameState ? 'out-of-view' : 'destroyed');
    this.#setVisible(row, true, 'out-of-view');
    rival.onHidden?.();
  }

  hide(row: Row, reason: LeaveReason): void {
    if (row.isVisible) {
      this.#setVisible(row, false, reason);
      row.onHidden?.();
    }
    if (this.#shadowed.size === 0) return;
    const address = addressOf(row.topic, row.key);
    const others = this.#shadowed.get(address) ?? [];
    this.#shadowed.delete(address);
    // A broker that is gone never took its row back, which does not mean that the state still exists.
    for (const other of others) if (other !== row && !other.origin?.isDoubted) this.show(other, other.epoch);
  }

  /** The publisher is done with the row. */
  destroy(row: Row, reason: LeaveReason): void {
    if (!row.isOrphan) this.hide(row, reason);
    this.release(row);
  }

  release(row: Row): void {
    if (--row.holds > 0) return;
    this.rows[row.id] = undefined;
    this.#freeIds.push(row.id);
  }

  #setVisible(row: Row, isVisible: boolean, reason: LeaveReason): void {
    const rows = this.#topics.get(row.topic) ?? new Map<string, Row>();
    if (isVisible) rows.set(row.key, row);
    else rows.delete(row.key);
    if (rows.size > 0) this.#topics.set(row.topic, rows);
    else this.#topics.delete(row.topic);
    row.isVisible = isVisible;
    row.leaveReason = reason;
    if (!isPresenceTopic(row.topic)) this.visibleCount += isVisible ? 1 : -1;
    this.onVisibility(row);
    for (const listener of this.listeners) listener.changed(row);
  }

  #revise(row: Row): void {
    this.revs[row.id]++;
    if (row.isVisible) for (const listener of this.listeners) listener.changed(row);
  }
}
