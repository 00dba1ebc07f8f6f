// One player, on the host that answers for it. `docs/players.md` has these phases, and what leads from each to the next.
import type { Timer } from '../../../base/clock.js';
import { show } from '../../../base/errors.js';
import { invariant, isChecking } from '../../../base/invariant.js';
import { Question } from '../../../protocol/ownership/players.js';
import { transferTimeoutMs } from '../../../protocol/ownership/transfer.js';
import type { Peer } from '../../../protocol/pubsub/events.js';
import type { Authority } from '../../world/authority.js';
import type { OwnershipEnv } from '../environment.js';
import { markAvatar, type Stay } from './avatar-fields.js';
import type { BoundObjects } from './bound-objects.js';
import { Lease, type LeaseHolder } from './lease.js';
import type { PlayerEvents } from './player-events.js';
import type { Presences } from './presences.js';
import type { PlayerQuestions } from './questions.js';
import type { AvatarRank, SeenLeases } from './seen-leases.js';

export type PlayerPhase = keyof typeof NEXT_PHASES;

/** Any phase may also lead to `over`. */
const NEXT_PHASES = {
  /** The brokers have allowed a `join`, and the lease has yet to be granted. The game has not heard of the player. */
  claiming: ['join-owed'],
  /** `join` is to fire as soon as a host listens for it, unless the player has an avatar by then. */
  'join-owed': ['joining', 'joined', 'avatar-lost', 'handed-on'],
  /** A listener of `join` has yet to finish, and may yet spawn an avatar. */
  joining: ['joined', 'avatar-lost', 'handed-on'],
  /** Only `leave` is still to fire. */
  joined: ['avatar-lost', 'handed-on'],
  /** Another object has won the avatar's id. `join` fires again if no avatar of the player turns up, and the id is free. */
  'avatar-lost': ['join-owed', 'joined'],
  /** Another host has the token. The lease is kept a while longer, so that it is never free in between. */
  'handed-on': [],
  over: [],
} as const;

/** Time for the host that has won an avatar's id to take the lease too. */
export const TAKE_UP_MS = 1000;

/** What the hosted players of one world share. */
export interface PlayerContext {
  readonly env: OwnershipEnv;
  readonly seen: SeenLeases;
  readonly presences: Presences;
  readonly bound: BoundObjects;
  readonly events: PlayerEvents;
  readonly questions: PlayerQuestions;
  over(player: HostedPlayer): void;
}

export class HostedPlayer implements Stay, LeaseHolder {
  readonly peer: Peer;
  readonly lease: Lease;
  join: number;
  latestJoin: number;
  count: number;
  /** The object that the lease goes with: the oldest one here that is bound to the player. */
  avatar: Authority | undefined;
  readonly #context: PlayerContext;
  #phase: PlayerPhase;
  /** The avatar's id, also for a while after it has gone to another host. */
  #avatarId: string | undefined;
  #timer: Timer | undefined;

  constructor(context: PlayerContext, stay: Stay, phase: PlayerPhase, avatar: Authority | undefined) {
    this.#context = context;
    this.#phase = phase;
    this.peer = stay.peer;
    this.join = stay.join;
    this.latestJoin = stay.latestJoin;
    this.count = stay.count;
    this.avatar = avatar;
    this.#avatarId = avatar?.copy.key;
    this.lease = new Lease(context.env, context.seen, stay.peer.nodeId, this);
  }

  get phase(): PlayerPhase {
    return this.#phase;
  }

