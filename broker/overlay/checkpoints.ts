// Checkpoints: points in one broker's stream of events, which other brokers can wait for.

import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import type { Poll, PolledPeer, Polls } from './polls.js';
import type { EventProgress } from './routing.js';

/** The point at which a broker had taken `count` events from its nodes. */
export type Checkpoint = readonly [brokerId: string, count: number];

/** What one broker tells another. All three only rise. */
interface Standing {
  /** The receiver has been sent all that it wants of the sender's events up to this count, ahead of this message. */
  readonly reached: number;
  /** The latest `reached` that the sender has had from the receiver. */
  readonly seen: number;
  /** Every peer of the sender has seen this count. */
  readonly confirmed: number;
}

interface Member {
  readonly peer: PolledPeer;
  heard: Standing;
  told: Standing;
}

const NOTHING: Standing = { reached: 0, seen: 0, confirmed: 0 };
/** How often peers are told of progress, while there is a checkpoint that some peer has not seen. */
const SYNC_MS = 20;

/** Sets this broker's checkpoints, and follows those of its peers. With none under way it sends nothing. */
export class Checkpoints {
  readonly #id: string;
  readonly #progress: () => EventProgress;
  readonly #changed: () => void;
  readonly #poll: Poll<readonly [brokerId: string, Standing], null>;
  readonly #sync: CoalescedTask;
  readonly #members = new Map<string, Member>();
  #latest = 0;
  #confirmed = 0;

  /** `changed` is called when `isPassed` or `isConfirmed` may give another answer. */
  constructor(brokerId: string, clock: Clock, polls: Polls, progress: () => EventProgress, changed: () => void) {
    this.#id = brokerId;
    this.#progress = progress;
    this.#changed = changed;
    this.#poll = polls.define('checkpoint', ([from, standing]) => this.#hear(from, standing));
    this.#sync = new CoalescedTask(clock, () => this.#tellPeers());
  }

  /** Sets a checkpoint after all the events that this broker has taken so far. */
  set(): Checkpoint {
    this.#latest = this.#progress().published;
    this.#sync.after(SYNC_MS);
    return [this.#id, this.#latest];
  }

  /** Whether nothing from before the checkpoint is still to come here. The loss of a peer brings a gap by itself. */
  isPassed([brokerId, count]: Checkpoint): boolean {
    return count <= (this.#members.get(brokerId)?.heard.reached ?? count);
  }

  /** Whether every broker has passed it. */
  isConfirmed([brokerId, count]: Checkpoint): boolean {
    return count <= (brokerId === this.#id ? this.#confirmed : (this.#members.get(brokerId)?.heard.confirmed ?? count));
  }

  /** The link to a peer is new or has restarted, so it has been told nothing. */
  greet(brokerId: string, peer: PolledPeer): void {
    this.#members.set(brokerId, { peer, heard: this.#members.get(brokerId)?.heard ?? NOTHING, told: NOTHING });
    this.#sync.after(SYNC_MS);
  }

  forget(brokerId: string): void {
    this.#members.delete(brokerId);
    this.#changed();
  }

  close(): void {
    this.#sync.cancel();
  }

  #hear(from: string, standing: Standing): void {
    const member = this.#members.get(from);
    if (!member) return;
    member.heard = standing;
    this.#sync.after(SYNC_MS);
    this.#changed();
  }

  #tellPeers(): void {
    const members = [...this.#members.values()];
    const confirmed = Math.max(this.#confirmed, Math.min(this.#latest, ...members.map(({ heard }) => heard.seen)));
    const arrived = Math.min(this.#latest, this.#progress().arrived);
    for (const member of members) {
      const { peer, heard, told } = member;
      // Events that have arrived are known to have reached only the peers that answer.
      const reached = Math.max(told.reached, peer.isDoubted ? confirmed : arrived);
      if (reached === told.reached && heard.reached === told.seen && confirmed === told.confirmed) continue;
      member.told = { reached, seen: heard.reached, confirmed };
      this.#poll.tell([this.#id, member.told], peer);
    }
    this.#confirmed = confirmed;
    if (confirmed < this.#latest) this.#sync.after(SYNC_MS);
    this.#changed();
  }
}
