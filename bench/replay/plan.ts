// Works out from a trace the default range, the precision, the frames at which views are checked, and who plays.
import type { Frame, Trace } from '../traces/types.js';

type Bounds = Trace['bounds'];

const MAX_CHECKPOINTS = 50;
/** Steps of precision across the range, or across the trace if that is smaller. */
const MIN_STEPS = 1000;
/** The farthest coordinate stays within this many steps, where whole numbers are still exact and compact. */
const MAX_STEPS = 2 ** 48;

function extentOf({ minX, minY, maxX, maxY }: Bounds): number {
  return Math.max(maxX - minX, maxY - minY);
}

/** A fifth of the trace's longer side, to one digit: in any unit, most views then hold some objects but not all. */
export function defaultRange(bounds: Bounds): number {
  return Number((extentOf(bounds) / 5).toPrecision(1)) || 1;
}

/** A power of two, since dividing by one is exact: the model and the product cannot round a position differently. */
export function precisionFor(bounds: Bounds, range: number): number {
  const wanted = Math.min(range, extentOf(bounds) || range) / MIN_STEPS;
  const finest = Math.max(range, ...Object.values(bounds).map(Math.abs)) / MAX_STEPS;
  return 2 ** Math.max(Math.floor(Math.log2(wanted)), Math.ceil(Math.log2(finest)));
}

/** Evenly spaced indexes into a trace's frames, the first and the last included. */
export function checkpointsOf(frameCount: number): Set<number> {
  const count = Math.min(MAX_CHECKPOINTS, frameCount);
  return new Set(Array.from({ length: count }, (_, at) => Math.round((at * (frameCount - 1)) / (count - 1 || 1))));
}

/**
 * The frames to play. If no checkpoint has two objects, no view would have anything to hold, so a bystander is added. It
 * stands where the latest object began.
 */
export function framesToPlay({ frames, ids }: Trace): { frames: Frame[]; hasBystander: boolean } {
  const checkpoints = [...checkpointsOf(frames.length)];
  const spans = new Map<string, [first: number, last: number]>();
  for (const [at, { samples }] of frames.entries())
    for (const { id } of samples) spans.set(id, [spans.get(id)?.[0] ?? at, at]);
  const all = [...spans.values()];
  if (checkpoints.some((at) => all.filter(([first, last]) => first <= at && at <= last).length > 1))
    return { frames, hasBystander: false };
  let id = 'bystander';
  while (ids.includes(id)) id += '+';
  let [place] = frames[0].samples;
  const withBystander = frames.map(({ frame, samples }, at) => {
    place = samples.find((sample) => spans.get(sample.id)?.[0] === at) ?? place;
    return { frame, samples: [...samples, { ...place, id }] };
  });
  return { frames: withBystander, hasBystander: true };
}
