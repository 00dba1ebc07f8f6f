// Who answers for each player: which host hears its `join` and `leave`, and what becomes of the objects bound to it.
import { readPeerItems, TransferOp } from '../../../protocol/ownership/transfer.js';
import type { Authority } from '../../world/authority.js';
import type { WorldListeners } from '../../world/joined-world.js';
import type { OwnershipEnv } from '../environment.js';
import type { Roster } from '../roster.js';
import type { TransferChannel } from '../transfer/channel.js';
import { BoundObjects } from './bound-objects.js';
import { LeaseClaimer } from './lease-claimer.js';
import { PlayerLeases } from './leases.js';
import { PlayerEvents } from './player-events.js';
import { Presences } from './presences.js';

export class Players {
  readonly leases: PlayerLeases;
  readonly #bound = new BoundObjects();
  readonly #presences: Presences;
  readonly #events: PlayerEvents;
  readonly #claimer: LeaseClaimer;

  constructor(env: OwnershipEnv, channel: TransferChannel, roster: Roster, listeners: WorldListeners) {
    const bound = this.#bound;
    const presences = new Presences(env);
    const events = new PlayerEvents(channel, roster, listeners);
    const leases = new PlayerLeases(env, channel, bound, events);
    const claimer = new LeaseClaimer(env, presences, leases, events);
    this.leases = leases;
    this.#presences = presences;
    this.#events = events;
    this.#claimer = claimer;
    channel.on(TransferOp.Lease, (_from, [nodeId, user, token, isJoinOwed]) => {
      if (roster.isHost) leases.receive(readPeerItems(nodeId, user), String(token), isJoinOwed === true);
    });
    roster.onChanged.push(() => {
      leases.fireOwedJoins();
      claimer.considerAll();
    });
    leases.onClaimed.push((nodeId) => presences.expectPlayer(nodeId));
    presences.onWent.push((nodeId, reason) => {
      leases.playerLeft(nodeId, reason);
      for (const authority of bound.of(nodeId)) authority.end('the node that it was bound to has left', 'peer-left');
    });
    env.client.onAttached.push(() => presences.expectAfresh([...bound.nodeIds, ...leases.nodeIds]));
  }

  /** What other hosts are told of this one's listeners. */
  get listening(): { greets: boolean; mourns: boolean } {
    return { greets: this.#events.hearsJoin, mourns: this.#events.hearsLeave };
  }

  /** Begins to take players. */
  open(): Promise<void> {
    return this.#claimer.open();
  }

  held(authority: Authority): void {
    const { boundTo } = authority;
    if (boundTo === undefined) return;
    this.#bound.add(boundTo, authority);
    this.leases.held(boundTo, authority);
    this.#presences.expect(boundTo);
  }

  ended(authority: Authority): void {
    const { boundTo } = authority;
    if (boundTo === undefined) return;
    this.#bound.delete(boundTo, authority);
    this.leases.ended(boundTo, authority);
  }
}
