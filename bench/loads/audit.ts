import type { Replica, View } from '../../client-sdk/index.js';
import { Durations } from './durations.js';
import { RANGE } from './load.js';
import type { March } from './march.js';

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
  readonly #march: March;
  readonly #checked = new Map<number, Checked>();

  constructor(march: March) {
    this.#march = march;
  }

  watch(view: Pick<View, 'on'>, viewer: number): void {
    const march = this.#march;
    const { paths } = march;
    const [steps, held] = [new Int32Array(paths.players).fill(-1), new Uint8Array(paths.players)];
    this.#checked.set(viewer, { steps, held });
    const see = (object: Replica): void => {
      const mover = Number(object.id);
      if (mover === viewer) return;
      const step = paths.stepOf(mover, object, march.latestStep(mover));
      held[mover] = 1;
      if (step < 0) this.corrupt++;
      if (step <= steps[mover]) return;
      steps[mover] = step;
      if (!march.isMeasured(step) || paths.distance(step, viewer, mover) > RANGE) return;
      this.useful++;
      this.ages.record(performance.now() - march.sentAtMs(step, mover));
    };
    view.on('enter', see);
    view.on('update', see);
    view.on('leave', ({ id }) => {
      held[Number(id)] = 0;
    });
  }

  /** Looks at every checked view as it stands now. */
  inspect(): void {
    const march = this.#march;
    for (const [viewer, { steps, held }] of this.#checked) {
      for (let other = 0; other < held.length; other++) {
        if (other === viewer) continue;
        const distance = march.paths.distance(march.latestStep(viewer), viewer, other);
        if (distance > RANGE + MARGIN) this.ghosts += held[other];
        if (distance > RANGE - MARGIN) continue;
        this.checks++;
        if (!held[other] || march.latestStep(other) - steps[other] > LAG_STEPS) this.stale++;
      }
    }
  }
}
