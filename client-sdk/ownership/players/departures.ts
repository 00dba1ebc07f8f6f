// Finds out whether a node that this one has lost sight of has gone, and then fires `leave` and ends its bound objects.
import type { Timer } from '../../../base/clock.js';
import { Recent } from '../../../base/recent.js';
import { Question } from '../../../protocol/ownership/players.js';
import { transferTimeoutMs } from '../../../protocol/ownership/transfer.js';
import type { PeerLeaveReason } from '../../world/types.js';
import type { OwnershipEnv } from '../environment.js';
import type { BoundObjects } from './bound-objects.js';
import type { HostedPlayer } from './hosted-player.js';
import type { PlayerLeases } from './leases.js';
import type { PlayerEvents } from './player-events.js';
import type { Presences } from './presences.js';
import type { PlayerQuestions } from './questions.js';

const MAX_REMEMBERED = 4096;
const LEAST_GRACE_MS = 1000;

type Absence =
  /** It was never seen, or this node was cut off itself, so it is given `graceMs` to appear. */
  | { readonly phase: 'expected'; readonly timer: Timer }
  /** The brokers are being asked. A witness saw the node close or stop playing while that concerned it. */
  | { readonly phase: 'asking'; readonly reason: PeerLeaveReason; readonly isWitness: boolean };

export interface DepartureParts {
  readonly presences: Presences;
  readonly questions: PlayerQuestions;
  readonly leases: PlayerLeases;
  readonly bound: BoundObjects;
  readonly events: PlayerEvents;
}

export class Departures {
  readonly #env: OwnershipEnv;
  readonly #parts: DepartureParts;
  /** Of the nodes that this one hosts, or has objects bound to. */
  readonly #absences = new Map<string, Absence>();
  /** Why nodes went out of sight, for an avatar that arrives after its player has gone. */
  readonly #missed = new Recent<string, PeerLeaveReason>(MAX_REMEMBERED);
  /** The join number for which `leave` last fired here. Brokers would let this host fire it again. */
  readonly #fired = new Recent<string, number>(MAX_REMEMBERED);

