// The sub-indexes of one topic: one for each shape of filter.
import type { AttrSource } from '../../protocol/codec/scalars.js';
import type { SubIndex } from './sub-indexes.js';

/** Up to this many shapes, every event is tried against each. */
const FEW = 8;

interface Shape<T> {
  readonly index: SubIndex<T>;
  /** The attributes that every filter in the index asks for. */
  readonly needs: readonly string[];
  /** The one of them under which the shape is listed. */
  listedAs?: string;
}

/** Among many shapes, an event visits only those that are listed under one of its attributes. */
export class Shapes<T> {
  readonly #byId = new Map<string, Shape<T>>();
  #byName: Map<string | undefined, Set<SubIndex<T>>> | undefined;

  get isEmpty(): boolean {
    return this.#byId.size === 0;
  }

  /** The index with this id, which is made if there is none. An id always goes with the same kind of index. */
  open<I extends SubIndex<T>>(id: string, needs: readonly string[], make: () => I): I {
    let shape = this.#byId.get(id);
    if (!shape) {
      shape = { index: make(), needs, listedAs: undefined };
      this.#byId.set(id, shape);
      if (this.#byName) this.#list(shape);
      else if (this.#byId.size > FEW) for (const each of this.#byId.values()) this.#list(each);
    }
    shape.index.size++;
    return shape.index as I;
  }

  /** A filter has left the index with this id. */
  release(id: string): void {
    const { index, listedAs } = this.#byId.get(id) as Shape<T>;
    if (--index.size > 0) return;
    this.#byId.delete(id);
    const listed = this.#byName?.get(listedAs);
    if (listed?.delete(index) && listed.size === 0) this.#byName?.delete(listedAs);
  }

  /** Visits each index in which a filter may match these attributes. */
  visit(attrs: AttrSource, visit: (index: SubIndex<T>) => void): void {
    const byName = this.#byName;
    if (!byName || !(attrs instanceof Map)) for (const { index } of this.#byId.values()) visit(index);
    else for (const name of [undefined, ...attrs.keys()]) byName.get(name)?.forEach(visit);
  }

  /** The rarest of its attributes is chosen, so that shapes which also share a common one are still kept apart. */
  #list(shape: Shape<T>): void {
    const byName = this.#byName ?? new Map<string | undefined, Set<SubIndex<T>>>();
    const count = (name: string): number => byName.get(name)?.size ?? 0;
    [shape.listedAs] = [...shape.needs].sort((a, b) => count(a) - count(b));
    this.#byName = byName.set(shape.listedAs, (byName.get(shape.listedAs) ?? new Set()).add(shape.index));
  }
}
