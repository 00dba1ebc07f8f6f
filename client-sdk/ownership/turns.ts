import type { Timer } from '../../base/clock.js';
import type { EarshotError } from '../../base/errors.js';
import { type Call, handoverMs } from '../../protocol/world/calls.js';
import type { JoinedWorld } from '../world/context.js';
import type { Tenure } from '../world/tenure.js';
import type { Timers } from './timers.js';

interface Queue {
  /** In their caller's order. */
  readonly calls: Call[];
  patience?: Timer;
}

const NOBODY = (): boolean => false;
const EVERYBODY = (): boolean => true;
const MAX_WAITING = 10_000;
/** A call that is being passed on is given this share of a handover's time, which lets its bearer fail over. */
const PATIENCE_SHARE = 0.6;

/**
 * Keeps each caller's order while its calls come by two ways: passed on by the last holder, and straight. It also holds
 * calls back while the object changes hands.
 */
export class Turns {
  /** Told when a handler that had returned a promise has finished. */
  onFinished: (() => void) | undefined;
  readonly #world: JoinedWorld;
  readonly #timers: Timers;
  readonly #tenure: Tenure;
  /** The last holder has died, so nothing comes by way of it. */
  readonly #isBereaved: boolean;
  readonly #queues = new Map<string, Queue>();
  #count = 0;
  /** Whether a caller's calls must wait. */
  #isHeld: (caller: string) => boolean = NOBODY;

  constructor(world: JoinedWorld, timers: Timers, tenure: Tenure, isBereaved = false) {
    this.#world = world;
    this.#timers = timers;
    this.#tenure = tenure;
    this.#isBereaved = isBereaved;
  }

  take(call: Call): void {
    const { answers } = this.#world;
    const caller = call.caller.nodeId;
    const last = this.#tenure.ledger?.get(caller) ?? 0;
    let queue = this.#queues.get(caller);
    if (call.seq > 0 && call.seq <= last) answers.refuse(call, 'refused', 'later calls have run before this one came');
    else if (!queue && !this.#isHeld(caller) && this.#isDue(call)) answers.run(this.#tenure, call);
    else if (this.#count >= MAX_WAITING)
      answers.refuse(call, 'limit-exceeded', `${MAX_WAITING} calls are waiting for the object`);
    else {
      queue ??= { calls: [] };
      this.#queues.set(caller, queue);
      let at = queue.calls.length;
      while (at > 0 && queue.calls[at - 1].seq > call.seq) at--;
      queue.calls.splice(at, 0, call);
      this.#count++;
      this.#advance(caller, queue, false);
    }
  }

  pause(isHeld: (caller: string) => boolean = EVERYBODY): void {
    this.#isHeld = isHeld;
  }

  resume(): void {
    this.#isHeld = NOBODY;
    for (const [caller, queue] of this.#queues) this.#advance(caller, queue, false);
  }

  /** Gives up all that is waiting. */
  takeAll(): Call[] {
    const queues = [...this.#queues.values()];
    this.#queues.clear();
    this.#count = 0;
    for (const { patience } of queues) patience?.cancel();
    return queues.flatMap(({ calls }) => calls.splice(0));
  }

  #isDue({ caller, after }: Call): boolean {
    return after === 0 || this.#isBereaved || after <= (this.#tenure.ledger?.get(caller.nodeId) ?? 0);
  }

  /** A handler may pause the object, or destroy it. */
  #advance(caller: string, queue: Queue, isOverdue: boolean): void {
    const { client, answers } = this.#world;
    const { calls } = queue;
    for (
      let isForced = isOverdue;
      calls.length > 0 && !this.#isHeld(caller) && (isForced || this.#isDue(calls[0]));
      isForced = false
    ) {
      queue.patience?.cancel();
      queue.patience = undefined;
      this.#count--;
      try {
        answers.run(this.#tenure, calls.shift() as Call);
      } catch (error) {
        client.report(error as EarshotError);
      }
    }
    if (calls.length === 0) this.#queues.delete(caller);
    else if (!this.#isHeld(caller)) {
      queue.patience ??= this.#timers.after(PATIENCE_SHARE * handoverMs(client), () => {
        queue.patience = undefined;
        this.#advance(caller, queue, true);
      });
    }
  }
}
