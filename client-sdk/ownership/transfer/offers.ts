import { readPatch, readSnapshot } from '../../../protocol/ownership/snapshot.js';
import { TransferOp } from '../../../protocol/ownership/transfer.js';
import type { OwnershipEnv } from '../environment.js';
import type { Roster } from '../roster.js';
import type { TransferChannel } from './channel.js';
import type { IncomingTransfers } from './incoming-transfers.js';
import type { ObjectLocks } from './locks.js';

const NOT_ACCEPTING = 'it is draining, or is no host';

/** The receiver's replies to the messages of a transfer's sender. */
export function answerOffers(
  { client }: OwnershipEnv,
  channel: TransferChannel,
  roster: Roster,
  incoming: IncomingTransfers,
  locks: ObjectLocks,
): void {
  // A host that drains still finishes its transactions, and then hands their objects on.
  const isAccepting = (): boolean => roster.isAccepting || (roster.isHost && locks.isInUse);
  channel.on(TransferOp.Ask, ({ nodeId }, [ticket]) => {
    if (isAccepting()) channel.trySend(nodeId, TransferOp.Accept, ticket);
    else channel.trySend(nodeId, TransferOp.Refuse, ticket, NOT_ACCEPTING);
  });
  channel.on(TransferOp.Offer, ({ nodeId }, [ticket, returnToken, ...items]) => {
    const snapshot = readSnapshot(items, client.limits);
    // The sender is closing, and cannot offer its object elsewhere, so even a host that is draining takes it.
    if (returnToken === null && roster.isHost) incoming.claimWithoutRelease(nodeId, ticket, snapshot);
    else if (!isAccepting()) channel.trySend(nodeId, TransferOp.Refuse, ticket, NOT_ACCEPTING);
    else {
      incoming.receive(nodeId, ticket, snapshot, String(returnToken), {
        sender: () => roster.members.get(nodeId),
        claimed: () => channel.trySend(nodeId, TransferOp.Claimed, ticket),
        ended: (hasArrived, why) =>
          channel.trySend(nodeId, hasArrived ? TransferOp.Done : TransferOp.Refuse, ticket, why),
      });
    }
  });
  channel.on(TransferOp.Release, ({ nodeId }, [ticket, ...patch]) => {
    if (incoming.hasArrived(nodeId, ticket)) channel.trySend(nodeId, TransferOp.Done, ticket);
    else incoming.get(nodeId, ticket)?.release(readPatch(patch, client.limits));
  });
  channel.on(TransferOp.Cancel, ({ nodeId }, [ticket, isAlive]) => {
    const transfer = incoming.get(nodeId, ticket);
    if (isAlive === true) transfer?.releaseNothing();
    else transfer?.abandon('the transfer was called off', false);
  });
}
