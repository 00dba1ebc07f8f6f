import type { Envelope } from '../../protocol/events.js';

const MAX_PUBLISHERS = 4096;

/**
 * Drops events that were heard already. A publisher whose broker has lost its session sends its unacknowledged events
 * again, and some may have been passed on before. The publishers heard from least lately are forgotten.
 */
export class Repeats {
  #newer = new Map<string, number>();
  #older = new Map<string, number>();

  isNew({ from: { nodeId }, seq }: Envelope): boolean {
    if (seq <= (this.#newer.get(nodeId) ?? this.#older.get(nodeId) ?? 0)) return false;
    if (this.#newer.size >= MAX_PUBLISHERS) [this.#older, this.#newer] = [this.#newer, new Map()];
    this.#newer.set(nodeId, seq);
    return true;
  }
}
