// Fences keep an event from overtaking a change of state that it must follow.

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
  #last = 0;

  constructor(brokerId: string, send: (to: string, message: FenceMessage) => void) {
    this.#tag = tagOf(brokerId);
    this.#send = send;
  }

  /** Sends the row's change to the peers that hold it, and returns the fence for an event that must come after that. */
  raise(row: Row, peers: readonly RoutingPeer[]): Fence | undefined {
    const tags = new Set(peers.filter((peer) => peer.refresh(row)).map(({ id }) => tagOf(id)));
    if (tags.size === 0) return undefined;
    this.#last++;
    for (const { id } of peers) if (tags.has(tagOf(id))) this.restate(id);
    return { number: this.#last, tags: [...tags].join('') };
  }

  /** Sends a peer the number of the latest fence. A new link needs it too, having missed all the fences so far. */
  restate(to: string): void {
    if (this.#last > 0) this.#send(to, { kind: 'fence', number: this.#last });
  }

  pass(origin: string, { number }: FenceMessage): void {
    this.#passed.set(origin, number);
  }

  forget(origin: string): void {
    this.#passed.delete(origin);
  }

  delays(origin: string, fence: Fence | undefined): boolean {
    if (!fence || fence.number <= (this.#passed.get(origin) ?? 0)) return false;
    for (let at = 0; at < fence.tags.length; at += TAG_LENGTH) if (fence.tags.startsWith(this.#tag, at)) return true;
    return false;
  }
}
