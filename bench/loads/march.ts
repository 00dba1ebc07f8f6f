import type { Scope } from '../scope.js';
import { Durations } from './durations.js';
import { STEP_MS } from './load.js';
import type { Paths } from './paths.js';
import type { Player } from './players.js';

/** The steps that are measured: `from` is included, `to` is not. */
export interface Window {
  readonly from: number;
  readonly to: number;
}

/** Moves players along their paths in real time, spread evenly over each step, and remembers when it did. */
export class March {
  readonly paths: Paths;
  readonly window: Window;
  /** How long after its time each measured move was made. If this is large, the nodes were the bottleneck. */
  readonly lateness = new Durations();
  /** Move number m is that of player m % players at step m / players. Step 0 is the spawn. */
  readonly #sentAtMs: Float64Array;
  #next: number;
  #startMs: number | undefined;

  constructor(paths: Paths, window: Window) {
    this.paths = paths;
    this.window = window;
    this.#sentAtMs = new Float64Array(paths.players * paths.steps);
    this.#next = paths.players;
  }

  isMeasured(step: number): boolean {
    return step >= this.window.from && step < this.window.to;
  }

  latestStep(player: number): number {
    return Math.floor((this.#next - 1 - player) / this.paths.players);
  }

  sentAtMs(step: number, player: number): number {
    return this.#sentAtMs[step * this.paths.players + player];
  }

  /** Makes every move of the steps before `step`, each when it is due. */
  async until(scope: Scope, players: readonly Player[], step: number): Promise<void> {
    const count = players.length;
    this.#startMs ??= performance.now() - STEP_MS;
    while (this.#next < step * count) {
      const dueMs = this.#startMs + (this.#next * STEP_MS) / count;
      if (dueMs > performance.now()) await scope.sleep(dueMs - performance.now());
      const [player, now] = [this.#next % count, performance.now()];
      const current = (this.#next - player) / count;
      this.#sentAtMs[this.#next++] = now;
      if (this.isMeasured(current)) this.lateness.record(now - dueMs);
      players[player].master.move(this.paths.poseAt(current, player));
      // Even when it is behind, each step gets a turn, in which its moves are sent and the sockets are read.
      if (player === count - 1) await scope.turn();
    }
  }
}
