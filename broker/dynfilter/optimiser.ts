// Chooses how much each cell is thinned, so that the cluster meets its quota.
import { type Cell, costAt } from './cell.js';

/** What one cell carried in the last unit, in bytes per millisecond and as if unthinned. */
export interface CellLoad {
  readonly topic: string;
  readonly cell: Cell;
  readonly objects: number;
  readonly demand: readonly number[];
}

/**
 * Each policy gives a cell a weight of 1 or more. A cell with a higher weight is thinned harder at the same pressure.
 */
export const POLICIES = {
  trivial: (_load: CellLoad): number => 1,
  /**
   * Equations 3 to 5 of the paper make a cell's ratio proportional to this weight. The paper's density is log2(S) for S
   * objects, which gives a lone object's cell no weight however much is still to be saved. So this uses log2(1 + S).
   */
  dynfilter({ demand, objects }: CellLoad): number {
    const all = demand.reduce((sum, bytes) => sum + bytes, 0);
    const low = all - demand[0];
    return (low > 0 ? all / low : 1) * Math.log2(1 + Math.max(1, objects));
  },
};

export type PolicyName = keyof typeof POLICIES;

const CURVE_POINTS = 49;

/**
 * The pressure at each point of a curve. Points lie closer together near zero, where heavily weighted cells reach
 * `maxRatio`.
 */
const pressureAt = (point: number): number => (point / (CURVE_POINTS - 1)) ** 2;

/**
 * The paper's load optimiser. One number, the pressure from 0 to 1, sets every cell's ratio in proportion to the cell's
 * weight, up to `maxRatio`. So what a cell at that cap cannot save falls to the other cells. Each broker shares a curve
 * of its bytes against the pressure, and all brokers find the same pressure from the sum of the curves. In that way the
 * quota goes to the brokers that have the demand.
 */
export class Optimiser {
  readonly loads: readonly CellLoad[];
  readonly #weights: readonly number[];
  readonly #maxRatio: number;

  constructor(loads: readonly CellLoad[], policy: PolicyName, maxRatio: number) {
    this.loads = loads;
    this.#weights = loads.map(POLICIES[policy]);
    this.#maxRatio = maxRatio;
  }

  /**
   * The bytes per millisecond that this broker would write at each point of pressure. `fixed` is the part that no
   * thinning removes.
   */
  curve(fixed: number): number[] {
    const curve = new Float64Array(CURVE_POINTS).fill(fixed);
    for (const [i, { demand }] of this.loads.entries()) {
      let bytes = 0;
      for (let point = 0, before = -1; point < CURVE_POINTS; point++) {
        const ratio = this.#ratioOf(i, pressureAt(point));
        if (ratio !== before) {
          bytes = demand[0];
          for (let layer = 1; layer < demand.length; layer++)
            bytes += demand[layer] * costAt(ratio, layer, demand.length);
        }
        before = ratio;
        curve[point] += bytes;
      }
    }
    return [...curve];
  }

  /**
   * Sets the cells' ratios, and returns their mean, weighted by each cell's demand in the layers that can be thinned.
   */
  apply(pressure: number): number {
    let [thinned, all] = [0, 0];
    for (const [i, { cell, demand }] of this.loads.entries()) {
      const low = demand.reduce((sum, bytes) => sum + bytes, -demand[0]);
      cell.setRatio(this.#ratioOf(i, pressure));
      thinned += low * cell.ratio;
      all += low;
    }
    return all > 0 ? Math.min(this.#maxRatio, thinned / all) : pressure * this.#maxRatio;
  }

  #ratioOf(i: number, pressure: number): number {
    return this.#maxRatio * Math.min(1, pressure * this.#weights[i]);
  }
}

export function sumOfCurves(curves: readonly (readonly number[])[]): number[] {
  return Array.from({ length: CURVE_POINTS }, (_, point) =>
    curves.reduce((sum, curve) => sum + (curve[point] ?? 0), 0),
  );
}

/** The least pressure at which the curve is down to `target`; 1 if there is none. */
export function pressureFor(curve: readonly number[], target: number): number {
  const point = curve.findIndex((bytes) => bytes <= target);
  if (point <= 0) return point === 0 ? 0 : 1;
  const share = (curve[point - 1] - target) / (curve[point - 1] - curve[point]);
  return pressureAt(point - 1) + share * (pressureAt(point) - pressureAt(point - 1));
}
