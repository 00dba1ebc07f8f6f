// Player leases. A lease is a state whose key is the player's node id, so one host in the cluster holds it, and that host
// answers for the player. Winning a free lease fires `join`. A lease goes wherever the player's avatar goes, so `join`
// fires again for a player whose avatar was lost, and for no other.
import type { Peer } from '../../../protocol/pubsub/events.js';
import type { Authority } from '../../world/authority.js';
import { readAvatar, type Stay } from './avatar-fields.js';
import { HostedPlayer, type PlayerContext, type PlayerPhase, supersede } from './hosted-player.js';
import { isBetterAvatar } from './seen-leases.js';

/** The players that this host answers for, each with its lease. */
export class PlayerLeases {
  readonly onHosted: ((nodeId: string) => void)[] = [];
  /** This host no longer answers for a player. */
  readonly onOver: ((nodeId: string) => void)[] = [];
  readonly #context: PlayerContext;
  readonly #players = new Map<string, HostedPlayer>();

  constructor(parts: Omit<PlayerContext, 'over'>) {
    this.#context = {
      ...parts,
      over: ({ peer }) => {
        this.#players.delete(peer.nodeId);
        for (const listener of this.onOver) listener(peer.nodeId);
      },
    };
    parts.seen.onChanged.push((nodeId) => this.#players.get(nodeId)?.lease.review());
    parts.env.client.onClosed(() => this.#players.clear());
  }

  get nodeIds(): string[] {
    return [...this.#players].filter(([, { phase }]) => phase !== 'handed-on').map(([nodeId]) => nodeId);
  }

  /** Those that may be passed on. One that is `joining` stays, so that `join` fires again if this node closes first. */
  get settled(): string[] {
    return this.nodeIds.filter((nodeId) => this.#players.get(nodeId)?.phase !== 'joining');
  }

  /** Leases that another host has yet to take up count too. */
  get size(): number {
    return this.#players.size;
  }

  get joiningCount(): number {
    return this.#context.events.joiningCount;
  }

  has(nodeId: string): boolean {
    return this.#players.has(nodeId);
  }

  get(nodeId: string): HostedPlayer | undefined {
    return this.#players.get(nodeId);
  }

  claimFree(peer: Peer, join: number): void {
    this.#host({ peer, join, latestJoin: join, count: 0 }, 'claiming', undefined, undefined);
  }

  /** Takes up a lease that another host has passed on with no avatar. */
  receive(stay: Stay, token: string, isJoinOwed: boolean): void {
    if (this.#players.get(stay.peer.nodeId)?.avatar) return;
    const player = this.#host(stay, isJoinOwed ? 'join-owed' : 'joined', undefined, token);
    player.takeAvatar();
  }

  /** Passes a lease to another host, unless it has an avatar to go with. */
  pass(nodeId: string, to: string): void {
    this.#players.get(nodeId)?.pass(to);
  }

  /** An object that is bound to a node has been spawned here, or has arrived, perhaps as its avatar. */
  held(nodeId: string, authority: Authority): void {
    const [present, brought] = [this.#players.get(nodeId), readAvatar(nodeId, authority)];
    if (present?.avatar === authority) return;
    if (brought) {
      this.#receiveAvatar(authority, ...brought);
      return;
    }
    present?.takeAvatar();
    const isSpare = present?.avatar !== authority && authority.address.generation === 0;
    if (!isSpare || !this.#context.events.takeAbandonedJoin(nodeId)) return;
    if (this.#isPlaying(nodeId)) this.#supersedeSoon(authority);
    else this.#context.env.timers.after(0, () => authority.end('its player has left', 'peer-left'));
  }

  ended(nodeId: string, authority: Authority): void {
    const player = this.#players.get(nodeId);
    if (player?.avatar === authority) player.avatarEnded(authority);
    else if (authority.master && authority.lostCode === 'id-taken') player?.spawnFailed(authority);
  }

  /** A host may have begun to listen for `join`. */
  fireOwedJoins(): void {
    for (const player of [...this.#players.values()]) player.fireJoinIfOwed();
  }

  #receiveAvatar(avatar: Authority, stay: Stay, token: string): void {
    const present = this.#players.get(stay.peer.nodeId);
    const rival = present?.avatar;
    if (rival && isBetterAvatar(present.rank, { ...stay, avatar: avatar.copy.key })) {
      present.rivalSeen(stay.latestJoin);
      this.#supersedeSoon(avatar);
      return;
    }
    const latestJoin = Math.max(stay.latestJoin, present?.latestJoin ?? 0);
    this.#host({ ...stay, latestJoin }, 'joined', avatar, token);
    if (rival) supersede(rival);
  }

  /** Once the code that has spawned or gained it has had its turn. */
  #supersedeSoon(avatar: Authority): void {
    this.#context.env.timers.after(0, () => supersede(avatar));
  }

  #isPlaying(nodeId: string): boolean {
    return this.#context.presences.byNode.get(nodeId)?.isPlayer === true;
  }

  #host(stay: Stay, phase: PlayerPhase, avatar: Authority | undefined, token: string | undefined): HostedPlayer {
    const { nodeId } = stay.peer;
    const player = new HostedPlayer(this.#context, stay, phase, avatar);
    this.#players.get(nodeId)?.end();
    this.#players.set(nodeId, player);
    player.lease.claim(token);
    for (const listener of this.onHosted) listener(nodeId);
    return player;
  }
}
