// The steps of a handover at the node's new broker. `handover.ts` has the exchange between the brokers.

import type { Hello } from '../../protocol/hello.js';
import { checkLimit, type Limits } from '../../protocol/limits.js';
import type { Downlink } from './downlink.js';
import type { Delivery } from './event-queue.js';

/** The node's requests that must wait until the handover is over, and their size in bytes. */
interface DeferredTasks {
  readonly tasks: (() => void)[];
  bytes: number;
}

/**
 * A node's first session stays at `none`. A session that replaces an earlier one goes through the other states, in
 * order: the node announces its states and filters, the broker waits until they are in force, and then it asks its peers.
 */
type ArrivalState =
  | { readonly name: 'none' }
  | { readonly name: 'announcing'; readonly hello: Hello; readonly deferred: DeferredTasks }
  | { readonly name: 'waiting'; readonly hello: Hello; readonly deferred: DeferredTasks }
  | { readonly name: 'fetching'; readonly deferred: DeferredTasks }
  | { readonly name: 'arrived' };

const TASK_BYTES = 32;

/**
 * How far a new session has come in taking over from its node's previous session. Until it has taken over, no event
 * goes in or out.
 */
export class Arrival {
  readonly #downlink: Downlink;
  readonly #limits: Limits;
  readonly #onOver: (() => void)[] = [];
  #state: ArrivalState = { name: 'none' };

  constructor(downlink: Downlink, limits: Limits) {
    this.#downlink = downlink;
    this.#limits = limits;
  }

  get isPending(): boolean {
    const { name } = this.#state;
    return name !== 'none' && name !== 'arrived';
  }

  get isComplete(): boolean {
    return this.#state.name === 'arrived';
  }

  expect(hello: Hello): void {
    this.#state = { name: 'announcing', hello, deferred: { tasks: [], bytes: 0 } };
    this.#downlink.areEventsPaused = true;
  }

  /** Returns false if there is no handover, or the node has announced itself before. */
  announced(): boolean {
    const state = this.#state;
    if (state.name === 'announcing') this.#state = { ...state, name: 'waiting' };
    return state.name === 'announcing';
  }

  /** Returns the hello that named the previous session, or `undefined` if there is no fetch to start. */
  startFetching(): Hello | undefined {
    const state = this.#state;
    if (!('hello' in state)) return undefined;
    this.#state = { name: 'fetching', deferred: state.deferred };
    return state.hello;
  }

  /**
   * Ends the handover. `lastSeq` numbers the last event that the previous session took from the node, and `earlier` has
   * the events that it had not yet delivered.
   */
  complete(lastSeq: number, earlier: readonly (Delivery | undefined)[]): void {
    const state = this.#state;
    if (state.name !== 'fetching') return;
    this.#state = { name: 'arrived' };
    this.#downlink.resumeAfterHandover(lastSeq, earlier);
    for (const task of [...state.deferred.tasks, ...this.#onOver.splice(0)]) task();
  }

  /**
   * The node has moved on, and will send its requests again there, so those that wait are dropped. `task` runs when the
   * handover is over, or the session has ended.
   */
  moveOn(task: () => void): void {
    const state = this.#state;
    if (!('deferred' in state)) {
      task();
      return;
    }
    state.deferred.tasks.length = 0;
    this.#onOver.push(task);
  }

  /** The session has ended. */
  abandon(): void {
    this.#state = { name: 'none' };
    for (const task of this.#onOver.splice(0)) task();
  }

  /** Runs `task` after the events that the node has published so far, which is at once unless a handover is pending. */
  afterPendingEvents(task: () => void, bytes = 0): void {
    const state = this.#state;
    if (!('deferred' in state)) {
      task();
      return;
    }
    state.deferred.bytes += bytes + TASK_BYTES;
    // Twice the window is allowed, since a node that reconnects meanwhile sends all its unacknowledged events again.
    checkLimit(this.#limits, 'eventWindowBytes', state.deferred.bytes / 2, 'unacknowledged events');
    state.deferred.tasks.push(task);
  }
}
