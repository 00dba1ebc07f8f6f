import { type EarshotError, messageOf } from '../../../base/errors.js';
import { Recent } from '../../../base/recent.js';
import type { Snapshot } from '../../../protocol/ownership/snapshot.js';
import type { MasterHandle } from '../../world/authority.js';
import type { WorldListeners } from '../../world/joined-world.js';
import type { Masters } from '../../world/masters.js';
import type { OwnershipEnv } from '../environment.js';
import type { CallForwarding } from './call-forwarding.js';
import { type IncomingListener, IncomingTransfer } from './incoming-transfer.js';

/** Hears how one incoming transfer goes, so as to tell its sender. */
interface Progress {
  sender?: IncomingListener['sender'];
  claimed?(): void;
  ended?(hasArrived: boolean, why: string, code?: string): void;
}

const MAX_REMEMBERED = 1 << 14;

/** The objects that are coming to this node. Each transfer is known by its sender and that sender's ticket. */
export class IncomingTransfers {
  /** Called before `gain` fires. */
  readonly onArrived: ((master: MasterHandle, from: string) => void)[] = [];
  readonly #env: OwnershipEnv;
  readonly #masters: Masters;
  readonly #forwarding: CallForwarding;
  readonly #listeners: WorldListeners;
  readonly #prepare: IncomingListener['prepare'];
  readonly #open = new Map<string, IncomingTransfer>();
  readonly #arrived = new Recent<string, true>(MAX_REMEMBERED);

  constructor(
    env: OwnershipEnv,
    masters: Masters,
    forwarding: CallForwarding,
    listeners: WorldListeners,
    prepare: IncomingListener['prepare'],
  ) {
    this.#prepare = prepare;
    this.#env = env;
    this.#masters = masters;
    this.#forwarding = forwarding;
    this.#listeners = listeners;
  }

  get size(): number {
    return this.#open.size;
  }

  get(from: string, ticket: unknown): IncomingTransfer | undefined {
    return this.#open.get(`${from} ${ticket}`);
  }

  hasArrived(from: string, ticket: unknown): boolean {
    return this.#arrived.get(`${from} ${ticket}`) === true;
  }

  /** For an object whose previous owner will send no release: it is lost, or closing, or this node is taking it back. */
  claimWithoutRelease(from: string, ticket: unknown, snapshot: Snapshot, ended?: Progress['ended']): void {
    this.receive(from, ticket, snapshot, undefined, { ended });
  }

  receive(
    from: string,
    ticket: unknown,
    snapshot: Snapshot,
    returnToken: string | undefined,
    progress: Progress,
  ): void {
    const name = `${from} ${ticket}`;
    try {
      const transfer = new IncomingTransfer(this.#env, this.#masters, snapshot, returnToken, {
        sender: () => progress.sender?.(),
        prepare: this.#prepare,
        claimed: () => progress.claimed?.(),
        arrived: (master) => {
          this.#open.delete(name);
          this.#arrived.set(name, true);
          for (const listener of this.onArrived) listener(master, from);
          progress.ended?.(true, '');
          void this.#listeners.emit('gain', master);
        },
        failed: (why, code) => {
          this.#open.delete(name);
          progress.ended?.(false, why, code);
        },
      });
      this.#open.set(name, transfer);
      this.#forwarding.came(transfer.authority, from, ticket);
    } catch (error) {
      progress.ended?.(false, messageOf(error), (error as EarshotError).code);
    }
  }

  /** The node is closing, so the senders must take their objects back. */
  returnAll(): void {
    for (const transfer of this.#open.values()) transfer.abandon('it was closed', true);
  }
}
