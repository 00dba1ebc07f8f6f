import { withRoom } from '../../base/arrays.js';
import type { Cell } from '../dynfilter/cell.js';

/** The changes of one watch that are due, as parallel lists. All watches use the same batch in turn. */
export class Batch {
  count = 0;
  slots = new Int32Array(0);
  /** The time to record as each slot's last sending, if its change is sent. */
  times = new Float64Array(0);
  /** Under a budget, changes of higher priority go first. A priority of infinity is never held back. */
  priorities = new Float64Array(0);
  sizes = new Int32Array(0);
  layers = new Int32Array(0);
  readonly cells: (Cell | undefined)[] = [];

  reset(room: number): void {
    this.count = 0;
    if (room <= this.slots.length) return;
    this.slots = withRoom(this.slots, room);
    this.times = withRoom(this.times, room);
    this.priorities = withRoom(this.priorities, room);
    this.sizes = withRoom(this.sizes, room);
    this.layers = withRoom(this.layers, room);
    while (this.cells.length < this.slots.length) this.cells.push(undefined);
  }

  /**
   * Keeps the entries of highest priority for as long as `bytes` last, but no entry larger than `largest`. Returns
   * whether any was left out.
   */
  trim(bytes: number, largest: number, sizeOf: (slot: number) => number): boolean {
    const { slots, times, priorities, layers, cells, count } = this;
    const order = Array.from({ length: count }, (_, i) => i).sort((a, b) => priorities[b] - priorities[a] || a - b);
    const taken: number[] = [];
    let left = bytes;
    for (const i of order) {
      const isForced = priorities[i] === Number.POSITIVE_INFINITY;
      if (!isForced && left <= 0) break;
      const size = isForced ? 0 : sizeOf(slots[i]);
      if (size > largest) continue;
      left -= size;
      taken.push(i);
    }
    // Back in the order of their slots, which keeps the records' heads short.
    for (const [to, from] of taken.sort((a, b) => a - b).entries()) {
      slots[to] = slots[from];
      times[to] = times[from];
      priorities[to] = priorities[from];
      layers[to] = layers[from];
      cells[to] = cells[from];
    }
    this.count = taken.length;
    return taken.length < count;
  }
}
