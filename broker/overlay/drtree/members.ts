// The membership of a DR-tree.

import { hashText } from '../../../base/hash.js';
import type { PeerStatus } from '../routing.js';

/** A hash of a set of peer ids, which does not depend on their order. */
export function membershipOf(ids: Iterable<string>): number {
  let hash = 0;
  for (const id of ids) hash ^= hashText(id);
  return hash;
}

interface Digest {
  readonly planner: string;
  readonly answering: number;
  readonly everyone: number;
}

/**
 * The peers that one peer knows of, itself included. A silent peer is left out of the tree, but events are kept for it
 * until it is gone.
 */
export class Members {
  readonly answering = new Set<string>();
  readonly everyone = new Set<string>();
  #digest: Digest | undefined;

  /** The planner, which is the answering peer with the least id, and the hashes of the two sets. */
  get digest(): Digest {
    this.#digest ??= {
      planner: [...this.answering].sort()[0],
      answering: membershipOf(this.answering),
      everyone: membershipOf(this.everyone),
    };
    return this.#digest;
  }

  set(id: string, status: PeerStatus): void {
    this.answering[status === 'answering' ? 'add' : 'delete'](id);
    this.everyone[status === 'gone' ? 'delete' : 'add'](id);
    this.#digest = undefined;
  }
}
