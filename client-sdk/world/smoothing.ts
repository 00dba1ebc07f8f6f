// For a browser, bundlers put lazy-smoothing.ts in this file's place, as the `browser` field of package.json tells them to.
import { trackFrom } from './track.js';

/** Returns `undefined` only in a page that has yet to download it. */
export function trackMaker(): typeof trackFrom | undefined {
  return trackFrom;
}
