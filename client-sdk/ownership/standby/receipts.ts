import { Recent } from '../../../base/recent.js';
import { malformed } from '../../../protocol/codec/malformed.js';
import { unpack } from '../../../protocol/codec/values.js';
import { TransferOp } from '../../../protocol/ownership/transfer.js';
import type { Envelope } from '../../../protocol/pubsub/events.js';
import { equalTo } from '../../../protocol/pubsub/filter.js';
import { CallType } from '../../../protocol/world/calls.js';
import { POLL } from '../../../protocol/world/kept-calls.js';
import { nodeTopic, worldTopic } from '../../../protocol/world/topics.js';
import type { CallAddress } from '../../rpc/address.js';
import type { Authority } from '../../world/authority.js';
import type { OwnershipEnv } from '../environment.js';
import { withSpareRoom } from '../spare-room.js';
import { CallQueue, loggedCallsOf } from '../transfer/call-queue.js';
import type { TransferChannel } from '../transfer/channel.js';
import { mayLiveOn, tellCaller } from './logged-calls.js';

/** An object, the key of the state that carries its copy, and the last checkpoint in that. */
type Checkpoint = readonly [lineage: string, key: string, checkpoint: number];

const MAX_DESTROYED = 4096;
const CHECKPOINTS_AT_ONCE = 64;

/**
 * Lets those who call an object that must survive know that their calls are safe: the standby confirms its copy to the
 * owner, and the owner answers the callers' polls. `rpc/journal.ts` has the caller's side.
 */
export class Receipts {
  readonly #env: OwnershipEnv;
  /** Both by lineage. */
  readonly #held = new Map<string, Authority>();
  readonly #destroyed = new Recent<string, CallAddress>(MAX_DESTROYED);
  readonly #channel: TransferChannel;
  /** By owner, what this node has yet to confirm as a standby. */
  readonly #copied = new Map<string, Checkpoint[]>();
  /** The topics on which it listens for polls. */
  readonly #topics = new Set<string>();

  constructor(env: OwnershipEnv, channel: TransferChannel) {
    this.#env = env;
    this.#channel = channel;
    channel.on(TransferOp.Copied, (_from, checkpoints) => {
      for (const [lineage, key, checkpoint] of checkpoints as Checkpoint[]) {
        const authority = this.#held.get(lineage);
        if (authority) loggedCallsOf(authority)?.stream.confirmed(key, checkpoint);
      }
    });
  }

  /** Starts to listen, if it has not. A node that has had no such object, nor a copy of one, does not. */
  open(): void {
    const { client, world } = this.#env;
    if (this.#topics.size === 2) return;
    withSpareRoom(client, () => {
      this.#channel.open().catch(() => {});
      for (const topic of [nodeTopic('call', client.nodeId, world), worldTopic('call', world)]) {
        if (!this.#topics.has(topic)) client.subscribe(topic, [equalTo(POLL, true)], (event) => this.#polled(event));
        this.#topics.add(topic);
      }
    });
  }

  add(authority: Authority): void {
    this.#held.set(authority.address.lineage, authority);
  }

  remove(authority: Authority): void {
    const { address } = authority;
    if (this.#held.get(address.lineage) !== authority) return;
    this.#held.delete(address.lineage);
    if (!mayLiveOn(authority)) this.#destroyed.set(address.lineage, address);
  }

  /** This node is the standby, and its copy has reached that checkpoint. */
  copied(owner: string, checkpoint: Checkpoint): void {
    if (this.#copied.size === 0) this.#env.timers.after(0, () => this.#confirmAll());
    if (!this.#copied.get(owner)?.push(checkpoint)) this.#copied.set(owner, [checkpoint]);
  }

  #confirmAll(): void {
    for (const [owner, all] of this.#copied)
      while (all.length > 0) this.#channel.trySend(owner, TransferOp.Copied, ...all.splice(0, CHECKPOINTS_AT_ONCE));
    this.#copied.clear();
  }

  #polled({ from, data }: Envelope): void {
    const [type, , name, ...numbers] = unpack(data) as unknown[];
    if (type !== CallType.Poll || numbers.length !== 3 || !numbers.every(Number.isFinite))
      throw malformed('not a poll');
    const [seq, awaitedSeq, polledMs] = numbers as number[];
    const reply = ({ lineage, serial, generation, history }: CallAddress, ranSeq: number): void => {
      const items = [CallType.Receipt, 0, lineage, serial, generation, history, ranSeq, seq, polledMs];
      tellCaller(this.#env, from.nodeId, items, ranSeq >= seq);
    };
    const authority = this.#held.get(String(name));
    if (!authority) {
      // No call to it will run again, so its callers can stop asking.
      const address = this.#destroyed.get(String(name));
      if (address) reply(address, seq);
      return;
    }
    const queue = CallQueue.of(this.#env, authority);
    const [ranSeq, { logged }] = [queue.lastRun(from.nodeId), queue];
    if (ranSeq >= seq) {
      logged?.stream.whenCopied(() => {
        logged.answerAgain(from, awaitedSeq, seq);
        reply(authority.address, ranSeq);
      });
    } else if (!queue.isPaused(from.nodeId)) reply(authority.address, ranSeq);
  }
}
