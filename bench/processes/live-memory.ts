import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collectGarbage: () => void = runInNewContext('gc');

/** What this process still refers to, on the heap and in buffers. Unlike resident memory, it shows a small leak. */
export function liveBytes(): number {
  // Buffers that one collection finds dead are freed by the start of the next.
  collectGarbage();
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
