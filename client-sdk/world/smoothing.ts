// For a browser, bundlers put lazy-smoothing.ts in this file's place, as the `browser` field of package.json tells them to.
import { PoseLog } from './pose-log.js';

/** In a page, it returns `undefined` until the page `isDrawing` and has downloaded the code. */
export function newPoseLog(_isDrawing: boolean): PoseLog | undefined {
  return new PoseLog();
}
