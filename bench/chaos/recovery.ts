import { Durations } from '../loads/durations.js';

/** Times how long nodes take to get over one fault. */
export class Recovery {
  /** Nodes that have lost their connection since the fault. */
  readonly cutOff = new Set<number>();
  /** For each node, the sources from which it has yet to hear an event that was published after the fault. */
  readonly #awaited = new Map<number, Set<number>>();
  readonly #liveAtMs = new Map<number, number>();
  #firstAfter: readonly number[] = [];

  /** `firstAfter` has, for each player, the number of its first event after the fault. */
  expect(firstAfter: readonly number[], sourcesOf: (node: number) => readonly number[]): void {
    this.#firstAfter = firstAfter;
    for (const node of firstAfter.keys()) this.#awaited.set(node, new Set(sourcesOf(node)));
  }

  heard(node: number, source: number, number: number): void {
    const awaited = this.#awaited.get(node);
    if (!awaited || number < this.#firstAfter[source] || !awaited.delete(source) || awaited.size > 0) return;
    this.#awaited.delete(node);
    this.#liveAtMs.set(node, performance.now());
  }

  /** How many nodes are not live yet. */
  get down(): number {
    return this.#awaited.size;
  }

  /** Over those of `nodes` that are live again. */
  timesSince(startMs: number, nodes: Iterable<number> = this.#liveAtMs.keys()): Durations {
    const durations = new Durations();
    for (const node of nodes) {
      const atMs = this.#liveAtMs.get(node);
      if (atMs !== undefined) durations.record(atMs - startMs);
    }
    return durations;
  }
}
