import type { Row } from '../../state/row.js';
import type { RoutingPeer } from '../routing.js';

/** On an event: a broker that has one of the tags waits until the origin's link has brought it this number. */
export interface Fence {
  readonly number: number;
  /** Back to back. */
  readonly tags: string;
}

export interface FenceMessage {
  readonly kind: 'fence';
  readonly number: number;
}

/** A broker's tag is the start of its id. Brokers that share one are fenced together, which only costs a message. */
const TAG_LENGTH = 2;
const tagOf = (brokerId: string): string => brokerId.slice(0, TAG_LENGTH);

/** Events go by the tree and states go straight to each peer. This keeps an event from overtaking the change that it must follow. */
export class Fences {
  readonly #tag: string;
  readonly #send: (to: string, message: FenceMessage) => void;
  /** By origin. */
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

  /** A new link has missed the fences so far. */
  restate(to: string): void {
    if (this.#last > 0) this.#send(to, { kind: 'fence', number: this.#last });
  }

  pass(origin: string, { number }: FenceMessage): void {
    this.#passed.set(origin, number);
  }

  forget(origin: string): void {
    this.#passed.delete(origin);
  }

  holdsBack(origin: string, fence: Fence | undefined): boolean {
    if (!fence || fence.number <= (this.#passed.get(origin) ?? 0)) return false;
    for (let at = 0; at < fence.tags.length; at += TAG_LENGTH) if (fence.tags.startsWith(this.#tag, at)) return true;
    return false;
  }
}
