import { EarshotError, messageOf, show } from '../../base/errors.js';
import type { MasterCopy } from '../../engines/engine.js';
import { pack, packChecked, unpackWrapped } from '../../protocol/codec/values.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import type { PubSub } from '../../protocol/pubsub/pubsub.js';
import { type Call, CallType, NO_ATTRS } from '../../protocol/world/calls.js';
import { nodeTopic, worldTopic } from '../../protocol/world/topics.js';

export type Handler = (master: unknown, args: unknown, caller: Peer) => unknown;

/** An object whose master is here. */
export interface Served {
  readonly copy: MasterCopy;
  readonly type: string;
  readonly term: number;
  /** What its handlers are given. */
  readonly master: unknown;
  /** Of an object that has changed hands or is about to: it decides when each call runs. */
  readonly turns: { take(call: Call): void } | undefined;
  /** A call is about to run. */
  noteCall(caller: string, seq: number): void;
  /** The handler has returned a promise. */
  paused(call: Call): void;
  ended(call: Call): void;
}

const MAX_MESSAGE_LENGTH = 1000;

/** The master's side of calls and sends. */
export class Answers {
  /** Passes on a call to an object that has gone to another node, and returns whether it has. */
  forward: ((serial: number, call: Call) => boolean) | undefined;
  /** The call whose handler is on the stack. */
  current: Call | undefined;
  readonly #pubsub: PubSub;
  readonly #world: string;
  /** By type, then by name. */
  readonly #handlers = new Map<string, Map<string, Handler>>();
  readonly #served = new Map<number, Served>();
  #isClosed = false;

  constructor(pubsub: PubSub, world: string) {
    this.#pubsub = pubsub;
    this.#world = world;
    pubsub.onClosed(() => {
      this.#isClosed = true;
    });
  }

  handle(type: string, name: string, handler: Handler): void {
    this.#handlers.set(type, (this.#handlers.get(type) ?? new Map()).set(name, handler));
  }

  serve(served: Served): void {
    this.#served.set(served.copy.serial, served);
  }

  forget(served: Served): void {
    this.#served.delete(served.copy.serial);
  }

  receive(serial: number, call: Call): void {
    const served = this.#served.get(serial);
    if (served && (call.type ?? served.type) === served.type) {
      if (served.turns) served.turns.take(call);
      else this.run(served, call);
    } else if (!this.forward?.(serial, call)) this.refuse(call, 'not-found', 'the object has been destroyed');
  }

  /** Says that a call will never run. A send has nobody to tell. */
  refuse(call: Call, code: string, message: string): void {
    this.#answer(undefined, call, CallType.Failed, code, message);
  }

  run(served: Served, call: Call): void {
    const { name, number, caller } = call;
    const args = unpackWrapped(call.args);
    const succeed = (result: unknown): void => {
      served.ended(call);
      if (number > 0) this.#answer(served, call, CallType.Done, packChecked(result, 'result', this.#pubsub.limits));
    };
    const fail = (cause: unknown): void => {
      const own = (cause as { code?: unknown } | null)?.code;
      const code = typeof own === 'string' ? own : 'handler-failed';
      const message = messageOf(cause).slice(0, MAX_MESSAGE_LENGTH);
      served.ended(call);
      if (number > 0) this.#answer(served, call, CallType.Failed, code, message);
      else this.#pubsub.report(new EarshotError(code, `the send ${show(name)} failed: ${message}`, { cause }));
    };
    served.noteCall(caller.nodeId, call.seq);
    try {
      const handler = this.#handlers.get(served.type)?.get(name);
      if (!handler) {
        throw new EarshotError(
          'no-handler',
          `the master's node has no handler ${show(name)} for the type ${show(served.type)}`,
        );
      }
      this.current = call;
      const result = handler(served.master, args, caller);
      if (typeof (result as PromiseLike<unknown> | null)?.then !== 'function') succeed(result);
      else {
        served.paused(call);
        Promise.resolve(result)
          .then(succeed)
          .catch(fail)
          .catch((error) => this.#pubsub.report(error));
      }
    } catch (cause) {
      fail(cause);
    } finally {
      this.current = undefined;
    }
  }

  #answer(served: Served | undefined, { caller, number }: Call, type: number, ...content: unknown[]): void {
    if (number === 0 || this.#isClosed) return;
    const tail = served ? [served.copy.serial, served.term] : [];
    this.#pubsub.publish({
      topic: nodeTopic('call', caller.nodeId, this.#world),
      attrs: NO_ATTRS,
      data: pack([type, number, served?.copy.bodyVersion ?? 0, ...content, ...tail]),
      after: served && { topic: worldTopic('objects', this.#world), key: served.copy.key },
    });
  }
}
