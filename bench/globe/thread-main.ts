// The thread of one surface, so that the compiler's choices for one do not slow another.
import { workerData } from 'node:worker_threads';
import { serveThread } from '../processes/thread.js';
import { type FleetPlan, measureFleet } from './measure.js';

serveThread((progress) => measureFleet(workerData as FleetPlan, progress));
