import { STEP_MS } from '../../tooling/bots/load.js';
import type { Pose } from '../../tooling/bots/walker.js';
import type { Scope } from '../../tooling/scope.js';
import { Durations } from './durations.js';
import type { Paths } from './paths.js';
import { TurnScheduler } from './turn-scheduler.js';

/** The steps that are measured: `from` is included, `to` is not. */
export interface MeasuredSteps {
  readonly from: number;
  readonly to: number;
}

/** Moves players along their paths in real time, spread evenly over each step, and remembers when it did. */
export class PathPlayback {
  readonly paths: Paths;
  readonly window: MeasuredSteps;
  /** How long after its time each measured move was made. If this is large, the nodes were the bottleneck. */
  readonly lateness = new Durations();
  /** Move number m is that of player m % players at step m / players. Step 0 is the spawn. */
  readonly #sentAtMs: Float64Array;
  readonly #scheduler: TurnScheduler;

  constructor(paths: Paths, window: MeasuredSteps) {
    this.paths = paths;
    this.window = window;
    this.#sentAtMs = new Float64Array(paths.players * paths.steps);
    this.#scheduler = new TurnScheduler(paths.players, STEP_MS);
  }

  isMeasured(step: number): boolean {
    return step >= this.window.from && step < this.window.to;
  }

  latestStep(player: number): number {
    return this.#scheduler.latestStep(player);
  }

  sentAtMs(step: number, player: number): number {
    return this.#sentAtMs[step * this.paths.players + player];
  }

  /** Makes every move of the steps before `step`, each when it is due. */
  until(scope: Scope, step: number, move: (player: number, pose: Pose, step: number) => void): Promise<void> {
    return this.#scheduler.until(scope, step, (player, current, lateMs) => {
      this.#sentAtMs[current * this.paths.players + player] = performance.now();
      if (this.isMeasured(current)) this.lateness.record(lateMs);
      move(player, this.paths.poseAt(current, player), current);
    });
  }
}
