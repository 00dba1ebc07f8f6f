import type { Timer } from '../../../base/clock.js';
import type { EarshotError } from '../../../base/errors.js';
import { startOf } from '../../../protocol/ownership/history.js';
import type { CallLogSnapshot } from '../../../protocol/ownership/snapshot.js';
import { TRANSFER_DEADLINES, transferTimeoutMs } from '../../../protocol/ownership/transfer.js';
import type { Call } from '../../../protocol/world/calls.js';
import type { CallScheduler } from '../../rpc/answers.js';
import type { Authority } from '../../world/authority.js';
import type { OwnershipEnv } from '../environment.js';
import { LoggedCalls, returnCall } from '../standby/logged-calls.js';

interface WaitingCall {
  readonly call: Call;
  readonly sinceMs: number;
}

/** One caller's waiting calls. */
interface WaitingCalls {
  /** In the order in which they were made. */
  readonly calls: WaitingCall[];
  /** Fires when the first of them has waited long enough. */
  timeout?: Timer;
}

const NOBODY = (): boolean => false;
const EVERYBODY = (): boolean => true;
const MAX_WAITING = 10_000;
/** A call that may have run at a lost owner is passed over, unless its caller learns in this time that it has not. */
const PROOF_MS = 500;
/** That time starts afresh at each owner, so an object that keeps moving would never get past such a call. */
const PROOF_OWNERS = 8;

/** `undefined` unless the object must survive. */
export function loggedCallsOf({ scheduler }: Authority): LoggedCalls | undefined {
  return (scheduler as CallQueue | undefined)?.logged;
}

/**
 * Decides when the calls to one object run, from its first transfer on, or from the start if it must survive. It holds
 * them back while the object is in transit, and keeps each caller's order while its calls come by several ways: straight,
 * forwarded by the previous owner, and sent again by the caller.
 */
export class CallQueue implements CallScheduler {
  /** Set for an object that must survive. */
  logged: LoggedCalls | undefined;
  readonly #env: OwnershipEnv;
  readonly #authority: Authority;
  /** False if the previous owner crashed, and so will forward no calls. */
  readonly #expectsForwarded: boolean;
  readonly #byCaller = new Map<string, WaitingCalls>();
  #count = 0;
  /** Whether a caller's calls must wait for a transfer. */
  #isPaused: (caller: string) => boolean = NOBODY;
  #holds = 0;
  #resumedMs = Number.NEGATIVE_INFINITY;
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

