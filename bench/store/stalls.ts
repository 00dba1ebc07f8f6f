// Runs a game loop, and measures how long the event loop is held up by anything but the game's own code.
import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { rounded } from '../../tooling/table.js';
import { Durations } from '../loads/durations.js';

/** Over the ticks of the game loop, of the longest stall in each. */
export interface Stalls {
  p50Ms: number | null;
  p99Ms: number | null;
  maxMs: number | null;
  /** Without the time in which the thread waited for a core. Only Linux tells that. */
  runningP99Ms: number | null;
  /** Over all stalls, not each tick's longest: the event loop's delay as it is usually given. */
  delayP99Ms: number | null;
}

export const TICK_MS = 20;
const PROBE_MS = 1;
/** Its second number is how long the thread has waited for a core, in ns. */
const SCHEDULER_STATS = '/proc/thread-self/schedstat';

/** A stall is how late a timer of 1 ms fires, less the time that `tick` has taken meanwhile. */
export async function measureStalls(tick: () => void, durationMs: number): Promise<Stalls> {
  const [file, text] = [existsSync(SCHEDULER_STATS) ? openSync(SCHEDULER_STATS, 'r') : undefined, Buffer.alloc(64)];
  const waitedMs = (): number =>
    file === undefined
      ? 0
      : Number(text.toString('latin1', 0, readSync(file, text, 0, text.length, 0)).split(' ')[1]) / 1e6;
  const [delays, stalls, running] = [new Durations(), new Durations(), new Durations()];
  let [probedMs, probedWaitMs, worstMs, worstRunningMs] = [performance.now(), waitedMs(), 0, 0];
  const probe = (): void => {
    const [nowMs, waitMs] = [performance.now(), waitedMs()];
    const stallMs = nowMs - probedMs - PROBE_MS;
    delays.record(stallMs);
    worstMs = Math.max(worstMs, stallMs);
    worstRunningMs = Math.max(worstRunningMs, stallMs - (waitMs - probedWaitMs));
    [probedMs, probedWaitMs] = [nowMs, waitMs];
  };
  const probing = setInterval(probe, PROBE_MS);
  const ticking = setInterval(() => {
    probe();
    stalls.record(worstMs);
    running.record(worstRunningMs);
    tick();
    [probedMs, probedWaitMs, worstMs, worstRunningMs] = [performance.now(), waitedMs(), 0, 0];
  }, TICK_MS);
  await sleep(durationMs);
  clearInterval(probing);
  clearInterval(ticking);
  if (file !== undefined) closeSync(file);
  const [p50Ms, p99Ms, maxMs] = [50, 99, 100].map((percentile) => rounded(stalls.percentileMs(percentile), 1));
  const delayP99Ms = rounded(delays.percentileMs(99), 1);
  return {
    p50Ms,
    p99Ms,
    maxMs,
    delayP99Ms,
    runningP99Ms: file === undefined ? null : rounded(running.percentileMs(99), 1),
  };
}
