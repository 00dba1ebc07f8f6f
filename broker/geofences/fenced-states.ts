// Shows the fences each position of one node's states.
import { componentOf } from '../../protocol/pubsub/records.js';
import type { Row } from '../state/row.js';
import { type Fix, hasSameSides, type Standing } from './crossings.js';
import type { Geofence } from './geofence.js';
import type { KeyHandovers } from './key-handovers.js';

/** One state, before one fence. */
interface Fenced {
  readonly fence: Geofence;
  standing: Standing | undefined;
  /** Until the key is granted and handed over. Of a run of fixes with the same sides, only the first can cross. */
  waiting: Fix[] | undefined;
}

/** The wait is a few round trips, so only a flood comes to this. Past it, a state keeps its first and last fix. */
const MOST_WAITING = 10_000;

/** It exists only for a node that has had a state on a topic with a fence. */
export class FencedStates {
  /** Whether some fence's axes are a part of the pose, whose changes are not otherwise reported. */
  needsMoves = false;
  readonly #handovers: KeyHandovers;
  readonly #states = new Map<Row, { all: readonly Fenced[]; isGranted: boolean }>();
  #waitingCount = 0;

  constructor(handovers: KeyHandovers) {
    this.#handovers = handovers;
  }

  opened(row: Row, fences: readonly Geofence[]): void {
    const all = fences.map((fence) => ({ fence, standing: undefined, waiting: [] }));
    this.#states.set(row, { all, isGranted: false });
    this.needsMoves ||= fences.some(({ rule }) => rule.axes.some((axis) => componentOf(axis) >= 0));
    this.revised(row);
  }

  revised(row: Row): void {
    for (const each of this.#states.get(row)?.all ?? []) {
      const { fence, waiting } = each;
      const fix = fence.fixAt(row.key, row.get(fence.rule.axes[0]), row.get(fence.rule.axes[1]));
      if (!fix) continue;
      if (!waiting) each.standing = fence.ofNodes.hear(row.key, fix, each.standing);
      else if (!hasSameSides(waiting.at(-1), fix)) {
        if (this.#waitingCount < MOST_WAITING || waiting.length < 2) this.#waitingCount++;
        else waiting.pop();
        waiting.push(fix);
      }
    }
  }

  /** The state's key is granted; or it is lost, forbidden or given up. */
  decided(row: Row, isGranted: boolean): void {
    const state = this.#states.get(row);
    if (!state) return;
    if (!isGranted) this.#states.delete(row);
    if (state.isGranted) return;
    state.isGranted = isGranted;
    const endWait = (): void => {
      for (const each of state.all) {
        const { fence, waiting = [] } = each;
        each.waiting = undefined;
        this.#waitingCount -= waiting.length;
        if (isGranted) for (const fix of waiting) each.standing = fence.ofNodes.hear(row.key, fix, each.standing);
      }
    };
    if (isGranted) this.#handovers.after(row, endWait);
    else endWait();
  }
}
