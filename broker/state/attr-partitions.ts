// Partitions by one attribute each, for a topic whose watches name more attributes than it has partitions for.
import { Scheme } from '../matching/scheme.js';
import { Partition } from './partition.js';
import type { Row } from './row.js';

const NO_NAMES: readonly string[] = [];
/** Roughly the memory to list a row, each of its attributes, and each distinct name. */
const [ROW_BYTES, ATTR_BYTES, NAME_BYTES] = [256, 64, 256];

/**
 * There may be any number of these, since a row is filed only in those of the attributes that it has, and a new one is
 * built only from the rows that have its attribute.
 */
export class AttrPartitions {
  /** Those in which a row has been filed during this tick. */
  readonly dirty = new Set<Partition>();
  readonly #byName = new Map<string, Partition>();
  readonly #rowsByName = new Map<string, Set<Row>>();
  /** Each visible row's attributes, as of that revision of its fields. */
  readonly #listed = new Map<Row, { readonly names: readonly string[]; readonly revision: number }>();
  #attrCount = 0;

  constructor(rows: Iterable<Row>) {
    for (const row of rows) this.#list(row);
  }

  get oldest(): Partition | undefined {
    return this.#byName.values().next().value;
  }

  /** The memory of the lists from which all are built. It is charged with the oldest. */
  get sharedBytes(): number {
    return ROW_BYTES * this.#listed.size + ATTR_BYTES * this.#attrCount + NAME_BYTES * this.#rowsByName.size;
  }

  get(name: string): Partition | undefined {
    return this.#byName.get(name);
  }

  rowCount(name: string): number {
    return this.#rowsByName.get(name)?.size ?? 0;
  }

  build(name: string): Partition {
    const partition = new Partition(new Scheme([name], []), this.#rowsByName.get(name) ?? []);
    this.#byName.set(name, partition);
    return partition;
  }

  /** Returns whether the partition was one of these. */
  delete(partition: Partition): boolean {
    const [name] = partition.scheme.equals;
    return this.#byName.get(name) === partition && this.#byName.delete(name);
  }

  file(row: Row): void {
    const before = this.#listed.get(row);
    const isSame = before?.revision === row.fields.revision && row.isVisible;
    for (const name of isSame ? before.names : new Set([...(before?.names ?? NO_NAMES), ...this.#list(row)])) {
      const partition = this.#byName.get(name);
      partition?.file(row);
      if (partition) this.dirty.add(partition);
    }
  }

  /** Lists the row under the attributes that it has now, and returns those. */
  #list(row: Row): readonly string[] {
    for (const name of this.#listed.get(row)?.names ?? NO_NAMES) {
      const rows = this.#rowsByName.get(name);
      if (rows?.delete(row) && rows.size === 0) this.#rowsByName.delete(name);
      this.#attrCount--;
    }
    this.#listed.delete(row);
    if (!row.isVisible) return NO_NAMES;
    const names = row.fields.attrNames;
    this.#attrCount += names.length;
    this.#listed.set(row, { names, revision: row.fields.revision });
    for (const name of names) this.#rowsByName.set(name, (this.#rowsByName.get(name) ?? new Set<Row>()).add(row));
    return names;
  }
}
