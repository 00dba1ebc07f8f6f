import type { BrokerWatch } from './watch.js';

/**
 * The order in which one feed's awake watches are served. A round serves each watch that was awake when it began, once.
 * It usually takes one tick, and takes more for a node that is past its share. A watch that wakes meanwhile waits for
 * the next round, so none is served twice while another waits.
 */
export class Rotation {
  /** The present round, of which those from `#at` on have yet to be served. */
  #round: BrokerWatch[] = [];
  #at = 0;
  #next: BrokerWatch[] = [];

  get isMidRound(): boolean {
    return this.#at < this.#round.length;
  }

  /** How many watches wait, in this round or for the next. */
  get size(): number {
    return this.#round.length - this.#at + this.#next.length;
  }

  /** The watch that the next round begins with. */
  get first(): BrokerWatch | undefined {
    return this.#next.length > 0 ? this.#next[0] : undefined;
  }

  add(watch: BrokerWatch): void {
    this.#next.push(watch);
  }

  /** Begins a round, unless one is under way. Returns whether it did. */
  begin(): boolean {
    if (this.isMidRound) return false;
    const spare = this.#round;
    this.#round = this.#next;
    this.#next = spare;
    return true;
  }

  /** The next watch of the round. Call it only in mid-round. */
  take(): BrokerWatch {
    const round = this.#round;
    const watch = round[this.#at++];
    if (this.#at < round.length) return watch;
    // Popping keeps the array's room, which setting its length would give up.
    while (round.length > 0) round.pop();
    this.#at = 0;
    return watch;
  }

  /** The watches that still wait miss this tick's changes, so each must sweep when its turn comes. */
  putOff(): void {
    for (let i = this.#at; i < this.#round.length; i++) this.#round[i].mustSweep = true;
    for (const watch of this.#next) watch.mustSweep = true;
  }

  /** Forgets the watches that are not in `open`. The rest of the round is served first in the next. */
  restart(open: ReadonlySet<BrokerWatch>): void {
    this.#next = [...this.#round.slice(this.#at), ...this.#next].filter((watch) => open.has(watch));
    this.#round = [];
    this.#at = 0;
  }

  /** A receiver that is never written to must not pile up the watches that it closes. */
  prune(open: ReadonlySet<BrokerWatch>): void {
    if (this.#next.length > 64 + 2 * open.size) this.#next = this.#next.filter((watch) => open.has(watch));
  }
}