  get rank(): AvatarRank {
    return { join: this.join, count: this.count, avatar: this.#avatarId };
  }

  get isOwedLeave(): boolean {
    return this.#phase !== 'claiming' && this.#phase !== 'handed-on';
  }

  /** Makes the oldest object here that is bound to the player its avatar, if it lacks one. */
  takeAvatar(): void {
    const [avatar] = this.#context.bound.of(this.peer.nodeId);
    if (!avatar || this.avatar || !this.isOwedLeave) return;
    this.#attach(avatar);
    if (this.#phase === 'join-owed' || this.#phase === 'avatar-lost') this.#enter('joined');
  }

  avatarEnded({ hasSuccessor, lostCode, copy }: Authority): void {
    this.avatar = undefined;
    if (hasSuccessor && !this.lease.isContested) {
      this.handOn();
      return;
    }
    this.#avatarId = undefined;
    if (hasSuccessor) this.end();
    else if (lostCode === 'superseded' || lostCode === 'id-taken') this.#avatarLost(copy.key);
    else if (lostCode === undefined) this.takeAvatar();
    this.lease.publish();
  }

  /** An object whose id this very node holds is never listed, so it has not become the avatar that it was meant to be. */
  spawnFailed({ copy }: Authority): void {
    if (!this.avatar && (this.#phase === 'joining' || this.#phase === 'joined')) this.#avatarLost(copy.key);
  }

  handOn(): void {
    const { client, timers } = this.#context.env;
    this.#enter('handed-on');
    this.#timer = timers.after(transferTimeoutMs(client), () => this.end());
  }

  /** If this host does not listen for `join`, the lease goes to one that does. */
  fireJoinIfOwed(): void {
    const { events } = this.#context;
    if (this.#phase !== 'join-owed') return;
    if (events.hearsJoin) {
      this.#enter('joining');
      void events.fireJoin(this.peer).then(() => this.#phase === 'joining' && this.#enter('joined'));
    } else {
      const other = events.otherHostFor(this.peer.nodeId);
      if (other !== undefined) this.pass(other);
    }
  }

  /** Gives the player to another host, unless it has an avatar to go with. */
  pass(to: string): void {
    if (this.avatar || !this.isOwedLeave) return;
    if (this.#phase === 'avatar-lost') this.end();
    else {
      this.#context.events.passLease(to, this, this.lease.token, this.#phase === 'join-owed');
      this.handOn();
    }
  }

  end(): void {
    if (this.#phase === 'over') return;
    if (this.#phase === 'joining' && this.count === 0) this.#context.events.abandonJoin(this.peer.nodeId);
    this.#enter('over');
    this.lease.release();
    this.#context.over(this);
  }

  granted(): void {
    if (this.#phase === 'claiming') {
      const [avatar] = this.#context.bound.of(this.peer.nodeId);
      if (avatar) this.#attach(avatar);
      this.#enter('join-owed');
    }
    this.fireJoinIfOwed();
  }

  renewed(): void {
    if (this.avatar) markAvatar(this.avatar, this, this.lease.token);
  }

  rivalSeen(join: number): void {
    if (join <= this.latestJoin) return;
    this.latestJoin = join;
    this.renewed();
  }

  beaten(): void {
    const { avatar } = this;
    this.end();
    if (avatar) supersede(avatar);
  }

  #attach(avatar: Authority): void {
    this.avatar = avatar;
    this.#avatarId = avatar.copy.key;
    this.count++;
    this.renewed();
    this.lease.publish();
  }

  #avatarLost(lostId: string): void {
    const { env, questions } = this.#context;
    const question = { kind: Question.Join, nodeId: this.peer.nodeId, join: 0, lostId };
    this.#enter('avatar-lost');
    const timer = env.timers.after(TAKE_UP_MS, () =>
      questions.ask({
        question: () => (this.#timer === timer ? question : undefined),
        answered: (_isYes, join) => this.#timer === timer && this.#joinAgain(join),
      }),
    );
    this.#timer = timer;
  }

  #joinAgain(join: number): void {
    this.join = this.latestJoin = join;
    this.count = 0;
    this.lease.publish();
    this.#enter('join-owed');
    this.fireJoinIfOwed();
  }

  #enter(phase: PlayerPhase): void {
    if (isChecking) {
      const allowed: readonly PlayerPhase[] = NEXT_PHASES[this.#phase];
      invariant(phase === 'over' || allowed.includes(phase), `a player may go from ${this.#phase} to ${phase}`);
    }
    this.#timer?.cancel();
    this.#timer = undefined;
    this.#phase = phase;
  }
}

/** Ends an avatar that has lost to another of the same player. */
export function supersede(avatar: Authority): void {
  avatar.end(`the player ${show(avatar.boundTo)} has another avatar`, 'superseded');
}
