// What a memory store keeps, with no delay and no fault. Nothing that it holds is ever changed in place.
import type { Clock } from '../../base/clock.js';
import type {
  StoredField,
  StoredHead,
  StoredKey,
  StoredObject,
  StoreLease,
  StoreWrite,
} from '../../protocol/world/store.js';
import { isExpected, keyText } from '../rules.js';
import { SortedIds } from './sorted-ids.js';

export function copyOf({ head, fields }: StoredObject): StoredObject {
  return {
    head: { ...head },
    fields: fields.map(({ part, name, value }) => ({ part, name, value: new Uint8Array(value) })),
  };
}

function changed(fields: readonly StoredField[], changes: readonly StoredField[]): readonly StoredField[] {
  if (changes.length === 0) return fields;
  const byName = new Map([...fields, ...changes].map((field) => [`${field.part}.${field.name}`, field]));
  return [...byName.values()].filter(({ value }) => value.length > 0);
}

export class MemoryRows {
  id = '';
  readonly #objects = new Map<string, StoredObject>();
  readonly #tombstones = new Map<string, StoredHead>();
  /** The ids of live objects, by scope and then by holder. */
  readonly #held = new Map<string, Map<string, SortedIds>>();
  readonly #leases = new Map<string, { note: Uint8Array; endsMs: number }>();
  #now = (): number => 0;

  /**
   * The store's own time goes on from where it is, at the pace of the newest connection's monotonic clock. So a node
   * whose wall clock is wrong ends no lease, and a store may outlive a simulation.
   */
  connect(clock: Clock): void {
    const originMs = clock.now() - this.#now();
    this.#now = () => clock.now() - originMs;
    this.id ||= Array.from(clock.randomBytes(16), (byte) => byte.toString(16).padStart(2, '0')).join('');
  }

  all(): Iterable<StoredObject> {
    return this.#objects.values();
  }

  read(key: StoredKey, withFields: boolean): StoredObject | undefined {
    const object = this.#objects.get(keyText(key));
    return object && copyOf(withFields ? object : { head: object.head, fields: [] });
  }

  holders(scope: string): string[] {
    return [...(this.#held.get(scope)?.keys() ?? [])];
  }

  scan(scope: string, holder: string, after: string | undefined, limit: number): StoredObject[] {
    const ids = this.#held.get(scope)?.get(holder)?.after(after, limit) ?? [];
    return ids.map((id) => this.read({ scope, id }, true) as StoredObject);
  }

  /** Keeps the writes' own heads and fields. */
  write(group: readonly StoreWrite[]): boolean {
    if (!group.every(({ head, expected }) => isExpected(this.#objects.get(keyText(head))?.head, expected)))
      return false;
    for (const { head, fields, isWhole } of group) {
      const key = keyText(head);
      const old = this.#objects.get(key);
      this.#objects.set(key, { head, fields: changed(old && !isWhole ? old.fields : [], fields) });
      if (head.deletedMs === 0) this.#tombstones.delete(key);
      else this.#tombstones.set(key, head);
      const [from, to] = [old?.head, head].map((each) => (each?.deletedMs === 0 ? each.holder : undefined));
      if (from !== to) this.#move(head, from, to);
    }
    return true;
  }

  renew({ holder, note }: StoreLease, ttlMs: number): StoreLease[] {
    const nowMs = this.#now();
    this.#leases.set(holder, { note, endsMs: nowMs + ttlMs });
    return [...this.#leases]
      .filter(([, { endsMs }]) => endsMs > nowMs)
      .map(([holder, { note }]) => ({ holder, note: new Uint8Array(note) }));
  }

  purge(nowMs: number): void {
    for (const [key, { expiresMs }] of this.#tombstones) {
      if (expiresMs === 0 || expiresMs > nowMs) continue;
      this.#tombstones.delete(key);
      this.#objects.delete(key);
    }
    for (const [holder, { endsMs }] of this.#leases) if (endsMs <= this.#now()) this.#leases.delete(holder);
  }

  #move({ scope, id }: StoredKey, from: string | undefined, to: string | undefined): void {
    const byHolder = this.#held.get(scope) ?? new Map<string, SortedIds>();
    this.#held.set(scope, byHolder);
    if (from !== undefined) {
      const ids = byHolder.get(from) as SortedIds;
      ids.delete(id);
      if (ids.isEmpty) byHolder.delete(from);
    }
    if (to !== undefined) {
      const ids = byHolder.get(to) ?? new SortedIds();
      ids.add(id);
      byHolder.set(to, ids);
    }
  }
}
