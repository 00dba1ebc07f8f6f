// Waiting for the DR-tree to have carried filters and events.

import type { Clock } from '../../../base/clock.js';
import { CoalescedTask } from '../../../base/coalesced-task.js';
import type { Poll, Polls } from '../polls.js';
import { Waits } from '../waits.js';
import type { BrokerEvent } from './codec.js';
import type { Router } from './router.js';

/** Long enough for a dead peer to be noticed and the tree mended, and shorter than a poll's own timeout. */
const PATIENCE_MS = 2500;
/** Barriers within this time share one poll. */
const GATHER_MS = 2;

/** One of a router's counters, in the form of a peer that `Waits` can wait for. */
class Count {
  inForce = -1;
  isOverdue = false;

  set(count: number): void {
    this.isOverdue &&= count <= this.inForce;
    this.inForce = count;
  }
}

/** Tasks that wait on the tree: for filters to be in force, and for events to have arrived. */
export class TreeWaits {
  readonly #router: Router<BrokerEvent>;
  readonly #inForce = new Count();
  /** No task waits for this counter. It triggers `onLate` once the silent peers have caught up too. */
  readonly #everywhere = { inForce: -1, isOverdue: true };
  readonly #arrived = new Count();
  readonly #filterWaits: Waits;
  readonly #eventWaits: Waits;
  readonly #poll: Poll<null, boolean>;
  readonly #ask: CoalescedTask;
  readonly #barriers: ((isComplete: boolean) => void)[] = [];

  constructor(clock: Clock, polls: Polls, router: Router<BrokerEvent>) {
    this.#router = router;
    this.#filterWaits = new Waits(clock, () => [this.#inForce, this.#everywhere], PATIENCE_MS);
    this.#eventWaits = new Waits(clock, () => [this.#arrived], PATIENCE_MS);
    this.#poll = polls.define('arrived', (_question, answer) => this.whenArrived(answer));
    this.#ask = new CoalescedTask(clock, () => this.#askAll(this.#barriers.splice(0)));
  }

  whenInForce(task: () => void, onLate?: () => void): void {
    this.#filterWaits.add(this.#router.version, task, onLate);
  }

  /** Runs `task` once this broker's events so far have reached every answering peer, or have taken too long. */
  whenArrived(task: (haveArrived: boolean) => void): void {
    const { published } = this.#router;
    this.#arrived.set(this.#router.arrived);
    this.#eventWaits.add(published, () => task(this.#router.arrived >= published));
  }

  /** Like `whenArrived`, but for the events of every broker. */
  barrier(task: (isComplete: boolean) => void): void {
    this.#barriers.push(task);
    this.#ask.after(GATHER_MS);
  }

  check(): void {
    const { inForce, inForceEverywhere, arrived } = this.#router;
    this.#inForce.set(inForce);
    this.#everywhere.inForce = inForceEverywhere;
    this.#arrived.set(arrived);
    this.#filterWaits.check();
    this.#eventWaits.check();
  }

  close(): void {
    this.#ask.cancel();
    this.#filterWaits.close();
    this.#eventWaits.close();
  }

  #askAll(tasks: readonly ((isComplete: boolean) => void)[]): void {
    const outcomes: boolean[] = [];
    const note = (isComplete: boolean): void => {
      if (outcomes.push(isComplete) === 2) for (const task of tasks) task(outcomes.every(Boolean));
    };
    this.whenArrived(note);
    this.#poll.ask(null, (answers, absent) => note(absent.length === 0 && answers.every(Boolean)));
  }
}
