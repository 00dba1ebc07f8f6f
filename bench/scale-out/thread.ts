import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import { inThread } from '../processes/thread.js';
import type { ScaleOutPlan } from './population.js';
import type { SimulatedRun } from './simulated-run.js';

const ENTRY = new URL('./thread-main.js', import.meta.url);
/** Frames live for a moment of simulated time, but that is long in real time; with less room they would be promoted to the old heap. */
const YOUNG_MB = 192;

/** About twice what is needed: some for each player, and some for its entry at each broker. */
function heapMbFor({ brokers, players }: ScaleOutPlan): number {
  return 512 + Math.ceil((brokers * players * (50_000 + 600 * brokers)) / 2 ** 20);
}

export function simulateInThread(scope: Scope, plan: ScaleOutPlan, progress: Progress): Promise<SimulatedRun> {
  const resourceLimits = { maxOldGenerationSizeMb: heapMbFor(plan), maxYoungGenerationSizeMb: YOUNG_MB };
  return inThread(scope, ENTRY, { workerData: plan, resourceLimits }, progress);
}
