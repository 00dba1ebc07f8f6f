import type { EarshotError } from '../../base/errors.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { pack, unpack } from '../../protocol/codec/values.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import type { Listening } from '../../protocol/pubsub/pubsub.js';
import { NO_ATTRS } from '../../protocol/world/calls.js';
import { nodeTopic } from '../../protocol/world/topics.js';
import type { JoinedWorld } from '../world/context.js';

/** What holders say to each other, as lists that begin with one of these. `docs/protocol.md` has the rest of each. */
export const Say = {
  Ask: 0,
  Accept: 1,
  Refuse: 2,
  Offer: 3,
  Claimed: 4,
  Release: 5,
  Cancel: 6,
  Done: 7,
  Forward: 8,
  Seat: 9,
  Left: 10,
} as const;

type Reader = (from: Peer, content: unknown[]) => void;

/** Carries messages between the holders of one world. They are events, so they come once and in order. */
export class Courier {
  readonly #world: JoinedWorld;
  readonly #readers = new Map<unknown, Reader>();
  #inbox: Listening | undefined;

  constructor(world: JoinedWorld) {
    this.#world = world;
  }

  on(type: number, reader: Reader): void {
    this.#readers.set(type, reader);
  }

  /** Resolves once others' messages reach this node. */
  open(): Promise<void> {
    const { client, site } = this.#world;
    this.#inbox ??= client.subscribe(nodeTopic('transfer', client.nodeId, site.world), [], ({ from, data }) => {
      const [type, ...content] = unpack(data) as unknown[];
      const reader = this.#readers.get(type);
      if (!reader) throw malformed('not a message between holders');
      reader(from, content);
    });
    return this.#inbox.inForce();
  }

  /** Throws if the node is closed, or at a limit. */
  send(to: string, ...message: unknown[]): void {
    const { client, site } = this.#world;
    client.publish({ topic: nodeTopic('transfer', to, site.world), attrs: NO_ATTRS, data: pack(message) });
  }

  /** For a message whose loss the other side's timers make up for. */
  post(to: string, ...message: unknown[]): void {
    const { client } = this.#world;
    try {
      if (client.status !== 'closed') this.send(to, ...message);
    } catch (error) {
      client.report(error as EarshotError);
    }
  }
}
