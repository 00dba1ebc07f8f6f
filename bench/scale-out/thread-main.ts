// The entry of a thread that runs one simulation.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { parentPort, workerData } from 'node:worker_threads';
import { EarshotError, messageOf } from '../../base/errors.js';
import type { ScaleOutPlan } from './population.js';
import { simulate } from './simulated-run.js';
import type { News } from './thread.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

function heapBytes(): number {
  collectGarbage();
  return process.memoryUsage().heapUsed;
}

const tell = (news: News): void => parentPort?.postMessage(news);

simulate(workerData as ScaleOutPlan, (...progress) => tell({ progress }), heapBytes).then(
  (run) => tell({ run }),
  (error) =>
    tell({ error: { code: error instanceof EarshotError ? error.code : 'failed', message: messageOf(error) } }),
);
