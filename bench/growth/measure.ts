// What one load costs, at a size and at ten times that size.
import { checkInvariants } from '../../base/invariant.js';
import { createSim } from '../../testing/sim.js';
import type { Progress } from '../../tooling/progress.js';
import { liveBytes } from '../processes/live-memory.js';
import { LOADS, type Load } from './loads.js';

export const FACTOR = 10;

export interface GrowthPlan {
  readonly load: string;
  readonly size: number;
  readonly rounds: number;
}

/** Of brokers and nodes together. */
export interface Cost {
  readonly size: number;
  readonly cpuMs: number;
  readonly bytes: number;
  readonly isDelivered: boolean;
}

export type Growth = readonly [small: Cost, large: Cost];

/** Runs `copies` simulations, one after another, keeps them all, and gives the mean. */
async function costOf(load: Load, size: number, copies: number): Promise<Cost> {
  const sims = Array.from({ length: copies }, () => createSim(load.options));
  checkInvariants(false);
  for (const sim of sims) await sim.settle();
  const bytesBefore = liveBytes();
  const cpuBefore = process.cpuUsage();
  let isDelivered = true;
  for (const sim of sims) isDelivered = (await load.run(sim, size)) && isDelivered;
  const { user, system } = process.cpuUsage(cpuBefore);
  const bytes = liveBytes() - bytesBefore;
  for (const sim of sims) await sim.close();
  return { size, cpuMs: (user + system) / 1000 / copies, bytes: bytes / copies, isDelivered };
}

/** Noise only adds time, and only takes from memory, as when what an earlier run left is freed during this one. */
function steadiest(costs: readonly Cost[]): Cost {
  return {
    size: costs[0].size,
    cpuMs: Math.min(...costs.map(({ cpuMs }) => cpuMs)),
    bytes: Math.max(...costs.map(({ bytes }) => bytes)),
    isDelivered: costs.every(({ isDelivered }) => isDelivered),
  };
}

/**
 * The small size is run ten times over, so that both sizes fill as much of the heap. One small run alone would fit in the
 * young generation, and pay nothing for collecting garbage.
 */
export async function measureGrowth({ load: name, size, rounds }: GrowthPlan, progress: Progress): Promise<Growth> {
  const load = LOADS[name];
  const [small, large]: Cost[][] = [[], []];
  // Compiling would otherwise count against the small size, and flatter the ratio.
  await costOf(load, size, FACTOR / 2);
  for (let round = 0; round < rounds; round++) {
    progress(name, round, rounds);
    small.push(await costOf(load, size, FACTOR));
    large.push(await costOf(load, FACTOR * size, 1));
  }
  return [steadiest(small), steadiest(large)];
}
