// How avatars move in `bench a3`: at random, or as a trace recorded.
import type { Pose } from '../../../tooling/bots/walker.js';
import type { Trace } from '../../traces/index.js';
import { FRAME_MS } from '../drawing.js';
import { SteadyWalker } from '../steady-walker.js';

/** Who is where in each frame. Every call of `frames` gives the same. */
export interface Movement {
  readonly ids: readonly string[];
  /** No two avatars are farther apart along an axis. */
  readonly side: number;
  frames(): Iterable<ReadonlyMap<string, Pose>>;
}

const PAPER_SIDE = 750;

/** The paper's avatars also rest, but its server goes on sending them; ours sends only changes, so these never stop. */
export function roaming(avatars: number, durationMs: number): Movement {
  const ids = Array.from({ length: avatars }, (_, number) => String(number));
  return {
    ids,
    side: PAPER_SIDE,
    *frames() {
      // Each population has walks of its own, so that the populations are independent samples.
      const roamers = new Map(
        ids.map((id, number) => [id, new SteadyWalker(10_000 * avatars + number, [0, PAPER_SIDE]).settle()]),
      );
      for (let timeMs = 0; timeMs < durationMs; timeMs += FRAME_MS) {
        for (const roamer of roamers.values()) roamer.walk(FRAME_MS);
        yield roamers;
      }
    },
  };
}

/** Each frame shows the trace's latest samples. A trace has no headings, so an avatar faces the way that it last moved. */
export function recorded({ ids, frames, bounds }: Trace, fps: number, mostMs: number): Movement {
  const timeOf = (at: number): number => (1000 * (frames[at].frame - frames[0].frame)) / fps;
  const durationMs = Math.min(mostMs, timeOf(frames.length - 1) + FRAME_MS);
  return {
    ids,
    side: Math.max(bounds.maxX - bounds.minX, bounds.maxY - bounds.minY),
    *frames() {
      let poses = new Map<string, Pose>();
      for (let timeMs = 0, at = 0; timeMs < durationMs; timeMs += FRAME_MS) {
        while (at + 1 < frames.length && timeOf(at + 1) <= timeMs) at++;
        const before = poses;
        poses = new Map(frames[at].samples.map(({ id, x, y }) => [id, poseAfter(before.get(id), x, y)]));
        yield poses;
      }
    },
  };
}

function poseAfter(before: Pose | undefined, x: number, y: number): Pose {
  if (!before) return { x, y, heading: 0 };
  return x === before.x && y === before.y ? before : { x, y, heading: Math.atan2(y - before.y, x - before.x) };
}
