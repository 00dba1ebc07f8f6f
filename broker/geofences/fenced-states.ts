// Shows the fences each position of one node's states.
import type { Scalar } from '../../protocol/codec/scalars.js';
import { componentOf } from '../../protocol/pubsub/records.js';
import type { Row } from '../state/row.js';
import type { Geofence } from './geofence.js';

type Position = readonly [fence: Geofence, lon: Scalar | undefined, lat: Scalar | undefined];

/** A key is granted within a round trip, so only a flood comes to this. */
const MOST_WAITING = 1000;

/** It exists only for a node that has had a state on a topic with a fence. */
export class FencedStates {
  /** Whether some fence's axes are a part of the pose, whose changes are not otherwise reported. */
  needsMoves = false;
  /** A state counts only once its key is granted, so until then its positions wait. */
  readonly #states = new Map<Row, { fences: readonly Geofence[]; waiting: Position[] | undefined }>();
  #waitingCount = 0;

  opened(row: Row, fences: readonly Geofence[]): void {
    this.#states.set(row, { fences, waiting: [] });
    this.needsMoves ||= fences.some(({ rule }) => rule.axes.some((axis) => componentOf(axis) >= 0));
    this.revised(row);
  }

  revised(row: Row): void {
    const state = this.#states.get(row);
    if (!state) return;
    for (const fence of state.fences) {
      const [lon, lat] = [row.get(fence.rule.axes[0]), row.get(fence.rule.axes[1])];
      if (!state.waiting) fence.judge(row.key, lon, lat);
      else {
        if (this.#waitingCount < MOST_WAITING || state.waiting.length < 2 * state.fences.length) this.#waitingCount++;
        else state.waiting.shift();
        state.waiting.push([fence, lon, lat]);
      }
    }
  }

  /** The state's key is granted; or it is lost, forbidden or given up. */
  decided(row: Row, isGranted: boolean): void {
    const state = this.#states.get(row);
    if (!state) return;
    const { waiting = [] } = state;
    state.waiting = undefined;
    this.#waitingCount -= waiting.length;
    if (isGranted) for (const [fence, lon, lat] of waiting) fence.judge(row.key, lon, lat);
    else this.#states.delete(row);
  }
}
