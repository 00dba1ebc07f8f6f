import { Recent } from '../../base/recent.js';
import type { Envelope } from '../../protocol/pubsub/events.js';

const MAX_PUBLISHERS = 4096;

/**
 * Drops events that were heard already. A publisher whose broker has lost its session sends its unacknowledged events
 * again, and some may have been passed on before. The publishers heard from least lately are forgotten.
 */
export class Repeats {
  readonly #seqs = new Recent<string, number>(MAX_PUBLISHERS);

  isNew({ from: { nodeId }, seq }: Envelope): boolean {
    if (seq <= (this.#seqs.get(nodeId) ?? 0)) return false;
    this.#seqs.set(nodeId, seq);
    return true;
  }
}
