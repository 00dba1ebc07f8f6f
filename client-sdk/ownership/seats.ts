import type { Timer } from '../../base/clock.js';
import { type EarshotError, show } from '../../base/errors.js';
import { pack } from '../../protocol/codec/values.js';
import { unlessAtLimit } from '../../protocol/limits.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { Audience, dataField, dataOf, type Field } from '../../protocol/pubsub/fields.js';
import type { Holding } from '../../protocol/pubsub/pubsub.js';
import { handoverMs } from '../../protocol/world/calls.js';
import { worldTopic } from '../../protocol/world/topics.js';
import { NOWHERE } from '../world/presence.js';
import type { Tenure } from '../world/tenure.js';
import type { PeerLeaveReason } from '../world/types.js';
import { Say } from './courier.js';
import type { Hosting } from './hosting.js';
import { choose } from './roster.js';
import { newToken } from './wills.js';

/** A hidden field of the avatar: the token that takes its player's seat, and that player's user. */
const SEAT = 'seat';

interface Seat {
  readonly peer: Peer;
  readonly state: Holding;
  /** Whoever presents this takes the seat. */
  readonly token: string;
  /** It has been won, here or elsewhere, so `leave` is to fire for it. */
  isGreeted: boolean;
  /** No host listened for `join` then, so that fires as soon as one does, unless the player has an avatar by then. */
  isOwed: boolean;
  /** A listener of `join` has yet to finish, and may yet spawn an avatar. */
  isGreeting: boolean;
  /** The object that the seat goes with: the oldest one here that is bound to its player. */
  avatar: Tenure | undefined;
  /** Set once another host has the token. The seat is kept a while, so that it is never free. */
  leaving: Timer | undefined;
}

/**
 * The players that this host answers for. A seat is a state whose key is the player's node, so each player has one in the
 * whole cluster. Claiming a free one fires `join`. It goes where the avatar goes, so a player whose avatar is lost with
 * its host is greeted again, and no other is.
 */
export class Seats {
  /** How many players' listeners of `join` have yet to finish. */
  greetings = 0;
  readonly #hosting: Hosting;
  readonly #seats = new Map<string, Seat>();

