// Fences keep an event from overtaking a change of state that it must follow.

import type { Clock, Timer } from '../../../base/clock.js';
import type { Row } from '../../state/row.js';
import type { RoutingPeer } from '../routing.js';

/**
 * A mark on an event. A broker whose tag is listed does not deliver the event until a `FenceMessage` with this number
 * has come over its direct link from the event's origin. That message is sent after the change of state.
 */
export interface Fence {
  readonly number: number;
  /** The tags of the brokers that must wait, concatenated into one string. Each is `TAG_LENGTH` characters long. */
  readonly tags: string;
}

export interface FenceMessage {
  readonly kind: 'fence';
  readonly number: number;
}

/** A broker's tag is the start of its id. Brokers that share a tag all wait, which only costs an extra message. */
const TAG_LENGTH = 2;
const tagOf = (brokerId: string): string => brokerId.slice(0, TAG_LENGTH);

/**
 * Events go by the tree and states go straight to each peer, so an event could arrive before the change that it must
 * follow. This class makes the fences that prevent that, and tracks those of other brokers.
 */
export class Fences {
  readonly #tag: string;
  readonly #send: (to: string, message: FenceMessage) => void;
  /** The number of the latest fence message from each origin. */
  readonly #passed = new Map<string, number>();
  /** By origin and then by number, the timers that end the waits for fences. */
  readonly #deadlines = new Map<string, Map<number, Timer>>();
  /** By origin, the latest fence whose deadline has passed. */
  readonly #overdue = new Map<string, number>();
  readonly #clock: Clock;
  #last = 0;
  /** The peers that the last fence was sent to, each with the batch of states that it followed. */
  #lastBatches = '';

  constructor(brokerId: string, clock: Clock, send: (to: string, message: FenceMessage) => void) {
    this.#clock = clock;
    this.#tag = tagOf(brokerId);
    this.#send = send;
  }

  /**
   * Sends the row's change to the peers that hold it, and returns the fence for an event that must come after that; and
   * with `followsAll`, after every other change that is on its way too.
   */
  raise(peers: readonly RoutingPeer[], row: Row | undefined, followsAll: boolean): Fence | undefined {
    const behind = peers.filter((peer) => (row && peer.refresh(row)) || (followsAll && peer.batchInFlight > 0));
    const tags = new Set(behind.map(({ id }) => tagOf(id)));
    if (tags.size === 0) return undefined;
    // Events with no change of state between them share a fence.
    const batches = behind.map(({ id, batchInFlight }) => `${id} ${batchInFlight}`).join();
    if (batches !== this.#lastBatches || behind.some(({ batchInFlight }) => batchInFlight === 0)) {
      this.#last++;
      this.#lastBatches = batches;
      for (const { id } of peers) if (tags.has(tagOf(id))) this.restate(id);
    }
    return { number: this.#last, tags: [...tags].join('') };
  }

  /** Sends a peer the number of the latest fence. A new link needs it too, having missed all the fences so far. */
  restate(to: string): void {
    if (this.#last > 0) this.#send(to, { kind: 'fence', number: this.#last });
  }

  pass(origin: string, { number }: FenceMessage): void {
    this.#passed.set(origin, number);
    this.#endDeadlines(origin, number);
  }

  /** If a fence's message has not come within `waitMs`, takes it as overdue, and calls `onOverdue`. */
  setDeadline(origin: string, { number }: Fence, waitMs: number, onOverdue: () => void): void {
    const deadlines = this.#deadlines.get(origin) ?? new Map<number, Timer>();
    if (deadlines.has(number)) return;
    const giveUp = (): void => {
      this.#overdue.set(origin, number);
      this.#endDeadlines(origin, number);
      onOverdue();
    };
    this.#deadlines.set(origin, deadlines.set(number, this.#clock.after(waitMs, giveUp)));
  }

  forget(origin: string): void {
    this.#passed.delete(origin);
    this.#overdue.delete(origin);
    this.#endDeadlines(origin);
  }

  close(): void {
    for (const origin of this.#deadlines.keys()) this.#endDeadlines(origin);
  }

  /** An event that `mayGiveUp` does not wait for a fence that is overdue. */
  delays(origin: string, fence: Fence | undefined, mayGiveUp: boolean): boolean {
    if (!fence || fence.number <= (this.#passed.get(origin) ?? 0)) return false;
    if (mayGiveUp && fence.number <= (this.#overdue.get(origin) ?? 0)) return false;
    for (let at = 0; at < fence.tags.length; at += TAG_LENGTH) if (fence.tags.startsWith(this.#tag, at)) return true;
    return false;
  }

  #endDeadlines(origin: string, upTo = Number.POSITIVE_INFINITY): void {
    const deadlines = this.#deadlines.get(origin);
    for (const [number, timer] of deadlines ?? []) if (number <= upTo && deadlines?.delete(number)) timer.cancel();
    if (deadlines?.size === 0) this.#deadlines.delete(origin);
  }
}
