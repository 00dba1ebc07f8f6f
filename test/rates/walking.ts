import type { Sim } from '../../testing/index.js';

export const thing = (id: string, x = 0, y = 0) => ({ id, type: 'thing', x, y });

/** The times at which each object's updates fire. */
export function timesOf(sim: Sim, view): Record<string, number[]> {
  const times = {};
  view.on('update', ({ id, key }) => {
    times[id ?? key] ??= [];
    times[id ?? key].push(sim.now);
  });
  return times;
}

export const gapsIn = (times: number[]) => times.slice(1).map((time, i) => time - times[i]);

/** Changes every master, by a step that never repeats a recent position, once in each `stepMs`. */
export async function jiggle(sim: Sim, masters, forMs: number, stepMs = 50) {
  for (let ms = 0; ms < forMs; ms += stepMs) {
    for (const master of masters) master.move({ heading: master.heading + 0.01 });
    await sim.advance(stepMs);
  }
}
