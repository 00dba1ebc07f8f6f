// A step is what one move adds to a pose: four 16-bit integers, for x, y, heading and z. It is nearly always close to the
// step before, so only its difference from that, the residual, is sent.
import { withRoom } from '../../base/arrays.js';

/** What both ends of a connection expect the next step of each slot to be. All sums wrap round in 16 bits. */
export class Predictor {
  /** Four numbers for each slot: its last step. */
  steps = new Int16Array(8);
  /**
   * Thinned moves come at uneven times, so their steps are scaled by time. Two numbers for each slot: when it last moved,
   * and the milliseconds that that step took, or 0 if it is not scaled. Most connections have none.
   */
  times: Float64Array | undefined;
  /** The time of the Tick that is being read or written. */
  timeMs = 0;

  open(slot: number): void {
    this.steps = withRoom(this.steps, 4 * slot + 4);
    for (let c = 0; c < 4; c++) this.steps[4 * slot + c] = 0;
    if (this.times) this.scale(slot, 0);
  }

  /** The slot's last step ended now, and took `spanMs`. */
  scale(slot: number, spanMs: number): void {
    const times = withRoom(this.times ?? new Float64Array(), 2 * slot + 2);
    times[2 * slot] = this.timeMs;
    times[2 * slot + 1] = spanMs;
    this.times = times;
  }

  /** Call it once for each move. It returns `steps`, which then has the slot's prediction, and must be given the true step. */
  predict(slot: number): Int16Array {
    const { steps, times } = this;
    if (!times?.[2 * slot + 1]) return steps;
    const spanMs = this.timeMs - times[2 * slot];
    const factor = spanMs / times[2 * slot + 1];
    for (let at = 4 * slot; at < 4 * slot + 4; at++) steps[at] = Math.floor(steps[at] * factor + 0.5);
    this.scale(slot, spanMs);
    return steps;
  }
}

/** Two 16-bit integers are zigzagged and woven bit by bit into one varint, so that a pair four times as large costs one byte more. */
export function weave(x: number, y: number): number {
  return (spread((x << 1) ^ (x >> 31)) | (spread((y << 1) ^ (y >> 31)) << 1)) >>> 0;
}

/** The `x` of a woven pair. For its `y`, shift the pair right by one. */
export function unweave(woven: number): number {
  let bits = woven & 0x55555555;
  bits = (bits | (bits >> 1)) & 0x33333333;
  bits = (bits | (bits >> 2)) & 0x0f0f0f0f;
  bits = (bits | (bits >> 4)) & 0x00ff00ff;
  bits = (bits | (bits >> 8)) & 0xffff;
  return (bits >> 1) ^ -(bits & 1);
}

function spread(bits: number): number {
  let wide = (bits | (bits << 8)) & 0x00ff00ff;
  wide = (wide | (wide << 4)) & 0x0f0f0f0f;
  wide = (wide | (wide << 2)) & 0x33333333;
  return (wide | (wide << 1)) & 0x55555555;
}
