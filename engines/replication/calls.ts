import type { Timer } from '../../protocol/clock.js';
import { Deferred } from '../../protocol/deferred.js';
import { EarshotError, malformed, messageOf, show } from '../../protocol/errors.js';
import { type Envelope, lifeOf, type Peer, type StateAddress } from '../../protocol/events.js';
import type { Listening, PubSub } from '../../protocol/pubsub.js';
import { nodeTopic, worldTopic } from '../../protocol/topics.js';
import { pack, packChecked, unpack, unpackWrapped } from '../../protocol/values.js';
import type { Engine, MasterCopy } from '../engine.js';

export type Handler = (master: unknown, args: unknown, caller: Peer) => unknown;

export interface Request {
  /** The master's node, and its serial there. */
  readonly owner: string;
  readonly serial: number;
  readonly name: string;
  readonly args: Uint8Array;
}

interface Pending {
  readonly request: Request;
  readonly outcome: Deferred<unknown>;
  readonly timer: Timer;
  /** Set once the answer has come, while the replica catches up with it. */
  finish?: () => void;
}

/**
 * The messages are lists: [Call, number, serial, name, args], with number 0 for a send;
 * [Done, number, body version, result]; and [Failed, number, body version, code, message].
 */
const Type = { Call: 0, Done: 1, Failed: 2 } as const;
const NO_ATTRS = new Map();
const MAX_MESSAGE_LENGTH = 1000;

/** Calls and sends, as events on the topic of the master's node. Events come once and in order, so calls do too. */
export class Calls {
  readonly #pubsub: PubSub;
  readonly #world: string;
  readonly #engine: Engine;
  readonly #inbox: Listening;
  /** By type, then by name. */
  readonly #handlers = new Map<string, Map<string, Handler>>();
  readonly #masters = new Map<number, { copy: MasterCopy; type: string; master: unknown }>();
  readonly #pending = new Map<number, Pending>();
  #nextNumber = 1;
  #isClosed = false;

  constructor(pubsub: PubSub, world: string, engine: Engine) {
    this.#pubsub = pubsub;
    this.#world = world;
    this.#engine = engine;
    this.#inbox = pubsub.subscribe(nodeTopic('call', pubsub.nodeId, world), [], (event) => this.#receive(event));
    pubsub.onClosed(() => {
      this.#isClosed = true;
      for (const number of this.#pending.keys()) this.#giveUp(number, 'the node was closed first');
    });
  }

  inForce(): Promise<void> {
    return this.#inbox.inForce();
  }

  handle(type: string, name: string, handler: Handler): void {
    this.#handlers.set(type, (this.#handlers.get(type) ?? new Map()).set(name, handler));
  }

  /** `master` is what the object's handlers are given. */
  serve(copy: MasterCopy, type: string, master: unknown): void {
    this.#masters.set(copy.serial, { copy, type, master });
  }

  forget(copy: MasterCopy): void {
    this.#masters.delete(copy.serial);
  }

  send({ owner, serial, name, args }: Request, number = 0): void {
    this.#post(owner, [Type.Call, number, serial, name, args]);
  }

  call(request: Request, timeoutMs: number): Promise<unknown> {
    const number = this.#nextNumber++;
    this.send(request, number);
    const timer = this.#pubsub.clock.after(timeoutMs, () => this.#giveUp(number, `no answer came in ${timeoutMs} ms`));
    const outcome = new Deferred<unknown>();
    this.#pending.set(number, { request, outcome, timer });
    return outcome.promise;
  }

  #post(nodeId: string, message: unknown[], after?: StateAddress): void {
    this.#pubsub.publish({
      topic: nodeTopic('call', nodeId, this.#world),
      attrs: NO_ATTRS,
      data: pack(message),
      after,
    });
  }

  #receive({ data, from }: Envelope): void {
    const [type, number, ...rest] = unpack(data) as unknown[];
    if (typeof number !== 'number') throw malformed('not a call');
    if (type === Type.Call) this.#run(from, number, Number(rest[0]), String(rest[1]), unpackWrapped(rest[2]));
    else this.#answered(from, number, Number(rest[0]), type === Type.Done, rest.slice(1));
  }

  #run(caller: Peer, number: number, serial: number, name: string, args: unknown): void {
    const served = this.#masters.get(serial);
    const answer = (type: number, ...content: unknown[]): void => {
      const after = served && { topic: worldTopic('objects', this.#world), key: served.copy.key };
      if (!this.#isClosed) this.#post(caller.nodeId, [type, number, served?.copy.bodyVersion ?? 0, ...content], after);
    };
    const succeed = (result: unknown): void => {
      if (number > 0) answer(Type.Done, packChecked(result, 'result', this.#pubsub.limits));
    };
    const fail = (cause: unknown): void => {
      const own = (cause as { code?: unknown } | null)?.code;
      const code = typeof own === 'string' ? own : 'handler-failed';
      const message = messageOf(cause).slice(0, MAX_MESSAGE_LENGTH);
      if (number > 0) answer(Type.Failed, code, message);
      // A send has nobody to tell. That its object has just gone is no fault.
      else if (served)
        this.#pubsub.report(new EarshotError(code, `the send ${show(name)} failed: ${message}`, { cause }));
    };
    try {
      if (!served) throw new EarshotError('not-found', 'the object has been destroyed');
      const handler = this.#handlers.get(served.type)?.get(name);
      if (!handler) {
        throw new EarshotError(
          'no-handler',
          `the master's node has no handler ${show(name)} for the type ${show(served.type)}`,
        );
      }
      const result = handler(served.master, args, caller);
      if (typeof (result as PromiseLike<unknown> | null)?.then !== 'function') succeed(result);
      else
        Promise.resolve(result)
          .then(succeed)
          .catch(fail)
          .catch((error) => this.#pubsub.report(error));
    } catch (cause) {
      fail(cause);
    }
  }

  #answered(from: Peer, number: number, bodyVersion: number, isDone: boolean, [first, second]: unknown[]): void {
    const pending = this.#pending.get(number);
    if (!pending || pending.finish || pending.request.owner !== from.nodeId) return;
    const result = isDone ? unpackWrapped(first) : undefined;
    const finish = (): void => {
      this.#pending.delete(number);
      pending.timer.cancel();
      if (isDone) pending.outcome.resolve(result);
      else pending.outcome.reject(new EarshotError(String(first), String(second)));
    };
    pending.finish = finish;
    const shown = this.#engine.whenShown?.(lifeOf({ from, serial: pending.request.serial }), bodyVersion);
    if (shown) void shown.then(finish, finish);
    else finish();
  }

  #giveUp(number: number, why: string): void {
    const { request, outcome, timer, finish } = this.#pending.get(number) as Pending;
    finish?.();
    this.#pending.delete(number);
    timer.cancel();
    outcome.reject(
      new EarshotError('outcome-unknown', `the call ${show(request.name)} may or may not have run: ${why}`),
    );
  }
}
