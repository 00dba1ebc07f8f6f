// Judges what nodes report against what was really done. It imports nothing from the product.
import type { Point } from '../replay/model.js';

/** What went wrong, or was lost, between two rests. At a rest the players stand still until all has arrived. */
export interface Violations {
  /** Leaves of objects whose nodes were alive, other than for being out of range. */
  falseLeaves: number;
  /** Events that came twice, or after a later one. */
  repeatedEvents: number;
  /** Events that never came, to a node that heard a gap, and to one that did not. */
  lostEvents: number;
  lostSilently: number;
  gaps: number;
  heardEvents: number;
}

interface Trail {
  minX: number;
  minY: number;
  maxX: number;
  maxY: number;
}

/** How many of the players after it each one listens to, besides itself. */
const OTHER_SOURCES = 2;

const noCalls = (): Violations => ({
  falseLeaves: 0,
  repeatedEvents: 0,
  lostEvents: 0,
  lostSilently: 0,
  gaps: 0,
  heardEvents: 0,
});
const trailAt = ({ x, y }: Point): Trail => ({ minX: x, minY: y, maxX: x, maxY: y });

/** Players are numbers from 0, and each numbers its events from 1. */
export class Referee {
  readonly #reach: number;
  readonly #places: Point[];
  readonly #published: number[];
  /** For each listener and source: the last event heard, and how many were passed over since the last rest. */
  readonly #streams: Map<number, { last: number; skipped: number }>[];
  readonly #gapped = new Set<number>();
  /** For each player, a box round everywhere that it has been since the last rest. */
  #trails: Trail[];
  #calls = noCalls();

  /** Objects within `reach` of each other on both axes must be in each other's view. */
  constructor(places: readonly Point[], reach: number) {
    this.#reach = reach;
    this.#places = places.map(({ x, y }) => ({ x, y }));
    this.#trails = places.map(trailAt);
    this.#published = places.map(() => 0);
    this.#streams = places.map((_, listener) => {
      const sources = Array.from({ length: 1 + OTHER_SOURCES }, (_, ahead) => (listener + ahead) % places.length);
      return new Map(sources.map((source) => [source, { last: 0, skipped: 0 }]));
    });
  }

  get places(): readonly Point[] {
    return this.#places;
  }

  /** Whether the latest event of every source has reached all its listeners. */
  get isAllHeard(): boolean {
    return this.#streams.every((streams) => [...streams].every(([from, { last }]) => last === this.#published[from]));
  }

  sourcesOf(listener: number): number[] {
    return [...this.#streams[listener].keys()];
  }

  moved(player: number, { x, y }: Point): void {
    const trail = this.#trails[player];
    this.#places[player] = { x, y };
    trail.minX = Math.min(trail.minX, x);
    trail.minY = Math.min(trail.minY, y);
    trail.maxX = Math.max(trail.maxX, x);
    trail.maxY = Math.max(trail.maxY, y);
  }

  /** Gives the event its number. */
  publishing(player: number): number {
    return ++this.#published[player];
  }

  heard(listener: number, source: number, number: number): void {
    const stream = this.#streams[listener].get(source);
    this.#calls.heardEvents++;
    if (!stream || number <= stream.last) this.#calls.repeatedEvents++;
    else {
      stream.skipped += number - stream.last - 1;
      stream.last = number;
    }
  }

  gap(listener: number): void {
    this.#calls.gaps++;
    this.#gapped.add(listener);
  }

  /** During a fault, either position may be any age. So a leave is true if any two of them were out of range. */
  left(viewer: number, object: number, reason: string): void {
    const [a, b] = [this.#trails[viewer], this.#trails[object]];
    const farthest = Math.max(a.maxX - b.minX, b.maxX - a.minX, a.maxY - b.minY, b.maxY - a.minY);
    if (reason !== 'out-of-view' || farthest <= this.#reach) this.#calls.falseLeaves++;
  }

  /** Everyone has stood still, and what has not come by now is lost. */
  rest(): Violations {
    const calls = this.#calls;
    for (const [listener, streams] of this.#streams.entries()) {
      for (const [source, stream] of streams) {
        const lost = stream.skipped + this.#published[source] - stream.last;
        calls[this.#gapped.has(listener) ? 'lostEvents' : 'lostSilently'] += lost;
        stream.last = this.#published[source];
        stream.skipped = 0;
      }
    }
    this.#gapped.clear();
    this.#trails = this.#places.map(trailAt);
    this.#calls = noCalls();
    return calls;
  }
}
