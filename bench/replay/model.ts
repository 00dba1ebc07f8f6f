// What every view should hold, worked out by brute force from the file alone. It imports nothing from the product,
// so that a fault there cannot hide itself here.
import type { Frame } from '../traces/types.js';

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** What one node believes it sees, by id. */
export type SeenObjects = ReadonlyMap<string, Point>;

export interface Mismatch {
  readonly kind: 'missing' | 'ghost' | 'stale';
  readonly viewer: string;
  readonly object: string;
}

export interface Comparison {
  /** Ordered pairs of two live objects. */
  readonly checks: number;
  /** Those of the pairs that are within range. */
  readonly inRange: number;
  readonly findings: readonly Mismatch[];
}

/** A range this close below a whole number of steps counts as that number, as it does for any view. */
const SLACK_STEPS = 1e-6;

export class Model {
  readonly #frames: readonly Frame[];
  readonly #precision: number;
  readonly #reach: number;
  readonly #lastFrames = new Map<string, number>();
  readonly #live = new Map<string, Point>();
  #next = 0;

  /** `precision` is a power of two, so rounding and every difference below are exact. */
  constructor(frames: readonly Frame[], range: number, precision: number) {
    this.#frames = frames;
    this.#precision = precision;
    this.#reach = Math.floor(range / precision + SLACK_STEPS) * precision;
    for (const { frame, samples } of frames) for (const { id } of samples) this.#lastFrames.set(id, frame);
  }

  /** An object lives from its first sample to its last, and between samples stays where it was. */
  advanceTo(frame: number): void {
    const round = (value: number): number => Math.round(value / this.#precision) * this.#precision;
    for (; this.#frames[this.#next]?.frame <= frame; this.#next++) {
      for (const { id, x, y } of this.#frames[this.#next].samples) this.#live.set(id, { x: round(x), y: round(y) });
    }
    for (const [id, last] of this.#lastFrames) if (last < frame) this.#live.delete(id);
  }

  /** A node may give several accounts of its view. A pair is wrong if any of them is, and counts once. */
  compare(sightsOf: (viewer: string) => readonly SeenObjects[]): Comparison {
    const findings: Mismatch[] = [];
    let inRange = 0;
    for (const [viewer, centre] of this.#live) {
      const sights = sightsOf(viewer);
      const due = new Set<string>();
      for (const [object, { x, y }] of this.#live) {
        if (Math.abs(x - centre.x) > this.#reach || Math.abs(y - centre.y) > this.#reach) continue;
        due.add(object);
        if (object !== viewer) inRange++;
        const seen = sights.map((sight) => sight.get(object));
        if (seen.length === 0 || seen.includes(undefined)) findings.push({ kind: 'missing', viewer, object });
        else if (seen.some((point) => point?.x !== x || point.y !== y))
          findings.push({ kind: 'stale', viewer, object });
      }
      for (const object of new Set(sights.flatMap((sight) => [...sight.keys()]))) {
        if (!due.has(object)) findings.push({ kind: 'ghost', viewer, object });
      }
    }
    return { checks: this.#live.size * Math.max(0, this.#live.size - 1), inRange, findings };
  }
}
