// A state's rank, which decides which of two holders of one key keeps the key.

import { isCharacterLineage } from '../../protocol/ownership/character-lineage.js';
import { joinOf } from '../../protocol/ownership/players.js';
import { isEngineTopic, stateIdOf } from '../../protocol/pubsub/events.js';
import { GENERATION, LINEAGE } from '../../protocol/world/object-attrs.js';
import type { Row } from '../state/row.js';

export interface Rank {
  /** When the key's home granted it, by a hybrid logical clock. */
  readonly epoch: number;
  /** The node's id and its serial for the state. */
  readonly stateId: string;
  /** Rises with each hello of the node, so it tells a state at the node's new broker from its copy at the old one. */
  readonly incarnation: number;
  /** The id of the state that the object began as, and how many times it has changed owner since. */
  readonly lineage: string;
  readonly generation: number;
  /** Set for an avatar: its player, and the number of the `join` for which it was spawned. */
  readonly avatar?: readonly [player: string, join: number];
}

export function lineageOfRow(row: Row): string {
  return String((isEngineTopic(row.topic) && row.get(LINEAGE)) || stateIdOf(row));
}

export function generationOfRow(row: Row): number {
  return (isEngineTopic(row.topic) && Number(row.get(GENERATION))) || 0;
}

export function rankOf(row: Row): Rank {
  const { epoch, incarnation } = row;
  const rank = {
    epoch,
    stateId: stateIdOf(row),
    incarnation,
    lineage: lineageOfRow(row),
    generation: generationOfRow(row),
  };
  const join = row.boundTo === undefined ? 0 : joinOf(row.fields.all());
  return join > 0 ? { ...rank, avatar: [String(row.boundTo), join] } : rank;
}

/** Whether the two are avatars that were spawned apart for one player, and `one` is the older. */
export function isOlderAvatar({ avatar: one }: Rank, { avatar: other }: Rank): boolean {
  return one !== undefined && one[0] === other?.[0] && one[1] < other[1];
}

/**
 * Whether `one` takes the key from `other`. Every table and home must answer alike. Epochs come from clocks, so they
 * decide only when incarnations, generations, being a character and the ages of avatars do not.
 */
export function outranks(one: Rank, other: Rank): boolean {
  if (one.stateId === other.stateId && one.incarnation !== other.incarnation)
    return one.incarnation > other.incarnation;
  if (one.lineage === other.lineage && one.generation !== other.generation) return one.generation > other.generation;
  if (isCharacterLineage(one.lineage) !== isCharacterLineage(other.lineage)) return isCharacterLineage(one.lineage);
  if (isOlderAvatar(one, other) || isOlderAvatar(other, one)) return isOlderAvatar(one, other);
  return one.epoch > other.epoch || (one.epoch === other.epoch && one.stateId > other.stateId);
}