  constructor(hosting: Hosting) {
    const peerOf = (nodeId: unknown, user: unknown): Peer =>
      Object.freeze({ nodeId: String(nodeId), user: user === null ? undefined : String(user) });
    this.#hosting = hosting;
    hosting.courier.on(Say.Seat, (_from, [nodeId, user, token, isOwed]) => {
      if (hosting.roster.isHost) this.claim(peerOf(nodeId, user), String(token)).isOwed = isOwed === true;
    });
    hosting.roster.listeners.push(() => {
      for (const seat of this.#seats.values()) this.#greet(seat);
    });
    hosting.courier.on(
      Say.Left,
      (_from, [nodeId, user, reason]) => void hosting.emit('leave', peerOf(nodeId, user), reason),
    );
  }

  get nodeIds(): string[] {
    return [...this.#seats].filter(([, { leaving }]) => !leaving).map(([nodeId]) => nodeId);
  }

  /** Those whose listeners of `join` have finished. The others stay, so that `join` fires again if this node closes first. */
  get settled(): string[] {
    return this.nodeIds.filter((nodeId) => !this.#seats.get(nodeId)?.isGreeting);
  }

  /** Seats that another host has yet to take up count too. */
  get size(): number {
    return this.#seats.size;
  }

  has(nodeId: string): boolean {
    return this.#seats.has(nodeId);
  }

  /** Without a token, the seat must be free, and `join` fires when it is won. */
  claim(peer: Peer, given?: string, avatar?: Tenure): Seat {
    const { world, players } = this.#hosting;
    const { client, site } = world;
    const [{ nodeId }, token, former] = [peer, newToken(client.clock), this.#seats.get(peer.nodeId)];
    const holder = { granted: () => this.#won(seat), lost: (error: EarshotError) => this.#lost(seat, error) };
    const init = { topic: worldTopic('seats', site.world), key: nodeId, pose: NOWHERE, fields: [], isOverhead: true };
    const state = client.hold({ ...init, holder, claim: { token: given, transferTokens: [token] } });
    const progress = { isGreeted: given !== undefined, isOwed: false, isGreeting: false };
    const seat: Seat = { peer, state, token, ...progress, avatar: undefined, leaving: undefined };
    if (former) this.#remove(former);
    this.#seats.set(nodeId, seat);
    if (seat.isGreeted) this.#attach(seat, avatar);
    players.expectPlayer(nodeId);
    return seat;
  }

  /** An object that is bound to a node has been spawned here, or has arrived. */
  held(nodeId: string, tenure: Tenure): void {
    const field = tenure.hidden?.dataFor(Audience.Holder).get(SEAT);
    const seat = this.#seats.get(nodeId);
    if (field && seat?.avatar !== tenure) {
      const [token, user] = dataOf(field) as unknown[];
      this.claim(Object.freeze({ nodeId, user: user === null ? undefined : String(user) }), String(token), tenure);
    } else if (seat?.isGreeted && !seat.avatar && !seat.leaving) this.#attach(seat, tenure);
  }

  ended(nodeId: string, tenure: Tenure, hasHeir: boolean): void {
    const seat = this.#seats.get(nodeId);
    if (seat?.avatar !== tenure) return;
    seat.avatar = undefined;
    if (hasHeir) this.#letGo(seat);
    else this.#attach(seat, undefined);
  }

  /** Hands over a seat that has no avatar to go with. */
  pass(nodeId: string, to: string): void {
    const seat = this.#seats.get(nodeId);
    if (!seat?.isGreeted || seat.avatar || seat.leaving) return;
    this.#hosting.courier.post(to, Say.Seat, nodeId, seat.peer.user ?? null, seat.token, seat.isOwed);
    this.#letGo(seat);
  }

  vacate(nodeId: string, reason: PeerLeaveReason): void {
    const { world, roster, courier } = this.#hosting;
    const seat = this.#seats.get(nodeId);
    if (!seat) return;
    this.#remove(seat);
    if (!seat.isGreeted || seat.leaving) return;
    const mourner =
      world.listeners('leave').length === 0 &&
      choose(
        nodeId,
        roster.others.filter(({ mourns }) => mourns),
      );
    if (mourner) courier.post(mourner.peer.nodeId, Say.Left, nodeId, seat.peer.user ?? null, reason);
    else void this.#hosting.emit('leave', seat.peer, reason);
  }

  #won(seat: Seat): void {
    if (!seat.isGreeted) {
      this.#attach(seat, undefined);
      seat.isGreeted = seat.isOwed = true;
    }
    this.#greet(seat);
  }

  /** Fires a `join` that is owed, or passes the seat to a host that listens for it. */
  #greet(seat: Seat): void {
    const { world, roster } = this.#hosting;
    const { peer } = seat;
    if (!seat.isOwed || seat.leaving) return;
    if (world.listeners('join').length === 0) {
      const greeters = roster.others.filter(({ greets }) => greets);
      const greeter = choose(peer.nodeId, greeters);
      if (greeter) this.pass(peer.nodeId, greeter.peer.nodeId);
      return;
    }
    seat.isOwed = false;
    seat.isGreeting = true;
    this.greetings++;
    void this.#hosting.emit('join', peer).then(() => {
      seat.isGreeting = false;
      this.greetings--;
    });
  }

  /** Another host has taken the player for one without an avatar, or has adopted this one. */
  #lost(seat: Seat, { code }: EarshotError): void {
    const { avatar, peer } = seat;
    this.#remove(seat);
    if (code === 'closed') return;
    // One that is on offer has been taken with its seat, as its own claim is about to tell.
    if (!avatar?.draft)
      avatar?.end(`another host has the player ${show(peer.nodeId)}`, 'superseded', avatar.master?.survive);
    this.#hosting.greeter.recheck(peer.nodeId);
  }

  #attach(seat: Seat, given: Tenure | undefined): void {
    const avatar = given ?? this.#hosting.bonds.of(seat.peer.nodeId)[0];
    const field: Field = dataField(SEAT, pack([seat.token, seat.peer.user ?? null]), Audience.Holder);
    seat.avatar = avatar;
    if (avatar) seat.isOwed = false;
    unlessAtLimit(() => avatar?.setFields([field]));
  }

  #letGo(seat: Seat): void {
    const { timers, world } = this.#hosting;
    seat.leaving = timers.after(handoverMs(world.client), () => this.#remove(seat));
  }

  #remove(seat: Seat): void {
    seat.leaving?.cancel();
    seat.state.delete();
    if (this.#seats.get(seat.peer.nodeId) === seat) this.#seats.delete(seat.peer.nodeId);
  }
}
