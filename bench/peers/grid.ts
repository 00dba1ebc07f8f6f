import { worldSide } from '../../tooling/bots/load.js';
import { SCALE } from '../loads/standards.js';
import { VIEW } from './common.js';
import type { BenchEntry } from './server-adapter.js';

const CELL = VIEW / 2;

/** The interest management that Colyseus and nengi are given: a grid over typed arrays, sorted afresh by counting at each tick. */
export class InterestGrid {
  readonly found: Int32Array;
  readonly #x: Int32Array;
  readonly #y: Int32Array;
  readonly #isLive: Uint8Array;
  readonly #width: number;
  readonly #starts: Int32Array;
  readonly #cells: Int32Array;
  readonly #sorted: Int32Array;

  constructor({ load, players }: BenchEntry) {
    this.found = new Int32Array(players + 1);
    this.#x = new Int32Array(players);
    this.#y = new Int32Array(players);
    this.#isLive = new Uint8Array(players);
    this.#width = Math.floor((worldSide(load, players) * SCALE) / CELL) + 2;
    this.#starts = new Int32Array(this.#width ** 2 + 1);
    this.#cells = new Int32Array(players);
    this.#sorted = new Int32Array(players);
  }

  move(id: number, x: number, y: number): void {
    this.#x[id] = x;
    this.#y[id] = y;
    this.#isLive[id] = 1;
  }

  rebuild(): void {
    const [starts, cells, isLive] = [this.#starts.fill(0), this.#cells, this.#isLive];
    for (let id = 0; id < cells.length; id++) {
      cells[id] = ((this.#y[id] / CELL) | 0) * this.#width + ((this.#x[id] / CELL) | 0);
      starts[cells[id]] += isLive[id];
    }
    for (let cell = 1; cell < starts.length; cell++) starts[cell] += starts[cell - 1];
    for (let id = 0; id < cells.length; id++) if (isLive[id]) this.#sorted[--starts[cells[id]]] = id;
  }

  /** Puts the others that `id` has in view into `found`, and returns how many they are. */
  query(id: number): number {
    const { found } = this;
    const xs = this.#x;
    const ys = this.#y;
    const width = this.#width;
    const sorted = this.#sorted;
    const column = (xs[id] / CELL) | 0;
    const row = (ys[id] / CELL) | 0;
    const left = xs[id] - VIEW;
    const top = ys[id] - VIEW;
    let count = 0;
    for (let at = Math.max(0, row - 2); at <= Math.min(width - 1, row + 2); at++) {
      const end = this.#starts[at * width + Math.min(width - 1, column + 2) + 1];
      for (let index = this.#starts[at * width + Math.max(0, column - 2)]; index < end; index++) {
        const other = sorted[index];
        found[count] = other;
        count += +((xs[other] - left) >>> 0 <= 2 * VIEW) & +((ys[other] - top) >>> 0 <= 2 * VIEW) & +(other !== id);
      }
    }
    return count;
  }
}
