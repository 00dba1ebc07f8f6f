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

  /**
   * Returns the state's standing, to be given as `own` with its next fix. That counts above what this broker remembers of
   * the key, which other keys may push out, and which a former holder's broker may overwrite as it wakes.
   */
  hear(key: string, fix: Fix, own: Standing | undefined): Standing {
    const shortKey = shortened(key);
    const known = this.#standings.get(shortKey);
    const before = own ?? known;
    const judged = standingAfter(before, fix);
    // Peers keep the standing with the latest time, so that must rise though the brokers' clocks differ a little.
    const atMs = Math.max(fix.atMs, (known?.atMs ?? 0) + 0.001);
    // The stamp keeps the ids of a key that was forgotten apart from those that it had before.
    const after = judged === known ? known : { ...judged, atMs, stamp: before?.stamp ?? atMs };
    this.#standings.set(shortKey, after);
    if (before && judged !== before) this.#outlet.tell(key, before, after, fix);
    if (after !== known) this.#outlet.share(shortKey, after);
    return after;
  }

  standings(): KeyedStanding[] {
    return [...new Map(this.#standings.entries())];
  }

  learn(key: string, standing: Standing): void {
    const own = this.#standings.get(key);
    if (!own || standing.atMs > own.atMs) this.#standings.set(key, standing);
  }
}
