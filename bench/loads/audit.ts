import type { Replica, View } from '../../client-sdk/index.js';
import { RANGE } from '../../tooling/bots/load.js';
import type { Pose } from '../../tooling/bots/walker.js';
import { Durations } from './durations.js';
import type { PathPlayback } from './path-playback.js';

/** Steps by which a replica may trail, and how far two players can part in that time and one step more. */
const LAG_STEPS = 2;
const MARGIN = 2 * (LAG_STEPS + 1);

interface Checked {
  /** For each other player, the latest step seen. */
  readonly steps: Int32Array;
  readonly held: Uint8Array;
}

/** Holds what some players' views say against the true paths. */
export class Audit {
  readonly ages = new Durations();
  /** Measured moves that reached a checked player who had the mover in range. */
  useful = 0;
  /** Poses that their player never had. */
  corrupt = 0;
  /** Pairs well within range at an inspection, and those of them that were absent or trailing. */
  checks = 0;
  stale = 0;
  /** Pairs well out of range at an inspection, but still held. */
  ghosts = 0;
  readonly #playback: PathPlayback;
  readonly #checked = new Map<number, Checked>();

  constructor(playback: PathPlayback) {
    this.#playback = playback;
  }

  watch(view: Pick<View, 'on'>, viewer: number): void {
    const { see, lose } = this.witness(viewer);
    const seeReplica = (object: Replica): number => see(Number(object.id), object);
    view.on('enter', seeReplica);
    view.on('update', seeReplica);
    view.on('leave', ({ id }) => lose(Number(id)));
  }

  /** Returns the callbacks by which a client of any server reports what it sees. `see` returns the step at which another player had that pose, or -1. */
  witness(viewer: number): { see(mover: number, pose: Pose): number; lose(mover: number): void } {
    const playback = this.#playback;
    const { paths } = playback;
    const [steps, held] = [new Int32Array(paths.players).fill(-1), new Uint8Array(paths.players)];
    this.#checked.set(viewer, { steps, held });
    return {
      see: (mover, pose) => {
        if (mover === viewer) return -1;
        const step = paths.stepOf(mover, pose, playback.latestStep(mover));
        held[mover] = 1;
        if (step < 0) this.corrupt++;
        if (step <= steps[mover]) return step;
        steps[mover] = step;
        if (!playback.isMeasured(step) || paths.distance(step, viewer, mover) > RANGE) return step;
        this.useful++;
        this.ages.record(performance.now() - playback.sentAtMs(step, mover));
        return step;
      },
      lose(mover) {
        held[mover] = 0;
      },
    };
  }

  /** Looks at every checked view as it stands now. */
  inspect(): void {
    const playback = this.#playback;
    for (const [viewer, { steps, held }] of this.#checked) {
      for (let other = 0; other < held.length; other++) {
        if (other === viewer) continue;
        const distance = playback.paths.distance(playback.latestStep(viewer), viewer, other);
        if (distance > RANGE + MARGIN) this.ghosts += held[other];
        if (distance > RANGE - MARGIN) continue;
        this.checks++;
        if (!held[other] || playback.latestStep(other) - steps[other] > LAG_STEPS) this.stale++;
      }
    }
  }
}
