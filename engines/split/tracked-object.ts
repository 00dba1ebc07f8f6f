import { unpack } from '../../protocol/codec/values.js';
import { EMPTY, revised } from '../../protocol/pubsub/data.js';
import type { Data, Seen } from '../../protocol/pubsub/pubsub.js';
import { BASE, BODY, type BodyReply, EDITED } from '../../protocol/world/bodies.js';
import { applyEdits, LARGE_BYTES } from './edits.js';

/** An object that a view's watch has brought. Its pose and its body come by different ways, in either order. */
export class TrackedObject {
  /** The state id changes when the object is transferred to another node. */
  stateId: string;
  /**
   * The object's state on the `objects` topic, and that state's data, which is the recent changes of its properties.
   */
  state: Seen | undefined = undefined;
  recent: Data = EMPTY;
  /** Its place in the view's `PoseTable`, while it has a state. */
  index = 0;
  /** The version and properties of the body that the view has. Version 0 means that it has none. */
  version = 0;
  props: Data = EMPTY;
  /** It belongs in the view, though it may not be shown yet. */
  isWanted = false;
  isShown = false;
  /** The version of the body that the observer has seen, or 0 if it has seen none with the present choice of properties. */
  shownVersion = 0;
  /** The body's version when the pose that is shown was taken. A new choice of properties does not reset it. */
  shownPoseVersion = 0;
  isDirty = false;
  /** The request that should bring the object's body, and how many earlier requests did not. */
  fetch: object | undefined = undefined;
  misses = 0;
  /** The body's large properties as MessagePack, which edits apply to. */
  #large: Map<string, Uint8Array> | undefined = undefined;
  /** Their size when the body last came whole; or -1 once edits have failed, so that each move does not try them again. */
  #largeBytes = 0;

  constructor(stateId: string) {
    this.stateId = stateId;
  }

  /** The version of the body that goes with the pose. */
  get latest(): number {
    return Number(this.state?.attrs[BODY] ?? 0);
  }

  /** A whole body has come. */
  keepLarge(packed: BodyReply['packed']): void {
    this.#large = undefined;
    for (const [name, bytes] of packed) this.#keep(name, bytes as Uint8Array);
    this.#largeBytes = this.#keptBytes();
  }

  /** Brings the body up to date, if the pose came with all that has changed since. */
  catchUp(maxDataBytes: number): void {
    const { version, latest, state } = this;
    if (version >= latest || !state) return;
    const { [EDITED]: edited, [BASE]: base } = state.attrs;
    if (version < Number(edited ?? base)) return;
    const changes = edited === undefined ? Object.entries(this.recent) : this.#edited(maxDataBytes);
    if (!changes) {
      this.#largeBytes = -1;
      return;
    }
    this.props = revised(this.props, changes, base === 0);
    this.version = latest;
  }

  /** The recent changes with values in place of edits; or `undefined` if some do not fit, and the body must be asked for. */
  #edited(maxDataBytes: number): [string, unknown][] | undefined {
    if (this.#largeBytes < 0) return undefined;
    // No broker sees what edits make, and an owner may have higher limits than this node.
    let roomBytes = Math.max(maxDataBytes, 2 * this.#largeBytes) - this.#keptBytes();
    const changes: [string, unknown][] = [];
    const values: [string, Uint8Array][] = [];
    for (const [name, recent] of Object.entries(this.recent)) {
      if (!(recent instanceof Uint8Array)) changes.push([name, recent]);
      else {
        const base = this.#large?.get(name) ?? new Uint8Array();
        const value = applyEdits(recent, base, this.version, base.length + roomBytes);
        if (!value) return undefined;
        roomBytes -= value.length - base.length;
        if (roomBytes < 0) return undefined;
        if (value !== base) values.push([name, value]);
      }
    }
    try {
      for (const [name, value] of values) changes.push([name, unpack(value)]);
    } catch {
      // The reply will be as unreadable, and that is reported.
      return undefined;
    }
    for (const [name, value] of values) this.#keep(name, value);
    return changes;
  }

  #keptBytes(): number {
    let sum = 0;
    if (this.#large) for (const { length } of this.#large.values()) sum += length;
    return sum;
  }

  #keep(name: string, bytes: Uint8Array): void {
    if (bytes.length >= LARGE_BYTES) this.#large = (this.#large ?? new Map()).set(name, bytes);
  }
}
