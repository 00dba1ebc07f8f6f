import { Durations } from '../loads/durations.js';

/** An event that takes longer is late. Through a relay of 20 ms, the longest way of an event has 120 ms of delay. */
const LATE_MS = 250;

/** Times how long nodes take to get over one fault. */
export class Recovery {
  /** Nodes that have lost their connection since the fault. */
  readonly cutOff = new Set<number>();
  /** When the last late event came. */
  lastLateAtMs = 0;
  /** For each node, the sources from which it has yet to hear an event that was published after the fault. */
  readonly #awaited = new Map<number, Set<number>>();
  readonly #liveAtMs = new Map<number, number>();
  #firstAfter: readonly number[] = [];

  /** `firstAfter` has, for each player, the number of its first event after the fault. */
  expect(firstAfter: readonly number[], sourcesOf: (node: number) => readonly number[]): void {
    this.#firstAfter = firstAfter;
    for (const node of firstAfter.keys()) this.#awaited.set(node, new Set(sourcesOf(node)));
  }

  heard(node: number, source: number, number: number, sentAtMs: number): void {
    if (performance.now() - sentAtMs > LATE_MS) this.lastLateAtMs = performance.now();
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
