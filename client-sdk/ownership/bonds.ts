import type { Tenure } from '../world/tenure.js';

/** This node's bound objects, by the node that they are bound to, oldest first. */
export class Bonds {
  readonly #byNode = new Map<string, Set<Tenure>>();

  get nodeIds(): Iterable<string> {
    return this.#byNode.keys();
  }

  of(nodeId: string): Tenure[] {
    return [...(this.#byNode.get(nodeId) ?? [])];
  }

  add(nodeId: string, tenure: Tenure): void {
    this.#byNode.set(nodeId, (this.#byNode.get(nodeId) ?? new Set()).add(tenure));
  }

  delete(nodeId: string, tenure: Tenure): void {
    const bound = this.#byNode.get(nodeId);
    if (bound?.delete(tenure) && bound.size === 0) this.#byNode.delete(nodeId);
  }
}
