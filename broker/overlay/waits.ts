import { Chore, type Clock } from '../../protocol/clock.js';

interface Answerer {
  readonly inForce: number;
  isOverdue: boolean;
}

/** How long a peer may hold up a subscription. */
const PATIENCE_MS = 1000;

/** Tasks that wait for a version of the summary to be in force on every peer that answers. */
export class Waits {
  readonly #clock: Clock;
  readonly #peers: () => Iterable<Answerer>;
  readonly #timeout: Chore;
  /** Oldest first, and so by rising version. */
  #waiting: { version: number; dueAt: number; task: () => void }[] = [];

  constructor(clock: Clock, peers: () => Iterable<Answerer>) {
    this.#clock = clock;
    this.#peers = peers;
    this.#timeout = new Chore(clock, () => {
      const [oldest] = this.#waiting;
      for (const peer of peers()) peer.isOverdue ||= peer.inForce < oldest.version;
      this.check();
    });
  }

  /** The task may run at once. */
  add(version: number, task: () => void): void {
    if (version <= this.#inForce()) task();
    else {
      this.#waiting.push({ version, dueAt: this.#clock.now() + PATIENCE_MS, task });
      this.#timeout.after(PATIENCE_MS);
    }
  }

  check(): void {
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
    this.#waiting = [];
  }

  #inForce(): number {
    let least = Number.POSITIVE_INFINITY;
    for (const peer of this.#peers()) if (!peer.isOverdue) least = Math.min(least, peer.inForce);
    return least;
  }
}
