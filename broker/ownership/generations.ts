import type { Clock } from '../../base/clock.js';
import { invariant, isChecking } from '../../base/invariant.js';
import { addressOf } from '../../protocol/pubsub/keys.js';
import { ExpiringMap } from '../state/expiring-map.js';
import type { Row } from '../state/row.js';
import type { KeyArbiter } from '../state/table.js';
import { generationOfRow, lineageOfRow, outranks, rankOf } from './rank.js';

/**
 * How long a node's latest incarnation is remembered. A broker that was frozen for less than this cannot bring back,
 * even for a moment, the states of a node that has left it.
 */
const REMEMBER_MS = 60_000;

/**
 * The latest generation of each object that has changed owner lately, and the latest incarnation of each node that has
 * changed broker. By these, and by rank, the state table knows which copy of a state to show.
 */
export class Generations implements KeyArbiter {
  readonly #incarnationByNode: ExpiringMap<number>;
  readonly #generationByObject: ExpiringMap<number>;

  constructor(clock: Clock, graceMs: number) {
    this.#incarnationByNode = new ExpiringMap(clock, Math.max(REMEMBER_MS, graceMs));
    this.#generationByObject = new ExpiringMap(clock, graceMs);
  }

  isOutdated(row: Row): boolean {
    if (row.incarnation < (this.#incarnationByNode.get(row.from.nodeId) ?? 0)) return true;
    const latest = this.#generationByObject;
    return !latest.isEmpty && generationOfRow(row) < (latest.get(nameOf(row.topic, row.key, lineageOfRow(row))) ?? 0);
  }

  outranks(row: Row, rival: Row): boolean {
    const [one, other] = [rankOf(row), rankOf(rival)];
    const wins = outranks(one, other);
    if (isChecking && wins && one.lineage === other.lineage && one.stateId !== other.stateId)
      invariant(one.generation >= other.generation, "an object's earlier generation never replaces a later one");
    return wins;
  }

  isSameLineage(row: Row, rival: Row): boolean {
    return lineageOfRow(row) === lineageOfRow(rival);
  }

  /** Returns false, and notes nothing, if a later incarnation is known. */
  noteIncarnation(nodeId: string, incarnation: number): boolean {
    if (incarnation < (this.#incarnationByNode.get(nodeId) ?? 0)) return false;
    this.#incarnationByNode.set(nodeId, incarnation);
    return true;
  }

  noteGeneration(topic: string, key: string, lineage: string, generation: number): void {
    const name = nameOf(topic, key, lineage);
    this.#generationByObject.set(name, Math.max(generation, this.#generationByObject.get(name) ?? 0));
  }

  /**
   * Forgets every object's generation. Call it when a peer is linked afresh: that peer missed the transfers, and its
   * copy of an object may be the only one left.
   */
  forgetTransfers(): void {
    // The map keeps a newer and an older set of entries, and `age` drops the older, so two calls empty it.
    this.#generationByObject.age();
    this.#generationByObject.age();
  }

  close(): void {
    this.#incarnationByNode.close();
    this.#generationByObject.close();
  }
}

function nameOf(topic: string, key: string, lineage: string): string {
  return addressOf(lineage, addressOf(topic, key));
}
