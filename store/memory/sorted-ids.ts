// A set of ids that can be read in order from any point, while others are added and removed.

const MAX_CHUNK = 512;

/** The first index from which `isPast` holds, or `length`. */
function firstIndex(length: number, isPast: (index: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export class SortedIds {
  /** In order, and none is empty. A change moves only the ids of one chunk. */
  readonly #chunks: string[][] = [];

  get isEmpty(): boolean {
    return this.#chunks.length === 0;
  }

  /** The id must not be in the set. */
  add(id: string): void {
    if (this.isEmpty) return void this.#chunks.push([id]);
    const [c, i] = this.#find(id);
    const chunk = this.#chunks[c];
    chunk.splice(i, 0, id);
    if (chunk.length > MAX_CHUNK) this.#chunks.splice(c + 1, 0, chunk.splice(MAX_CHUNK / 2));
  }

  /** The id must be in the set. */
  delete(id: string): void {
    const [c, i] = this.#find(id);
    this.#chunks[c].splice(i, 1);
    if (this.#chunks[c].length === 0) this.#chunks.splice(c, 1);
  }

  after(id: string | undefined, limit: number): string[] {
    const ids: string[] = [];
    let [c, i] = id === undefined || this.isEmpty ? [0, 0] : this.#find(id);
    for (; c < this.#chunks.length && ids.length < limit; c++, i = 0) {
      const chunk = this.#chunks[c];
      for (; i < chunk.length && ids.length < limit; i++) if (chunk[i] !== id) ids.push(chunk[i]);
    }
    return ids;
  }

  /** The chunk and the index at which the id is, or belongs. */
  #find(id: string): [number, number] {
    const chunks = this.#chunks;
    const c = firstIndex(chunks.length - 1, (index) => (chunks[index].at(-1) as string) >= id);
    return [c, firstIndex(chunks[c].length, (index) => chunks[c][index] >= id)];
  }
}
