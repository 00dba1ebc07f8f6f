// How a peer of a DR-tree joins the tree.

import { areaOf, type Box, union } from '../../../base/box.js';
import type { Clock } from '../../../base/clock.js';
import { CoalescedTask } from '../../../base/coalesced-task.js';
import type { SendControl } from './messages.js';

const CHECK_MS = 1000;
/** A peer has moved once a rectangle round its old and new location is this much larger than either. */
const MOVED_RATIO = 1.5;

function hasMoved(from: Box | undefined, to: Box | undefined): boolean {
  if (!from || !to) return from !== to;
  return areaOf(union(from, to)) > MOVED_RATIO * Math.min(areaOf(from), areaOf(to));
}

/** Asks the planner for a place in the tree, and keeps the planner told of roughly where this peer's filters are. */
export class Enrolment {
  planner: string | undefined;
  readonly #send: SendControl;
  readonly #location: () => Box | undefined;
  readonly #check: CoalescedTask;
  #reported: Box | undefined;

  constructor(clock: Clock, send: SendControl, location: () => Box | undefined) {
    this.#send = send;
    this.#location = location;
    this.#check = new CoalescedTask(clock, () => {
      if (hasMoved(this.#reported, location())) this.#report('moved');
    });
  }

  /** Asks for a place in a new tree. */
  enrol(planner: string): void {
    if (this.planner !== undefined && this.planner !== planner) this.#send(this.planner, { kind: 'withdraw' });
    this.planner = planner;
    this.#report('enrol');
  }

  filtersChanged(): void {
    this.#check.after(CHECK_MS);
  }

  close(): void {
    this.#check.cancel();
  }

  #report(kind: 'enrol' | 'moved'): void {
    this.#reported = this.#location();
    if (this.planner !== undefined) this.#send(this.planner, { kind, box: this.#reported ?? null });
  }
}
