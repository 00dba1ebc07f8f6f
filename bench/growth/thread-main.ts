// The entry of a thread that measures one load.
import { workerData } from 'node:worker_threads';
import { serveThread } from '../processes/thread.js';
import { type GrowthPlan, measureGrowth } from './measure.js';

serveThread((progress) => measureGrowth(workerData as GrowthPlan, progress));
