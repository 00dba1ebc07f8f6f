// Waiting for peers to act on this broker's summary.

import type { Clock, Timer } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';

interface AwaitedPeer {
  /** The version that the peer has acted on. */
  readonly inForce: number;
  /** True if the peer has let a wait time out, so it is not waited for. */
  isOverdue: boolean;
}

/** How long a peer may delay a subscription. */
const PATIENCE_MS = 1000;

/** Tasks that wait for a version of the summary to be in force on every peer that answers. */
export class Waits {
  readonly #clock: Clock;
  readonly #peers: () => Iterable<AwaitedPeer>;
  readonly #patienceMs: number;
  readonly #timeout: CoalescedTask;
  readonly #check: CoalescedTask;
  readonly #delays = new Set<Timer>();
  /** Oldest first, and so by rising version. */
  #waiting: { version: number; dueAt: number; task: () => void }[] = [];

  /** The `onLate` of each task that ran without waiting for some peer, with the version that this peer must reach. */
  readonly #late = new Map<() => void, number>();

  constructor(clock: Clock, peers: () => Iterable<AwaitedPeer>, patienceMs = PATIENCE_MS) {
    this.#clock = clock;
    this.#patienceMs = patienceMs;
    this.#peers = peers;
    this.#check = new CoalescedTask(clock, () => this.check());
    this.#timeout = new CoalescedTask(clock, () => {
      const [oldest] = this.#waiting;
      for (const peer of peers()) peer.isOverdue ||= peer.inForce < oldest.version;
      this.check();
    });
  }

  /**
   * The task may run at once. If it runs without waiting for some peer, `onLate` is called when that peer has the
   * version too.
   */
  add(version: number, task: () => void, onLate?: () => void): void {
    const run = (): void => {
      if (onLate && version > this.#inForce(true)) this.#late.set(onLate, version);
      task();
    };
    if (version <= this.#inForce()) run();
    else {
      this.#waiting.push({ version, dueAt: this.#clock.now() + this.#patienceMs, task: run });
      this.#timeout.after(this.#patienceMs);
    }
  }

  delay(delayMs: number, task: () => void): void {
    const timer: Timer = this.#clock.after(delayMs, () => {
      this.#delays.delete(timer);
      task();
    });
    this.#delays.add(timer);
  }

  /** A version that no answering peer was sent is in force with no acknowledgement. */
  checkSoon(): void {
    if (this.#waiting.length + this.#late.size > 0) this.#check.soon();
  }

  check(): void {
    const everywhere = this.#inForce(true);
    for (const [onLate, version] of this.#late) if (version <= everywhere && this.#late.delete(onLate)) onLate();
    const inForce = this.#inForce();
    const due = this.#waiting.filter(({ version }) => version <= inForce);
    if (due.length === 0) return;
    this.#waiting = this.#waiting.slice(due.length);
    this.#timeout.cancel();
    if (this.#waiting.length > 0) this.#timeout.after(Math.max(0, this.#waiting[0].dueAt - this.#clock.now()));
    for (const { task } of due) task();
  }

  close(): void {
    this.#timeout.cancel();
    this.#check.cancel();
    for (const timer of this.#delays) timer.cancel();
    this.#waiting = [];
  }

  #inForce(countsOverdue = false): number {
    let least = Number.POSITIVE_INFINITY;
    for (const peer of this.#peers()) if (countsOverdue || !peer.isOverdue) least = Math.min(least, peer.inForce);
    return least;
  }
}
