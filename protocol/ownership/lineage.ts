// What makes an object the same one as it passes from owner to owner.
import { stateIdOf } from '../pubsub/events.js';
import type { Seen } from '../pubsub/pubsub.js';

/**
 * Attributes of an engine's state that has changed hands: the life that it began as, and how many times it has. A
 * state with the same key and line and a higher term takes its place with no leave.
 */
export const LINEAGE = 'line';

export const GENERATION = 'term';

export function lineageOf(state: Seen): string {
  return String(state.attrs[LINEAGE] ?? stateIdOf(state));
}

export function generationOf(state: Seen): number {
  return Number(state.attrs[GENERATION] ?? 0);
}
