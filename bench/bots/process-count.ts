// How many processes the bots get. What a bot costs depends on how many others it sees, so only the whole crowd can show it.
import { MAX_LATE_P99_MS } from '../loads/standards.js';

/** For a first guess. One core keeps up with about twice as many bots of `walk`. */
const BOTS_PER_PROCESS = 400;
/** A process needs help above the first share of a core, and above the second if its timers are late. */
const [BUSY, EASY] = [0.75, 0.5];

export interface ProcessLoad {
  readonly cores: number;
  readonly lateP99Ms: number;
}

export function firstProcessCount(bots: number, most: number): number {
  return Math.min(most, Math.ceil(bots / BOTS_PER_PROCESS));
}

/** Never fewer than there are. A process that is late while it idles waits for something that more processes would not give it. */
export function neededProcessCount(loads: readonly ProcessLoad[], most: number): number {
  const isShort = loads.some(({ cores, lateP99Ms }) => cores > (lateP99Ms > MAX_LATE_P99_MS ? EASY : BUSY));
  if (!isShort) return loads.length;
  // A process that is full shows only that it needs more than it has, so their number at least doubles.
  return Math.max(loads.length, Math.min(most, 2 * loads.length));
}
