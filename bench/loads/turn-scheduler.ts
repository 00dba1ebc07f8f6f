import type { Scope } from '../../tooling/scope.js';

/** Gives each player a turn in every step, in real time, with the turns spread evenly over the step. */
export class TurnScheduler {
  readonly #players: number;
  readonly #stepMs: number;
  /** Turn number t is that of player t % players at step t / players. Step 0 is the spawn. */
  #next: number;
  #startMs: number | undefined;

  constructor(players: number, stepMs: number) {
    this.#players = players;
    this.#stepMs = stepMs;
    this.#next = players;
  }

  latestStep(player: number): number {
    return Math.floor((this.#next - 1 - player) / this.#players);
  }

  /** Takes every turn of the steps before `end`, each when it is due, or as soon after as this process can. */
  async until(scope: Scope, end: number, act: (player: number, step: number, lateMs: number) => void): Promise<void> {
    const count = this.#players;
    this.#startMs ??= performance.now() - this.#stepMs;
    while (this.#next < end * count) {
      const dueMs = this.#startMs + (this.#next * this.#stepMs) / count;
      if (dueMs > performance.now()) await scope.sleep(dueMs - performance.now());
      const turn = this.#next++;
      act(turn % count, Math.floor(turn / count), performance.now() - dueMs);
      // Even when it is behind, each step gets a turn of the event loop, in which moves are sent and sockets are read.
      if (turn % count === count - 1) await scope.turn();
    }
  }
}
