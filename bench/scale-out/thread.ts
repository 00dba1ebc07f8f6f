import { Worker } from 'node:worker_threads';
import { EarshotError } from '../../base/errors.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import type { ScaleOutPlan } from './population.js';
import type { SimulatedRun } from './simulated-run.js';

export type News =
  { progress: Parameters<Progress> } | { run: SimulatedRun } | { error: { code: string; message: string } };

const ENTRY = new URL('./thread-main.js', import.meta.url);
/** Frames live for a moment of simulated time, but that is long in real time; with less room they would be promoted to the old heap. */
const YOUNG_MB = 192;

/** About twice what is needed: some for each player, and some for its entry at each broker. */
function heapMbFor({ brokers, players }: ScaleOutPlan): number {
  return 512 + Math.ceil((brokers * players * (50_000 + 600 * brokers)) / 2 ** 20);
}

/**
 * Runs a simulation in a thread. There it has a heap of the size that it needs, whatever Node's own limit, and gives all of
 * it back at the end; and this thread stays free to draw progress and to hear a signal.
 */
export function simulateInThread(outer: Scope, plan: ScaleOutPlan, progress: Progress): Promise<SimulatedRun> {
  return outer.within((scope) => {
    const resourceLimits = { maxOldGenerationSizeMb: heapMbFor(plan), maxYoungGenerationSizeMb: YOUNG_MB };
    const worker = new Worker(ENTRY, { workerData: plan, resourceLimits });
    scope.onClose(() => worker.terminate());
    const ended = new Promise<SimulatedRun>((resolve, reject) => {
      const fail = (why: string): void => reject(new EarshotError('failed', `The simulation ended early: ${why}`));
      worker.on('error', ({ message }) => fail(message));
      worker.on('exit', (code) => fail(`exit code ${code}`));
      worker.on('message', (news: News) => {
        if ('progress' in news) progress(...news.progress);
        else if ('run' in news) resolve(news.run);
        else reject(new EarshotError(news.error.code, news.error.message));
      });
    });
    return scope.wait(ended);
  });
}
