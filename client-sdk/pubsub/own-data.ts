// The data that a master or a state shows its own node. It is a copy of what was given, so it shares nothing that can
// change with the caller or with another master. It has the contents that viewers get, but keeps each value's class.
import { isDate } from '../../base/kinds.js';
import { setOwn } from '../../base/objects.js';
import type { Data } from '../../protocol/pubsub/pubsub.js';

/** Marks the SDK's handles, such as a master. A copy of one would not work, so a value that is one is kept as it is. */
export const IS_HANDLE = Symbol();

/** One top-level key: of which master or state, and its path there. */
type Place = readonly [holder: object, path: string];

/** Its constructor returns its argument, so a subclass adds its private fields to that object. */
class Existing {
  constructor(value: object) {
    // biome-ignore lint/correctness/noConstructorReturn: that is its whole purpose
    return value;
  }
}

/**
 * Where each copied object or list belongs. One that is given back to its own place is kept, not copied again, so a loop
 * that changes the items of `master.props.items` and calls `set` after each goes on changing the master's.
 * It is a private field of the copy, which nothing else can see. A WeakMap would double the cost of such a `set`.
 */
class Placed extends Existing {
  readonly #place: Place;

  constructor(copy: object, place: Place) {
    super(copy);
    this.#place = place;
  }

  static isAt(value: object, [holder, path]: Place): boolean {
    return #place in value && value.#place[0] === holder && value.#place[1] === path;
  }
}

/** `before`, with `changes` copied in at the top level; `undefined` removes. They have passed `packChecked`. */
export function withChanges(before: Data, changes: Data, holder: object, path: string): Data {
  const result = { ...before };
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) delete result[name];
    else setOwn(result, name, typeof value === 'object' ? copyFor([holder, `${path}.${name}`], value) : value);
  }
  return result;
}

function copyFor(place: Place, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || IS_HANDLE in value) return value ?? null;
  const isOwn = Placed.isAt(value, place) && Object.isExtensible(value);
  const kind = Object.getPrototypeOf(value);
  let copy = value;
  if (ArrayBuffer.isView(value)) copy = isOwn ? value : Uint8Array.prototype.slice.call(value);
  else if (Array.isArray(value)) {
    const list = isOwn ? value : [];
    for (let i = 0; i < value.length; i++) list[i] = copyFor(place, value[i]);
    // The plain prototypes of other realms, here and below, give way to this realm's.
    copy = Array.isArray(kind) ? list : Object.setPrototypeOf(list, kind);
  } else if (isDate(value)) copy = isOwn ? value : new Date(Number(value));
  else {
    const map = (isOwn ? value : {}) as Record<string, unknown>;
    for (const key of Object.keys(value)) {
      const inner = (value as Data)[key];
      if (inner === undefined) delete map[key];
      else map[key] = copyFor(place, inner);
    }
    copy = kind && !Object.getPrototypeOf(kind) ? map : Object.setPrototypeOf(map, kind);
  }
  if (!isOwn) new Placed(copy, place);
  return copy;
}
