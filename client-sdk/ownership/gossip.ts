import type { TransferOp } from '../../protocol/ownership/transfer.js';
import type { OwnershipEnv } from './environment.js';
import type { Roster, RosterMember } from './roster.js';
import type { TransferChannel } from './transfer/channel.js';

const IN_ONE_MESSAGE = 16;

export interface GossipTopic<Item> {
  readonly op: TransferOp;
  /** Whether a host knows the op, and wants the items. */
  isFor(member: RosterMember): unknown;
  /** All that still holds, for a host that is new or has been out of touch. */
  all(): Item[];
  heard(item: Item): void;
}

/** Tells the other hosts of a world facts that any of them may come to need, and that must outlast the teller. */
export class Gossip<Item> {
  readonly #channel: TransferChannel;
  readonly #op: TransferOp;
  #hearers = new Set<string>();

  constructor({ client }: OwnershipEnv, channel: TransferChannel, roster: Roster, topic: GossipTopic<Item>) {
    this.#channel = channel;
    this.#op = topic.op;
    const review = (): void => {
      const before = this.#hearers;
      const members = [...roster.members].filter(([nodeId, member]) => nodeId !== client.nodeId && !member.isLost);
      this.#hearers = new Set(members.flatMap(([nodeId, member]) => (topic.isFor(member) ? nodeId : [])));
      for (const nodeId of this.#hearers) if (!before.has(nodeId)) this.#send(nodeId, topic.all());
    };
    channel.on(topic.op, (_from, items) => {
      for (const item of items) topic.heard(item as Item);
    });
    roster.onChanged.push(review);
    queueMicrotask(review);
  }

  tell(item: Item): void {
    for (const nodeId of this.#hearers) this.#send(nodeId, [item]);
  }

  #send(nodeId: string, items: readonly Item[]): void {
    for (let at = 0; at < items.length; at += IN_ONE_MESSAGE)
      this.#channel.trySend(nodeId, this.#op, ...items.slice(at, at + IN_ONE_MESSAGE));
  }
}
