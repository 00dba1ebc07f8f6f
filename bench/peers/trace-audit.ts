import type { Replica, View } from '../../client-sdk/index.js';
import type { Trace } from '../traces/types.js';

/** Where a person was from this frame on, in steps of the precision. */
interface Place {
  readonly frame: number;
  readonly x: number;
  readonly y: number;
}

/** A view that shows a place more moves back than this has fallen behind, or shows one that never was. */
const LAG_MOVES = 64;

/** Holds every view of a trace's people against the file. It counts useful updates as the standard loads do. */
export class TraceAudit {
  /** Moves, first appearances included, times the others who had the mover in range. */
  owed = 0;
  /** Those of them that were shown. */
  useful = 0;
  /** Places at which their person had not been. */
  corrupt = 0;
  readonly #stepsPerUnit: number;
  readonly #range: number;
  /** Each person's moves so far. Staying put is none. */
  readonly #moves = new Map<string, Place[]>();
  /** For each frame so far, the places of those in it. */
  readonly #frames: Map<string, Place>[] = [];

  constructor(precision: number, range: number) {
    this.#stepsPerUnit = 1 / precision;
    this.#range = this.#steps(range);
  }

  /** Takes note of the next frame, before it is played. */
  add({ samples }: Trace['frames'][number]): void {
    const frame = this.#frames.length;
    const places = new Map(samples.map(({ id, x, y }) => [id, { frame, x: this.#steps(x), y: this.#steps(y) }]));
    this.#frames.push(places);
    for (const [id, place] of places) {
      const moves = this.#moves.get(id) ?? [];
      const last = moves.at(-1);
      if (last?.x === place.x && last.y === place.y) continue;
      moves.push(place);
      this.#moves.set(id, moves);
      for (const viewer of places.keys()) if (viewer !== id && this.#isOwed(viewer, place)) this.owed++;
    }
  }

  watch(view: View, viewer: string): void {
    const latest = new Map<string, number>();
    const see = ({ id, x, y }: Replica): void => {
      const [stepsX, stepsY] = [this.#steps(x), this.#steps(y)];
      const recent = this.#moves.get(id)?.slice(-LAG_MOVES);
      const place = recent?.findLast((each) => each.x === stepsX && each.y === stepsY);
      if (!place) this.corrupt++;
      else if (id !== viewer && place.frame > (latest.get(id) ?? -1)) {
        latest.set(id, place.frame);
        if (this.#isOwed(viewer, place)) this.useful++;
      }
    };
    view.on('enter', see).on('update', see);
  }

  #isOwed(viewer: string, { frame, x, y }: Place): boolean {
    const from = this.#frames[frame].get(viewer);
    return from !== undefined && Math.max(Math.abs(from.x - x), Math.abs(from.y - y)) <= this.#range;
  }

  #steps(position: number): number {
    return Math.round(position * this.#stepsPerUnit);
  }
}
