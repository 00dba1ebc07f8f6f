// Tells which of MQTT's retained reports are news. A server sends them all at each subscription, however old.
import { Recent } from '../../base/recent.js';

interface Known {
  /** Hashes of the last payload that came in any way, and of the last that came as retained. */
  last: number;
  retained: number | undefined;
  timeMs: number | undefined;
}

/** It remembers devices that have expired too, so that their old reports do not bring them back. */
export class RetainedReports {
  readonly #known: Recent<string, Known>;

  constructor(mostDevices: number) {
    this.#known = new Recent(mostDevices);
  }

  /** Notes a report, and returns whether it has not been heard before, nor has a later one. */
  note(key: string, hash: number, timeMs: number | undefined, isRetained: boolean): boolean {
    const known = this.#known.get(key) ?? { last: Number.NaN, retained: undefined, timeMs };
    const isOlder = timeMs !== undefined && known.timeMs !== undefined && timeMs < known.timeMs;
    const isNews = !isOlder && hash !== known.last && hash !== known.retained;
    if (isRetained) known.retained = hash;
    if (isNews || !isRetained) [known.last, known.timeMs] = [hash, timeMs];
    this.#known.set(key, known);
    return isNews;
  }
}
