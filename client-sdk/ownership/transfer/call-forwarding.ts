import { Recent } from '../../../base/recent.js';
import { readPeerItems, TransferOp, writePeerItems } from '../../../protocol/ownership/transfer.js';
import { type Call, readCall } from '../../../protocol/world/calls.js';
import type { Answers } from '../../rpc/answers.js';
import type { Authority } from '../../world/authority.js';
import type { OwnershipEnv } from '../environment.js';
import type { TransferChannel } from './channel.js';

/** Each end remembers at least this many transfers. */
const MAX_REMEMBERED = 1 << 17;

/**
 * Calls that reach an object's previous owner, from callers who have yet to see it move, follow it to the next. The
 * two ends name the object by its transfer: the sender and the sender's ticket.
 */
export class CallForwarding {
  lastForwardMs = Number.NEGATIVE_INFINITY;
  readonly #env: OwnershipEnv;
  readonly #channel: TransferChannel;
  /** Where objects have gone, by the serial that each had here. */
  readonly #destinations = new Recent<number, readonly [to: string, ticket: number]>(MAX_REMEMBERED);
  /** The serials that objects have here, by the transfer that brought each. */
  readonly #serials = new Recent<string, number>(MAX_REMEMBERED);

  constructor(env: OwnershipEnv, channel: TransferChannel, answers: Answers) {
    this.#env = env;
    this.#channel = channel;
    channel.on(TransferOp.Forward, ({ nodeId }, [ticket, caller, user, replyId, ...tail]) => {
      const call = readCall(readPeerItems(caller, user), replyId, tail);
      answers.receive(this.#serials.get(`${nodeId} ${ticket}`) ?? 0, call);
    });
  }

  left({ copy }: Authority, to: string, ticket: number): void {
    this.#destinations.set(copy.serial, [to, ticket]);
  }

  came({ copy }: Authority, from: string, ticket: unknown): void {
    this.#serials.set(`${from} ${ticket}`, copy.serial);
  }

  /** Returns false if no object of that serial is known to have left. */
  forward(serial: number, { caller, replyId, name, args, seq, afterSeq, type }: Call): boolean {
    const destination = this.#destinations.get(serial);
    if (!destination) return false;
    const [to, ticket] = destination;
    const call = [...writePeerItems(caller), replyId, name, args, seq, afterSeq, type ?? null];
    this.lastForwardMs = this.#env.client.clock.now();
    this.#channel.trySend(to, TransferOp.Forward, ticket, ...call);
    return true;
  }
}
