import { basename } from 'node:path';
import { DEFAULT_FPS } from '../../tooling/parameters.js';
import { readTrace } from '../traces/index.js';
import { type Act, type Actor, peakOf, type Script, STEP_MS } from './script.js';

/** At the trace's peak, a halo holds as many players as one of the paper's would, were they spread evenly. */
const PLAYERS_IN_HALO = 0.02 * 128;
/** The map that is made for a trace is this many units across, whatever the trace's own. */
const SIDE = 500;

/** Each id of a trace is a player, who joins, walks in straight lines from sample to sample, and leaves. */
export async function tracedScript(file: string, mostSteps: number): Promise<Script> {
  const { frames, bounds, fps = DEFAULT_FPS } = await readTrace(file);
  const scale = SIDE / (Math.max(bounds.maxX - bounds.minX, bounds.maxY - bounds.minY) || 1);
  const [width, height] = [2 + scale * (bounds.maxX - bounds.minX), 2 + scale * (bounds.maxY - bounds.minY)];
  const actors = new Map<string, Actor & { acts: Act[] }>();
  let steps = 0;
  for (const { frame, samples } of frames) {
    const step = Math.round((1000 * (frame - frames[0].frame)) / fps / STEP_MS);
    if (step >= mostSteps) break;
    steps = step + 1;
    for (const sample of samples) {
      const to = { x: 1 + scale * (sample.x - bounds.minX), y: 1 + scale * (sample.y - bounds.minY) };
      const actor = actors.get(sample.id) ?? { firstStep: step, acts: [] };
      const [from = to, count] = [actor.acts.at(-1), steps - actor.firstStep - actor.acts.length];
      const heading = Math.atan2(to.y - from.y, to.x - from.x);
      actors.set(sample.id, actor);
      for (let i = 1; i <= count; i++) {
        const along = (axis: 'x' | 'y'): number => from[axis] + ((to[axis] - from[axis]) * i) / count;
        actor.acts.push({ x: along('x'), y: along('y'), heading, fires: false });
      }
    }
  }
  const halo = Math.sqrt((PLAYERS_IN_HALO * width * height) / peakOf({ actors: [...actors.values()] })) / 2;
  return {
    name: `the trace ${basename(file)}`,
    map: { width, height, walls: [] },
    halo,
    steps,
    actors: [...actors.values()],
    items: [],
  };
}
