const SPAN_MS = 1000;

interface Reading {
  readonly atMs: number;
  readonly total: number;
  readonly rate: number | null;
}

/** Turns totals into rates, each over a second or more. */
export class RateMeter {
  #before = new Map<string, Reading>();
  #now = new Map<string, Reading>();

  /** Forgets every total that has not been given since the last call. */
  turn(): void {
    this.#before = this.#now;
    this.#now = new Map();
  }

  of(name: string, total: number, atMs: number): number | null {
    let last = this.#before.get(name) ?? { atMs, total, rate: null };
    if (atMs - last.atMs >= SPAN_MS) {
      last = { atMs, total, rate: Math.max(0, (1000 * (total - last.total)) / (atMs - last.atMs)) };
    }
    this.#now.set(name, last);
    return last.rate;
  }
}

export function sum(values: readonly (number | null)[]): number | null {
  const known = values.filter((value) => value !== null);
  return known.length === 0 && values.length > 0 ? null : known.reduce((total, value) => total + value, 0);
}
