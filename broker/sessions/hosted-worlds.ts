// The worlds of which one node is a host, as far as claims on ids are concerned.

import { show } from '../../base/errors.js';
import { isCharacterLineage } from '../../protocol/ownership/character-lineage.js';
import { isPresenceTopic, worldOfObjects, worldTopic } from '../../protocol/world/topics.js';
import type { Denial, Permit } from '../access/permit.js';
import type { NodeClaims } from '../ownership/node-claims.js';
import { lineageOfRow } from '../ownership/rank.js';
import type { Row } from '../state/row.js';

/**
 * A node with a token is a host where that grants `host`. Any other is taken at the word of its presence, which it
 * announces before its objects on every connection.
 */
export class HostedWorlds {
  readonly #claims: NodeClaims;
  #permit: Permit | undefined;
  /** By the topic of a world's objects, the presence that says so. */
  #presences: Map<string, Row> | undefined;

  constructor(claims: NodeClaims) {
    this.#claims = claims;
  }

  /** Whether `topic` has the objects of such a world. */
  has(topic: string): boolean {
    if (!this.#permit) return this.#presences?.has(topic) === true;
    const world = worldOfObjects(topic);
    const permit = world !== undefined && this.#permit.inWorld(world);
    return typeof permit === 'object' && permit.host;
  }

  regrant(permit: Permit): void {
    const topics = [...new Set(Array.from(this.#claims.rows, ({ topic }) => topic))];
    const before = topics.map((topic) => this.has(topic));
    this.#permit = permit;
    for (const [index, topic] of topics.entries()) if (this.has(topic) !== before[index]) this.#claims.restate(topic);
  }

  /** Call it with each of the node's rows that is new or has other attributes. */
  note(row: Row): void {
    if (this.#permit || !isPresenceTopic(row.topic) || row.get('role') !== 'host') return;
    const topic = objectsTopicOf(row);
    if (this.has(topic)) return;
    this.#presences = (this.#presences ?? new Map()).set(topic, row);
    this.#claims.restate(topic);
  }

  forget(row: Row): void {
    if (isPresenceTopic(row.topic) && this.#presences?.get(objectsTopicOf(row)) === row)
      this.#presences.delete(objectsTopicOf(row));
  }

  /** Why the node may not have the row, if it poses as a character. A token's own rules refuse that already. */
  judge(row: Row): Denial | undefined {
    if (this.#permit || this.has(row.topic) || !isCharacterLineage(lineageOfRow(row))) return undefined;
    return worldOfObjects(row.topic) === undefined ? undefined : `only a host may have the character ${show(row.key)}`;
  }
}

function objectsTopicOf({ topic }: Row): string {
  return worldTopic('objects', topic.slice(topic.indexOf(':') + 1));
}
