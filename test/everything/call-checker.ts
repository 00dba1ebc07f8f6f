// Makes calls and sends, and holds them to their promises: at most once, in order, and never lost without a fault.
import type { Replica } from '../../client-sdk/index.js';
import type { MasterRecord, Someone, TrackedObject, Version } from './history.js';
import type { Stage } from './stage.js';

export interface CallArgs {
  readonly number: number;
}

interface Call {
  readonly caller: Someone & { readonly isGone: boolean };
  readonly object: TrackedObject;
  readonly madeAtMs: number;
  /** Its handler has `retry: true`, so it may run again on a copy that lacks its effect. */
  readonly isRetried: boolean;
  readonly staysInView: boolean;
  status: 'sent' | 'pending' | 'answered' | 'not-found' | 'outcome-unknown';
  runs: number;
}

export class CallChecker {
  readonly #calls = new Map<number, Call>();
  #judgedUpTo = 0;

  constructor(private readonly stage: Stage) {}

  make(caller: Call['caller'], replica: Replica, staysInView = false): void {
    const [{ stage }, { dice, setup }] = [this, this.stage];
    const [number, object] = [++stage.lastNumber, stage.history.originalOf(replica) as TrackedObject];
    const [isRetried, status] = [dice.chance(setup.retryShare), dice.chance(0.3) ? 'pending' : 'sent'] as const;
    const call: Call = { caller, object, madeAtMs: stage.sim.now, isRetried, staysInView, status, runs: 0 };
    const name = isRetried ? 'retried' : 'once';
    this.#calls.set(number, call);
    if (status === 'sent') replica.send(name, { number });
    else void this.#await(number, replica.call(name, { number }, { timeoutMs: 2 * setup.graceMs }));
  }

  /** Returns the `lastCalls` of the version that the handler is to write. */
  ran({ object, host, head }: MasterRecord, callerId: string, { number }: CallArgs): Version['lastCalls'] {
    const [call, last] = [this.#calls.get(number), head.lastCalls[callerId] ?? 0];
    const where = `ran on ${host.name}'s ${object.name}`;
    this.stage.count(call.runs > 0 ? 'calls run again' : 'calls run');
    if (call.object !== object || call.caller.id !== callerId) this.#fail('a call reaches its object', number, where);
    if (call.status === 'not-found') this.#fail('a call that was refused never runs', number, where);
    if (call.runs++ > 0 && !call.isRetried) this.#fail('no call runs twice', number, `${where} again`);
    if (number <= last) this.#fail('an object has each call once, in order', number, `${where}, which has ${last}`);
    return { ...head.lastCalls, [callerId]: number };
  }

  judgeAtRest(): void {
    const { stage } = this;
    for (const [number, { caller, object, madeAtMs, isRetried, staysInView, status }] of this.#calls) {
      if (number <= this.#judgedUpTo || caller.isGone) continue;
      if (status === 'pending') this.#fail('every call settles', number, 'is still pending');
      if (!object.exists || status === 'not-found') continue;
      const isCalm = stage.faults.within(stage.sim.now - madeAtMs + stage.setup.graceMs).length === 0;
      if (!isCalm && !(isRetried && staysInView && object.survives)) continue;
      stage.count(isCalm ? 'calls judged in calm' : 'retried calls judged');
      let version = object.versions[object.current];
      while (version && version.lastCalls[caller.id] !== number) version = version.parent;
      const rule = isCalm ? 'no call is lost without a fault' : 'no retried call is lost';
      if (!version) this.#fail(rule, number, 'has had no effect');
    }
    this.#judgedUpTo = stage.lastNumber;
  }

  async #await(number: number, answer: Promise<unknown>): Promise<void> {
    const call = this.#calls.get(number);
    try {
      if ((await answer) !== number || call.runs === 0) this.#fail('an answer is true', number, 'was answered wrongly');
      call.status = 'answered';
      this.stage.count('calls answered');
    } catch ({ code, message }) {
      call.status = code;
      if (code !== 'not-found' && code !== 'outcome-unknown')
        this.#fail(`no unexpected error: ${code}`, number, message);
    }
  }

  #fail(rule: string, number: number, what: string): void {
    const { caller, object, madeAtMs, isRetried } = this.#calls.get(number);
    const call = `${caller.name}'s ${isRetried ? 'retried' : 'plain'} call ${number} to ${object.name}`;
    this.stage.fail(rule, `${call}, made at ${madeAtMs} ms, ${what}`, object.subject);
  }
}
