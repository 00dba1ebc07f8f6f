import type { Timer } from '../../../base/clock.js';
import type { EarshotError } from '../../../base/errors.js';
import { TRANSFER_DEADLINES, transferTimeoutMs } from '../../../protocol/ownership/transfer.js';
import type { Call } from '../../../protocol/world/calls.js';
import type { CallScheduler } from '../../rpc/answers.js';
import type { Authority } from '../../world/authority.js';
import type { OwnershipEnv } from '../environment.js';

/** One caller's waiting calls. */
interface WaitingCalls {
  /** In the order in which they were made. */
  readonly calls: Call[];
  /** Runs the first of them when the call before it has been awaited long enough. */
  timeout?: Timer;
}

const NOBODY = (): boolean => false;
const EVERYBODY = (): boolean => true;
const MAX_WAITING = 10_000;

/**
 * Decides when the calls to one object run, from its first transfer on. It holds them back while the object is in
 * transit, and keeps each caller's order while its calls come by two ways: forwarded by the previous owner, and straight.
 */
export class CallQueue implements CallScheduler {
  readonly #env: OwnershipEnv;
  readonly #authority: Authority;
  /** False if the previous owner crashed, and so will forward no calls. */
  readonly #expectsForwarded: boolean;
  readonly #byCaller = new Map<string, WaitingCalls>();
  #count = 0;
  /** Whether a caller's calls must wait. */
  #isPaused: (caller: string) => boolean = NOBODY;
  #onHandlerFinished: (() => void) | undefined;

  /** The object's queue, which is made if it has none. */
  static of(env: OwnershipEnv, authority: Authority, expectsForwarded = true): CallQueue {
    authority.scheduler ??= new CallQueue(env, authority, expectsForwarded);
    return authority.scheduler as CallQueue;
  }

  private constructor(env: OwnershipEnv, authority: Authority, expectsForwarded: boolean) {
    this.#env = env;
    this.#authority = authority;
    this.#expectsForwarded = expectsForwarded;
  }

  take(call: Call): void {
    const { answers } = this.#authority;
    const caller = call.caller.nodeId;
    let waiting = this.#byCaller.get(caller);
    if (call.seq > 0 && call.seq <= this.#lastRun(caller))
      answers.refuse(call, 'refused', 'later calls have run before this one came');
    else if (!waiting && !this.#isPaused(caller) && this.#isDue(call)) answers.run(this.#authority, call);
    else if (this.#count >= MAX_WAITING)
      answers.refuse(call, 'limit-exceeded', `${MAX_WAITING} calls are waiting for the object`);
    else {
      waiting ??= { calls: [] };
      this.#byCaller.set(caller, waiting);
      let at = waiting.calls.length;
      while (at > 0 && waiting.calls[at - 1].seq > call.seq) at--;
      waiting.calls.splice(at, 0, call);
      this.#count++;
      this.#advance(caller, waiting, false);
    }
  }

  handlerFinished(): void {
    this.#onHandlerFinished?.();
  }

  /** `listener` is told each time that a handler which returned a promise has finished. */
  watchHandlers(listener: (() => void) | undefined): void {
    this.#onHandlerFinished = listener;
  }

  pause(isPaused: (caller: string) => boolean = EVERYBODY): void {
    this.#isPaused = isPaused;
  }

  resume(): void {
    this.#isPaused = NOBODY;
    for (const [caller, waiting] of this.#byCaller) this.#advance(caller, waiting, false);
  }

  takeAll(): Call[] {
    const all = [...this.#byCaller.values()];
    this.#byCaller.clear();
    this.#count = 0;
    for (const { timeout } of all) timeout?.cancel();
    return all.flatMap(({ calls }) => calls.splice(0));
  }

  #lastRun(caller: string): number {
    return this.#authority.lastCalls?.get(caller) ?? 0;
  }

  /** Whether the call that its caller made before it has run, or never will. */
  #isDue({ caller, afterSeq }: Call): boolean {
    return afterSeq === 0 || !this.#expectsForwarded || afterSeq <= this.#lastRun(caller.nodeId);
  }

  /** Runs what may run. Any handler may pause the queue, or destroy the object, so each call is judged afresh. */
  #advance(caller: string, waiting: WaitingCalls, isOverdue: boolean): void {
    const { client, timers } = this.#env;
    const { calls } = waiting;
    for (
      let isForced = isOverdue;
      calls.length > 0 && !this.#isPaused(caller) && (isForced || this.#isDue(calls[0]));
      isForced = false
    ) {
      waiting.timeout?.cancel();
      waiting.timeout = undefined;
      this.#count--;
      try {
        this.#authority.answers.run(this.#authority, calls.shift() as Call);
      } catch (error) {
        client.report(error as EarshotError);
      }
    }
    if (calls.length === 0) this.#byCaller.delete(caller);
    else if (!this.#isPaused(caller)) {
      waiting.timeout ??= timers.after(TRANSFER_DEADLINES.missingCall * transferTimeoutMs(client), () => {
        waiting.timeout = undefined;
        this.#advance(caller, waiting, true);
      });
    }
  }
}
