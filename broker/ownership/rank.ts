// A state's rank, which decides which of two holders of one key keeps the key.

import { stateIdOf } from '../../protocol/pubsub/events.js';
import { isEngineTopic } from '../../protocol/pubsub/keys.js';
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
}

export function lineageOfRow(row: Row): string {
  return String((isEngineTopic(row.topic) && row.get(LINEAGE)) || stateIdOf(row));
}

export function generationOfRow(row: Row): number {
  return (isEngineTopic(row.topic) && Number(row.get(GENERATION))) || 0;
}

export function rankOf(row: Row): Rank {
  const { epoch, incarnation } = row;
  return { epoch, stateId: stateIdOf(row), incarnation, lineage: lineageOfRow(row), generation: generationOfRow(row) };
}

/**
 * Whether `one` takes the key from `other`. Every table and home must answer alike. Epochs come from clocks, so they
 * decide only when incarnations and generations do not.
 */
export function outranks(one: Rank, other: Rank): boolean {
  if (one.stateId === other.stateId && one.incarnation !== other.incarnation)
    return one.incarnation > other.incarnation;
  if (one.lineage === other.lineage && one.generation !== other.generation) return one.generation > other.generation;
  return one.epoch > other.epoch || (one.epoch === other.epoch && one.stateId > other.stateId);
}