  constructor(env: OwnershipEnv, parts: DepartureParts) {
    const { presences, leases, bound } = parts;
    this.#env = env;
    this.#parts = parts;
    presences.onSeen.push((nodeId) => {
      const player = this.#absences.has(nodeId) && leases.get(nodeId);
      // Another host with a copy of the avatar may have had its verdict just before the player came back.
      if (player && player.latestJoin > 0) this.checkAdopted(player);
      this.#missed.delete(nodeId);
      this.#forget(nodeId);
      this.expect(nodeId);
    });
    presences.onMissed.push((nodeId, reason, isFresh) => {
      if (reason !== 'not-a-player') this.#missed.set(nodeId, reason);
      this.#ask(nodeId, reason, isFresh && reason !== 'unreachable' && leases.get(nodeId)?.phase !== 'handed-on');
    });
    leases.onHosted.push((nodeId) => this.expect(nodeId));
    env.client.onAttached.push(() => {
      for (const nodeId of [...bound.nodeIds, ...leases.nodeIds]) this.#expectAfresh(nodeId);
      // The broker that had the record may have gone without passing it on.
      parts.questions.tellFired(this.#fired.entries());
    });
    env.client.onClosing.push(() => this.#finishNow());
  }

  /** Makes sure that a node's departure is noticed, though it may have gone before it was ever seen here. */
  expect(nodeId: string): void {
    const { presences, leases } = this.#parts;
    const [presence, reason] = [presences.byNode.get(nodeId), this.#missed.get(nodeId)];
    if (this.#absences.has(nodeId)) return;
    if (presence) {
      if (!presence.isPlayer && leases.has(nodeId)) this.#ask(nodeId, 'not-a-player');
    } else if (reason) this.#ask(nodeId, reason);
    else {
      const { client, timers } = this.#env;
      const giveUp = (): void => {
        this.#absences.delete(nodeId);
        if (client.status === 'connected') this.#ask(nodeId, 'unreachable');
      };
      const timer = timers.after(Math.max(client.graceMs, LEAST_GRACE_MS), giveUp);
      this.#absences.set(nodeId, { phase: 'expected', timer });
      // A token that does not allow this watch does not allow the bound object either, and that refusal is reported.
      presences.open().catch(() => {});
    }
  }

  /**
   * A host may be lost after its `leave` was allowed, and before its standby hears that the avatar has ended. If the player
   * then comes back, nothing else would end that avatar, and neither `join` nor `leave` would fire for it again.
   */
  checkAdopted(player: HostedPlayer): void {
    const [{ leases, questions }, { nodeId }, join] = [this.#parts, player.peer, player.latestJoin];
    const isCurrent = (): boolean => leases.get(nodeId) === player && player.latestJoin === join;
    questions.ask({
      question: () => (isCurrent() ? { kind: Question.Adopted, nodeId, join, lostId: '' } : undefined),
      answered: (goesOn) => {
        if (!goesOn && isCurrent()) this.#depart(nodeId, 'unreachable', undefined);
      },
    });
  }

  /** After a reconnection: the time in which this node was cut off does not count against anyone. */
  #expectAfresh(nodeId: string): void {
    if (this.#absences.get(nodeId)?.phase === 'expected') this.#forget(nodeId);
    this.expect(nodeId);
  }

  #ask(nodeId: string, reason: PeerLeaveReason, isWitness = false): void {
    const { client } = this.#env;
    const { questions, leases } = this.#parts;
    const [absence, sinceMs] = [{ phase: 'asking', reason, isWitness } as const, client.clock.now()];
    const isCurrent = (): boolean => this.#absences.get(nodeId) === absence;
    /** The player for whom the last question said that this host would fire `leave`. */
    let leaver: HostedPlayer | undefined;
    this.#forget(nodeId);
    if (!this.#concerns(nodeId)) return;
    this.#absences.set(nodeId, absence);
    questions.ask({
      question: () => {
        if (isCurrent() && !this.#concerns(nodeId)) this.#forget(nodeId);
        if (!isCurrent()) return undefined;
        // `leave` fires where the avatar can be read, so a transfer that is under way is let finish.
        if (leases.get(nodeId)?.avatar?.transfer && client.clock.now() - sinceMs < transferTimeoutMs(client))
          return 'later';
        leaver = this.#leaverOf(nodeId);
        return { kind: questionFor(reason, isWitness), nodeId, join: leaver?.latestJoin ?? 0, lostId: '' };
      },
      answered: (isYes) => {
        // The brokers have noted a Yes, so no other host would fire `leave`, even if the player is back by now.
        if (leaver && isYes && !this.#hasFired(leaver)) this.#depart(nodeId, reason, leaver);
        else if (!isCurrent()) return;
        else if (this.#leaverOf(nodeId) !== leaver) this.#ask(nodeId, reason);
        else this.#depart(nodeId, reason, undefined);
      },
    });
  }

  /** The node is closing, and cannot wait for verdicts. Those who were seen to go have gone. */
  #finishNow(): void {
    const fired: [string, number][] = [];
    for (const [nodeId, absence] of [...this.#absences]) {
      if (absence.phase !== 'asking' || !absence.isWitness) continue;
      const leaver = this.#leaverOf(nodeId);
      if (leaver) fired.push([nodeId, leaver.latestJoin]);
      this.#depart(nodeId, absence.reason, leaver);
    }
    this.#parts.questions.tellFired(fired);
  }

  #depart(nodeId: string, reason: PeerLeaveReason, leaver: HostedPlayer | undefined): void {
    const { leases, bound, events } = this.#parts;
    this.#forget(nodeId);
    leases.get(nodeId)?.end();
    if (leaver) {
      if (leaver.latestJoin > 0) this.#fired.set(nodeId, leaver.latestJoin);
      events.fireLeave(leaver.peer, reason);
    }
    for (const authority of bound.of(nodeId)) authority.end('the node that it was bound to has left', 'peer-left');
  }

  #leaverOf(nodeId: string): HostedPlayer | undefined {
    const player = this.#parts.leases.get(nodeId);
    return player?.isOwedLeave && !this.#hasFired(player) ? player : undefined;
  }

  /** A player whom a released host greeted has no join number, and is known only by having been ended here. */
  #hasFired({ peer, latestJoin, phase }: HostedPlayer): boolean {
    return latestJoin > 0 ? latestJoin <= (this.#fired.get(peer.nodeId) ?? 0) : phase === 'over';
  }

  #concerns(nodeId: string): boolean {
    return this.#parts.leases.has(nodeId) || this.#parts.bound.of(nodeId).length > 0;
  }

  #forget(nodeId: string): void {
    const absence = this.#absences.get(nodeId);
    if (absence?.phase === 'expected') absence.timer.cancel();
    this.#absences.delete(nodeId);
  }
}

/** A host that was no witness may have a copy of an avatar whose other copy has had its `leave` beyond a partition. */
function questionFor(reason: PeerLeaveReason, isWitness: boolean): Question {
  if (reason === 'not-a-player') return isWitness ? Question.Stopped : Question.StoppedEarlier;
  return isWitness ? Question.Closed : Question.Missing;
}
