// A key may have come from another broker a moment ago, with its last standing and alerts still on their way. So before a
// broker judges a state whose key it was just granted, it waits until its peers have sent what they had.
import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { hashText } from '../../base/hash.js';
import type { Poll, Polls } from '../overlay/polls.js';
import type { Row } from '../state/row.js';

type Grant = readonly [addressHash: number, epoch: number];

/** The grants that share one poll. */
interface Round {
  readonly epochs: Map<number, number>;
  readonly tasks: (() => void)[];
  isAnswered: boolean;
}

/** While a poll is under way, the grants of this time share the next. */
const GATHER_MS = 20;

export class KeyHandovers {
  readonly #poll: Poll<readonly Grant[], null>;
  readonly #ask: CoalescedTask;
  /** Oldest first. They end in this order, since two may have the same key. */
  readonly #rounds: Round[] = [];
  #isClosed = false;

  /** `flush` calls back once this broker's standings are sent, and its alerts have arrived. */
  constructor(clock: Clock, polls: Polls, flush: (done: () => void) => void) {
    this.#poll = polls.define<readonly Grant[]>('geofence-handover', (grants, answer) => {
      // A state that came and went here may not have been judged yet.
      const earlier = this.#rounds.findLast(({ epochs }) =>
        grants.some(([hash, epoch]) => (epochs.get(hash) ?? epoch) < epoch),
      );
      const reply = (): void => flush(() => answer(null));
      if (earlier) earlier.tasks.push(reply);
      else reply();
    });
    this.#ask = new CoalescedTask(clock, () => this.#askNow());
  }

  get isIdle(): boolean {
    return this.#rounds.length === 0;
  }

  /** Runs `task` once every peer has answered, or is no longer waited for. */
  after({ topic, key, epoch }: Row, task: () => void): void {
    if (this.#isClosed) return;
    if (!this.#ask.isDue) {
      if (this.isIdle) this.#ask.soon();
      else this.#ask.after(GATHER_MS);
      this.#rounds.push({ epochs: new Map(), tasks: [], isAnswered: false });
    }
    const { epochs, tasks } = this.#rounds.at(-1) as Round;
    epochs.set(hashText(key, hashText(topic)), epoch);
    tasks.push(task);
  }

  close(): void {
    this.#isClosed = true;
    this.#ask.cancel();
  }

  #askNow(): void {
    const round = this.#rounds.at(-1) as Round;
    this.#poll.ask([...round.epochs], () => {
      round.isAnswered = true;
      while (this.#rounds[0]?.isAnswered) for (const task of (this.#rounds.shift() as Round).tasks) task();
    });
  }
}
