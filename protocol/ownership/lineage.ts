// What makes an object the same one as it passes from owner to owner. A state with the same key, the same lineage and a
// higher generation takes the place of the old one in every view, with no leave. Neither is set until the first transfer.
import { stateIdOf } from '../pubsub/events.js';
import type { Seen } from '../pubsub/pubsub.js';
import { GENERATION, LINEAGE } from '../world/object-attrs.js';

function lineageOf(state: Seen): string {
  return String(state.attrs[LINEAGE] ?? stateIdOf(state));
}

function generationOf(state: Seen): number {
  return Number(state.attrs[GENERATION] ?? 0);
}

export function isLaterGeneration(last: Seen, next: Seen): boolean {
  return lineageOf(last) === lineageOf(next) && generationOf(last) < generationOf(next);
}
