// When each frame of a trace is played.
import { DEFAULT_FPS } from '../../tooling/parameters.js';
import { counted } from '../../tooling/table.js';
import type { Trace } from '../traces/types.js';

export interface Schedule {
  readonly fps: number;
  /** For each frame, from the start. */
  readonly dueMs: readonly number[];
  readonly totalMs: number;
  /** How many stretches are skipped, and how long they would have played. */
  readonly skips: number;
  readonly skippedMs: number;
}

/** An empty stretch that would play for longer than this is cut to `PAUSE_MS`. */
const LONG_MS = 5000;
const PAUSE_MS = 1000;
/** Nobody is taken to be present while all are silent for this long in the recording, and for so many usual intervals. */
const SILENCE_S = 600;
const SILENCE_INTERVALS = 100;

export function scheduleOf(
  trace: Trace,
  { speed, fps = trace.fps ?? DEFAULT_FPS }: { speed: number; fps?: number },
): Schedule {
  const { frames } = trace;
  const lastAt = new Map(frames.flatMap(({ samples }, at) => samples.map(({ id }) => [id, at])));
  const gapsS = frames.slice(1).map(({ frame }, at) => (frame - frames[at].frame) / fps);
  const usualS = gapsS.toSorted((a, b) => a - b)[(gapsS.length - 1) >> 1];
  const dueMs = [0];
  let [presentUntil, skips, skippedMs] = [0, 0, 0];
  for (const [at, gapS] of gapsS.entries()) {
    for (const { id } of frames[at].samples) presentUntil = Math.max(presentUntil, lastAt.get(id) as number);
    const gapMs = (1000 * gapS) / speed;
    const isEmpty = presentUntil === at || gapS > Math.max(SILENCE_S, SILENCE_INTERVALS * usualS);
    const isSkipped = isEmpty && gapMs > LONG_MS;
    dueMs.push(dueMs[at] + (isSkipped ? PAUSE_MS : gapMs));
    skips += Number(isSkipped);
    skippedMs += isSkipped ? gapMs - PAUSE_MS : 0;
  }
  return { fps, dueMs, totalMs: dueMs[gapsS.length], skips, skippedMs };
}

export function describeSchedule({ totalMs, skips, skippedMs }: Schedule): string {
  const skipped = `, skipping ${spanOf(skippedMs)} in ${skips === 1 ? 'one stretch' : `${skips} stretches`} with nobody present`;
  return `It will play for ${spanOf(totalMs)}${skips > 0 ? skipped : ''}${totalMs > 120_000 ? '; --speed makes that shorter' : ''}.`;
}

function spanOf(ms: number): string {
  const units = { day: 86_400_000, hour: 3_600_000, minute: 60_000, second: 1000 };
  const [name, unitMs] = Object.entries(units).find(([, each]) => ms >= 2 * each) ?? ['second', units.second];
  return ms < 1000 ? 'less than a second' : counted(Math.round(ms / unitMs), name);
}
