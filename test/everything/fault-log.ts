// The test's own record of what it has broken and when, from which the checks tell what is excused.

export interface Fault {
  readonly kind: string;
  /** A node or a broker. A fault of the backbone has none. */
  readonly victim: unknown;
  readonly fromMs: number;
  /** Infinity while it lasts. */
  toMs: number;
}

/** One fault's effect lasts into the next if they are no further apart than this. */
const JOIN_MS = 300;

export class FaultLog {
  /** When the present round began. The faults of earlier ones excuse nothing. */
  roundFromMs = 0;
  readonly #all: Fault[] = [];

  constructor(private readonly nowMs: () => number) {}

  begin(kind: string, victim?: unknown): Fault {
    this.#all.push({ kind, victim, fromMs: this.nowMs(), toMs: Number.POSITIVE_INFINITY });
    return this.#all.at(-1);
  }

  /** A fault that takes no time, such as a crash. */
  note(kind: string, victim?: unknown): void {
    this.begin(kind, victim).toMs = this.nowMs();
  }

  get ofRound(): Fault[] {
    return this.within(this.nowMs() - this.roundFromMs);
  }

  /** The longest time that these faults have lasted without a break. */
  longestStretchMs(faults: readonly Fault[]): number {
    let [longestMs, startMs, endMs] = [0, 0, Number.NEGATIVE_INFINITY];
    for (const { fromMs, toMs } of faults.toSorted((a, b) => a.fromMs - b.fromMs)) {
      if (fromMs > endMs + JOIN_MS) startMs = fromMs;
      endMs = Math.max(endMs, Math.min(toMs, this.nowMs()));
      longestMs = Math.max(longestMs, endMs - startMs);
    }
    return longestMs;
  }

  /** Those that were in force at any time within the last `ms`. */
  within(ms: number): Fault[] {
    return this.#all.filter(({ toMs }) => toMs >= this.nowMs() - ms);
  }
}
