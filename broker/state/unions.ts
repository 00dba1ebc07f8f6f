// The properties that a slot carries for several watches. A node's slots share each such set, and the node pays for it.
import type { Quota } from './node-memory.js';

type Names = ReadonlySet<string>;

const SET_BYTES = 320;
const NAME_BYTES = 48;

/** It lasts while some slot uses it. */
export class Union extends Set<string> {
  uses = 0;
  onUnused: (() => void) | undefined;

  release(): void {
    if (--this.uses === 0) this.onUnused?.();
  }
}

const ids = new WeakMap<Names, number>();
let lastId = 0;

function idOf(names: Names): number {
  if (!ids.has(names)) ids.set(names, ++lastId);
  return ids.get(names) as number;
}

export class Unions {
  readonly #quota: Quota | undefined;
  readonly #byParts = new Map<string, Union>();

  constructor(quota: Quota | undefined) {
    this.#quota = quota;
  }

  /** Whether `of` needs no more memory than the node may have. */
  hasRoomFor(parts: readonly Names[]): boolean {
    return !this.#quota?.isSpent || this.#byParts.has(keyOf(parts)) || widestOf(parts) !== undefined;
  }

  /** The result must be given to a slot at once. */
  of(parts: readonly Names[]): Names {
    const key = keyOf(parts);
    const known = this.#byParts.get(key) ?? widestOf(parts);
    if (known) return known;
    const union = new Union();
    for (const names of parts) for (const name of names) union.add(name);
    const bytes = SET_BYTES + key.length + NAME_BYTES * union.size;
    this.#quota?.take(bytes);
    this.#byParts.set(key, union);
    union.onUnused = () => {
      this.#quota?.giveBack(bytes);
      this.#byParts.delete(key);
    };
    return union;
  }
}

function keyOf(parts: readonly Names[]): string {
  return parts.map(idOf).join();
}

/** The first part that has all the others' names, if any has. */
function widestOf(parts: readonly Names[]): Names | undefined {
  const widest = parts.reduce((a, b) => (b.size > a.size ? b : a));
  for (const names of parts) if (names !== widest) for (const name of names) if (!widest.has(name)) return undefined;
  return widest;
}
