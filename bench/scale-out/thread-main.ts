// The entry of a thread that runs one simulation.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { workerData } from 'node:worker_threads';
import { serveThread } from '../processes/thread.js';
import type { ScaleOutPlan } from './population.js';
import { simulate } from './simulated-run.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

function heapBytes(): number {
  collectGarbage();
  return process.memoryUsage().heapUsed;
}

serveThread((progress) => simulate(workerData as ScaleOutPlan, progress, heapBytes));
