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
  runs: number;
  isPending: boolean;
}

const REJECTIONS = ['not-found', 'outcome-unknown'];

export class CallChecker {
  readonly #calls = new Map<number, Call>();
  #judgedUpTo = 0;

  constructor(private readonly stage: Stage) {}

  make(caller: Call['caller'], replica: Replica): void {
    const { stage } = this;
    const [number, object] = [++stage.lastNumber, stage.history.originalOf(replica) as TrackedObject];
    const call = { caller, object, madeAtMs: stage.sim.now, runs: 0, isPending: stage.dice.chance(0.3) };
    this.#calls.set(number, call);
    if (!call.isPending) return void replica.send('poke', { number });
    const what = `${caller.name}'s call ${number} to ${object.name}`;
    const answered = replica.call('poke', { number }, { timeoutMs: 2 * stage.setup.graceMs }).then((answer) => {
      stage.count('calls answered');
      if (answer !== number || call.runs === 0)
        stage.fail('an answer is true', `${what} gave ${answer}`, object.subject);
    });
    void stage.tolerate(answered, what, REJECTIONS, { objectId: `call ${number}` }).then(() => {
      call.isPending = false;
    });
  }

  /** Returns the `lastCalls` of the version that the handler is to write. */
  ran({ object, host, head }: MasterRecord, callerId: string, { number }: CallArgs): Version['lastCalls'] {
    const [{ stage }, call, last] = [this, this.#calls.get(number), head.lastCalls[callerId] ?? 0];
    const what = `${host.name} ran ${call.caller.name}'s call ${number}, made at ${call.madeAtMs} ms, on ${object.name}`;
    stage.count('calls run');
    if (call.object !== object || call.caller.id !== callerId)
      stage.fail('a call reaches the object that it was made to', `${what}, not ${call.object.name}`, object.subject);
    if (call.runs++ > 0) stage.fail('no call runs twice', `${what} again`, object.subject);
    if (number < last) stage.fail('calls run in order', `${what}, after ${last}`, object.subject);
    return { ...head.lastCalls, [callerId]: number };
  }

  judgeAtRest(): void {
    const { stage } = this;
    for (const [number, { caller, object, madeAtMs, runs, isPending }] of this.#calls) {
      if (number <= this.#judgedUpTo || caller.isGone) continue;
      const what = `${caller.name}'s call ${number} to ${object.name}, made at ${madeAtMs} ms,`;
      if (isPending) stage.fail('every call settles', `${what} is still pending`, object.subject);
      if (!object.exists || stage.faults.within(stage.sim.now - madeAtMs + stage.setup.graceMs).length > 0) continue;
      stage.count('calls judged in calm');
      if (runs === 0) stage.fail('no call is lost without a fault', `${what} never ran`, object.subject);
    }
    this.#judgedUpTo = stage.lastNumber;
  }
}