  /** Logs the calls from now on, if it does not already. */
  startLog(inherited?: CallLogSnapshot): LoggedCalls {
    this.logged ??= new LoggedCalls(this.#env, this.#authority, inherited, () => this.#advanceAll());
    return this.logged;
  }

  /** The previous owner may have run calls that the log lacks, so those that are waiting are judged again. */
  beginHistory(): void {
    this.logged?.beginHistory();
    for (const call of this.takeAll()) this.take(call);
  }

  /** A caller that keeps its calls sends again what is missing, so one of those is dropped where another is refused. */
  take(call: Call): void {
    const { answers } = this.#authority;
    const [caller, isKept] = [call.caller.nodeId, call.history !== undefined];
    if (call.seq > 0 && call.seq <= this.lastRun(caller)) {
      if (!isKept) answers.refuse(call, 'refused', 'later calls have run before this one came');
      return;
    }
    const isReady = !this.isPaused(caller) && this.#isDue(call);
    if (!this.#mayRun(call)) returnCall(this.#env, call);
    else if (isReady && !this.#byCaller.has(caller)) {
      this.#run(call);
      return;
    }
    if (this.#count < MAX_WAITING || isReady || this.#makeRoomFor(caller)) this.#enqueue(call);
    else this.#turnAway(call);
  }

  handlerFinished(): void {
    this.logged?.review();
    this.#onHandlerFinished?.();
  }

  /** `listener` is told each time that a handler which returned a promise has finished. */
  watchHandlers(listener: (() => void) | undefined): void {
    this.#onHandlerFinished = listener;
  }

  isPaused(caller: string): boolean {
    return this.#holds > 0 || this.#isPaused(caller) || this.logged?.isClearing === true;
  }

  pause(isPaused: (caller: string) => boolean = EVERYBODY): void {
    this.#isPaused = isPaused;
  }

  resume(): void {
    this.#isPaused = NOBODY;
    this.#resumedMs = this.#env.client.clock.now();
    this.#advanceAll();
  }

  /** Keeps all calls waiting, for a transaction or a login, until the function that it returns is called. */
  hold(): () => void {
    this.#holds++;
    return () => {
      if (--this.#holds === 0) this.#advanceAll();
    };
  }

  takeAll(): Call[] {
    const all = [...this.#byCaller.values()];
    this.#byCaller.clear();
    this.#count = 0;
    for (const { timeout } of all) timeout?.cancel();
    return all.flatMap(({ calls }) => calls.splice(0).map(({ call }) => call));
  }

  /** The `seq` of a caller's last call that has run, or has been passed over. */
  lastRun(caller: string): number {
    return Math.max(this.#authority.lastCalls?.get(caller) ?? 0, this.logged?.log.lastSeq(caller) ?? 0);
  }

  /** Turns away the latest call of the caller who has the most waiting, unless that would leave it fewer than this one. */
  #makeRoomFor(caller: string): boolean {
    const own = this.#byCaller.get(caller)?.calls.length ?? 0;
    if (2 * own >= this.#count) return false;
    let longest: WaitingCall[] = [];
    for (const { calls } of this.#byCaller.values()) if (calls.length > longest.length) longest = calls;
    if (longest.length <= own + 1) return false;
    this.#count--;
    this.#turnAway((longest.pop() as WaitingCall).call);
    return true;
  }

  #turnAway(call: Call): void {
    if (call.history === undefined)
      this.#authority.answers.refuse(call, 'limit-exceeded', `${MAX_WAITING} calls are waiting for the object`);
  }

  #mayRun(call: Call): boolean {
    return this.logged?.mayRun(call) !== false;
  }

  /** Whether the call that its caller made before it has run, or never will. */
  #isDue({ caller, afterSeq, history }: Call): boolean {
    if (afterSeq === 0 || (history === undefined && !this.#expectsForwarded)) return true;
    return afterSeq <= this.lastRun(caller.nodeId);
  }

  #run(call: Call): void {
    if (this.logged) this.logged.run(call);
    else this.#authority.answers.run(this.#authority, call);
  }

  /** Of two copies of a call the later is kept, since it may follow another call; but not if only the earlier may run. */
  #enqueue(call: Call): void {
    const caller = call.caller.nodeId;
    const waiting = this.#byCaller.get(caller) ?? { calls: [] };
    const { calls } = waiting;
    let at = calls.length;
    while (at > 0 && calls[at - 1].call.seq > call.seq) at--;
    const twin = call.seq > 0 && calls[at - 1]?.call.seq === call.seq ? calls[at - 1] : undefined;
    if (!twin) {
      calls.splice(at, 0, { call, sinceMs: this.#env.client.clock.now() });
      this.#count++;
    } else if (this.#mayRun(call) || !this.#mayRun(twin.call)) calls[at - 1] = { call, sinceMs: twin.sinceMs };
    this.#byCaller.set(caller, waiting);
    this.#advance(caller, waiting);
  }

  #advanceAll(): void {
    for (const [caller, waiting] of this.#byCaller) this.#advance(caller, waiting);
  }

  get #ownersInHistory(): number {
    return this.logged ? this.#authority.address.generation - startOf(this.logged.log.history) + 1 : 0;
  }

  /** How long a call waits at most. */
  #patienceMs(call: Call): number {
    const timeoutMs = transferTimeoutMs(this.#env.client);
    if (this.#isDue(call)) return this.#mayRun(call) || this.#ownersInHistory > PROOF_OWNERS ? 0 : PROOF_MS;
    return call.history === undefined ? TRANSFER_DEADLINES.missingCall * timeoutMs : 2 * timeoutMs;
  }

  /** Runs what may run. Any handler may pause the queue, or destroy the object, so each call is judged afresh. */
  #advance(caller: string, waiting: WaitingCalls): void {
    const { client, timers } = this.#env;
    const { calls } = waiting;
    waiting.timeout?.cancel();
    while (calls.length > 0 && !this.isPaused(caller)) {
      const [{ call, sinceMs }] = calls;
      const leftMs = Math.max(sinceMs, this.#resumedMs) + this.#patienceMs(call) - client.clock.now();
      if (leftMs > 0) {
        waiting.timeout = timers.after(leftMs, () => this.#advance(caller, waiting));
        return;
      }
      calls.shift();
      this.#count--;
      try {
        // A kept call never runs out of turn. If its caller still lives, that sends it again with the one that is missing.
        if (call.history !== undefined && !this.#isDue(call)) continue;
        if (this.#mayRun(call)) this.#run(call);
        else this.logged?.skip(call);
      } catch (error) {
        client.report(error as EarshotError);
      }
    }
    if (calls.length === 0 && this.#byCaller.get(caller) === waiting) this.#byCaller.delete(caller);
  }
}
