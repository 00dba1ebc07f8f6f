// Makes calls and sends, and holds them to their promises: at most once, in order, and never lost without a fault.
import type { Replica, World } from '../../client-sdk/index.js';
import type { MasterRecord, Someone, TrackedObject, Version } from './history.js';
import type { Stage } from './stage.js';

export interface CallArgs {
  readonly number: number;
}

interface Call {
  readonly caller: Someone & { readonly isGone: boolean };
  readonly object: TrackedObject;
  /** It was made with `world.call` or `world.send`, so any object that has the id may get it. */
  readonly isById: boolean;
  readonly madeAtMs: number;
  /** Its handler has `retry: true`, so it may run again on a copy that lacks its effect. */
  readonly isRetried: boolean;
  readonly staysInView: boolean;
  status: 'sent' | 'pending' | 'answered' | 'not-found' | 'refused' | 'unreachable' | 'closed' | 'outcome-unknown';
  runs: number;
}

/** The codes of a call by id that was still waiting for its lookup. */
const NEVER_SENT = ['unreachable', 'closed'];

/** A node's calls by id keep their order, and so do those to its replicas, but not the two together. */
const streamOf = ({ caller, isById }: Call): string => (isById ? `${caller.id} by id` : caller.id);

export class CallChecker {
  readonly #calls = new Map<number, Call>();
  #judgedUpTo = 0;

  constructor(private readonly stage: Stage) {}

  make(caller: Call['caller'], replica: Replica, staysInView = false): void {
    const object = this.stage.history.originalOf(replica) as TrackedObject;
    this.#make({ caller, object, isById: false, staysInView }, replica);
  }

  /** Calls one of the objects that have been spawned lately, seen or not, and gone or not. */
  makeById(caller: Call['caller'], world: World): void {
    const { dice, history } = this.stage;
    const objects = history.objects.filter((object, at, all) => object.exists || at >= all.length - 2);
    if (objects.length === 0) return;
    const object = dice.of(objects);
    const target = { call: world.call.bind(world, object.id), send: world.send.bind(world, object.id) };
    for (let count = dice.of([1, 3]); count > 0; count--)
      this.#make({ caller, object, isById: true, staysInView: false }, target);
  }

  #make(made: Pick<Call, 'caller' | 'object' | 'isById' | 'staysInView'>, target): void {
    const [{ stage }, { dice, setup }] = [this, this.stage];
    const number = ++stage.lastNumber;
    const [isRetried, status] = [dice.chance(setup.retryShare), dice.chance(0.3) ? 'pending' : 'sent'] as const;
    const name = isRetried ? 'retried' : 'once';
    this.#calls.set(number, { ...made, madeAtMs: stage.sim.now, isRetried, status, runs: 0 });
    if (status === 'sent') target.send(name, { number });
    else void this.#await(number, target.call(name, { number }, { timeoutMs: 2 * setup.graceMs }));
  }

  /** Returns the `lastCalls` of the version that the handler is to write. */
  ran({ object, host, head }: MasterRecord, callerId: string, { number }: CallArgs): Version['lastCalls'] {
    const call = this.#calls.get(number);
    const last = head.lastCalls[streamOf(call)] ?? 0;
    const isItsObject = call.isById ? call.object.id === object.id : call.object === object;
    const where = `ran on ${host.name}'s ${object.name}`;
    this.stage.count(call.runs > 0 ? 'calls run again' : 'calls run');
    if (call.isById) this.stage.count('calls by id run');
    if (!isItsObject || call.caller.id !== callerId) this.#fail('a call reaches its object', number, where);
    if (['not-found', 'refused', ...NEVER_SENT].includes(call.status))
      this.#fail('a call that was refused never runs', number, where);
    if (call.runs++ > 0 && !call.isRetried) this.#fail('no call runs twice', number, `${where} again`);
    if (number <= last) this.#fail('an object has each call once, in order', number, `${where}, which has ${last}`);
    return { ...head.lastCalls, [streamOf(call)]: number };
  }

  judgeAtRest(): void {
    const { stage } = this;
    for (const [number, call] of this.#calls) {
      const { caller, object, isById, madeAtMs, isRetried, staysInView, status } = call;
      if (number <= this.#judgedUpTo || caller.isGone) continue;
      if (status === 'pending') this.#fail('every call settles', number, 'is still pending');
      if (!object.exists || (status === 'not-found' && !isById)) continue;
      // An object is found by id once its spawn has been granted.
      if (isById && madeAtMs < object.masters[0].sinceMs + stage.setup.graceMs) continue;
      const isCalm = stage.faults.within(stage.sim.now - madeAtMs + stage.setup.graceMs).length === 0;
      if (!isCalm && !(isRetried && staysInView && object.survives)) continue;
      stage.count(isCalm ? 'calls judged in calm' : 'retried calls judged');
      if (isById) stage.count('calls by id judged in calm');
      let version = object.versions[object.current];
      while (version && version.lastCalls[streamOf(call)] !== number) version = version.parent;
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
      // A later call may go straight to a new owner while a fault holds this one up.
      const isOvertaken = code === 'refused' && this.stage.faults.within(this.stage.sim.now - call.madeAtMs).length > 0;
      const hasNotRun = code === 'not-found' || isOvertaken || (call.isById && NEVER_SENT.includes(code));
      if (NEVER_SENT.includes(code) && call.runs > 0)
        this.#fail('a call that was refused never runs', number, 'has run');
      if (!hasNotRun && code !== 'outcome-unknown') this.#fail(`no unexpected error: ${code}`, number, message);
    }
  }

  #fail(rule: string, number: number, what: string): void {
    const { caller, object, madeAtMs, isRetried, isById } = this.#calls.get(number);
    const call = `${caller.name}'s ${isRetried ? 'retried' : 'plain'} call ${number}${isById ? ' by id' : ''} to ${object.name}`;
    this.stage.fail(rule, `${call}, made at ${madeAtMs} ms, ${what}`, object.subject);
  }
}
