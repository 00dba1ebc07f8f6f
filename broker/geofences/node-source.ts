// Judges the states that this broker's nodes hold, for one fence. Only this broker hears their changes, so it sends each
// standing to its peers at once, for when a node moves, or another node takes a key.
import { Recent } from '../../base/recent.js';
import { shortened } from '../digest.js';
import { type Fix, type Standing, standingAfter } from './crossings.js';
import type { KeyedStanding, Source, SourceOutlet } from './source.js';

export class NodeSource implements Source {
  readonly #outlet: SourceOutlet;
  /** By shortened key, since nodes choose the keys. */
  readonly #standings: Recent<string, Standing>;

  constructor(mostKeys: number, outlet: SourceOutlet) {
    this.#outlet = outlet;
    this.#standings = new Recent(mostKeys);
  }

  hear(key: string, fix: Fix): void {
    const shortKey = shortened(key);
    const before = this.#standings.get(shortKey);
    let after = standingAfter(before, fix);
    // Peers keep the standing with the latest time, so that must rise though the brokers' clocks differ a little.
    if (before && after !== before) after = { ...after, atMs: Math.max(after.atMs, before.atMs + 0.001) };
    this.#standings.set(shortKey, after);
    if (after === before) return;
    if (before) this.#outlet.tell(key, before, after, fix);
    this.#outlet.share(shortKey, after);
  }

  standings(): KeyedStanding[] {
    return [...new Map(this.#standings.entries())];
  }

  learn(key: string, standing: Standing): void {
    const own = this.#standings.get(key);
    if (!own || standing.atMs > own.atMs) this.#standings.set(key, standing);
  }
}
