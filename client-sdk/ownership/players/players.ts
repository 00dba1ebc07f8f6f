// Who answers for each player: which host hears its `join` and `leave`, and what becomes of the objects bound to it.
import { readPeerItems, TransferOp } from '../../../protocol/ownership/transfer.js';
import type { Authority } from '../../world/authority.js';
import type { WorldListeners } from '../../world/joined-world.js';
import type { OwnershipEnv } from '../environment.js';
import type { Roster } from '../roster.js';
import { isCharacter } from '../stored/marks.js';
import type { TransferChannel } from '../transfer/channel.js';
import { BoundObjects } from './bound-objects.js';
import { Departures } from './departures.js';
import { LeaseClaimer } from './lease-claimer.js';
import { PlayerLeases } from './leases.js';
import { PlayerEvents } from './player-events.js';
import { Presences } from './presences.js';
import { PlayerQuestions } from './questions.js';
import { SeenLeases } from './seen-leases.js';

export class Players {
  readonly leases: PlayerLeases;
  readonly presences: Presences;
  readonly #bound = new BoundObjects();
  readonly #departures: Departures;
  readonly #events: PlayerEvents;
  readonly #claimer: LeaseClaimer;

  constructor(env: OwnershipEnv, channel: TransferChannel, roster: Roster, listeners: WorldListeners) {
    const events = new PlayerEvents(channel, roster, listeners);
    const parts = {
      env,
      events,
      bound: this.#bound,
      presences: new Presences(env),
      seen: new SeenLeases(env),
      questions: new PlayerQuestions(env),
    };
    const leases = new PlayerLeases(parts);
    const claimer = new LeaseClaimer(parts, leases);
    this.leases = leases;
    this.presences = parts.presences;
    this.#departures = new Departures(env, { ...parts, leases });
    this.#events = events;
    this.#claimer = claimer;
    channel.on(TransferOp.Lease, (_from, [nodeId, user, token, isJoinOwed, ...numbers]) => {
      const [join = 0, latestJoin = 0, count = 0] = numbers.map((each) => Number(each) || 0);
      const stay = { peer: readPeerItems(nodeId, user), join, latestJoin, count };
      if (roster.isHost) leases.receive(stay, String(token), isJoinOwed === true);
    });
    roster.onChanged.push(() => {
      leases.fireOwedJoins();
      claimer.considerAll();
    });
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
    if (boundTo === undefined || isCharacter(authority)) return;
    this.#bound.add(boundTo, authority);
    this.leases.held(boundTo, authority);
    this.#departures.expect(boundTo);
  }

  /** An object has come from a host that is lost. */
  adopted(authority: Authority): void {
    const player = authority.boundTo === undefined ? undefined : this.leases.get(authority.boundTo);
    if (player?.avatar === authority) this.#departures.checkAdopted(player);
  }

  ended(authority: Authority): void {
    const { boundTo } = authority;
    if (boundTo === undefined || isCharacter(authority)) return;
    this.#bound.delete(boundTo, authority);
    this.leases.ended(boundTo, authority);
  }
}
