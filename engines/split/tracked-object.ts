import { EMPTY, revised } from '../../protocol/pubsub/data.js';
import type { Data, Seen } from '../../protocol/pubsub/pubsub.js';
import { BASE, BODY } from '../../protocol/world/bodies.js';

/** An object that a view's watch has brought. Its pose and its body come by different ways, in either order. */
export class TrackedObject<H = unknown> {
  /** The state id changes when the object is transferred to another node. */
  stateId: string;
  /**
   * The object's state on the `objects` topic, and that state's data, which is the recent changes of its properties.
   */
  state: Seen | undefined = undefined;
  recent: Data = EMPTY;
  /** The version and properties of the body that the view has. Version 0 means that it has none. */
  version = 0;
  props: Data = EMPTY;
  /**
   * `isWanted` says whether the object belongs in the view. Once it is shown, `shown` has the observer's handle and the
   * version of the body that the observer saw.
   */
  isWanted = false;
  shown: { readonly handle: H; version: number } | undefined = undefined;
  /** The body's version when the pose that is shown was taken. A new choice of properties does not reset it. */
  shownPoseVersion = 0;
  isDirty = false;
  /** The request that should bring the object's body, and how many earlier requests did not. */
  fetch: object | undefined = undefined;
  misses = 0;

  constructor(stateId: string) {
    this.stateId = stateId;
  }

  /** The version of the body that goes with the pose. */
  get latest(): number {
    return Number(this.state?.attrs[BODY] ?? 0);
  }

  /** Brings the body up to date, if the pose came with all that has changed since. */
  catchUp(): void {
    const base = Number(this.state?.attrs[BASE]);
    if (this.version >= this.latest || this.version < base) return;
    this.props = revised(this.props, Object.entries(this.recent), base === 0);
    this.version = this.latest;
  }
}
