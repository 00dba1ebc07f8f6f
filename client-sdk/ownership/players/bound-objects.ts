import type { Authority } from '../../world/authority.js';

/** This node's bound objects, by the node that they are bound to, oldest first. */
export class BoundObjects {
  readonly #byNode = new Map<string, Set<Authority>>();

  get nodeIds(): Iterable<string> {
    return this.#byNode.keys();
  }

  of(nodeId: string): Authority[] {
    return [...(this.#byNode.get(nodeId) ?? [])];
  }

  add(nodeId: string, authority: Authority): void {
    this.#byNode.set(nodeId, (this.#byNode.get(nodeId) ?? new Set()).add(authority));
  }

  delete(nodeId: string, authority: Authority): void {
    const bound = this.#byNode.get(nodeId);
    if (bound?.delete(authority) && bound.size === 0) this.#byNode.delete(nodeId);
  }
}
