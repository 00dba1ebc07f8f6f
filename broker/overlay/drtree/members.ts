import { hashText } from '../../../base/hash.js';
import type { PeerStatus } from '../routing.js';

/** Equal for equal sets, in whatever order they are listed. */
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

/** The peers that one peer knows of, itself included. A silent one is left out of the tree, but events are kept for it until it is gone. */
export class Members {
  readonly answering = new Set<string>();
  readonly everyone = new Set<string>();
  #digest: Digest | undefined;

  /** The peer that lays out the tree is the one with the least id, and the memberships are hashes. */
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
