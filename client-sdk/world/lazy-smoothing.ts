// A page that never calls `smooth` never downloads the code that interpolates.
import type { trackFrom } from './track.js';

let loaded: typeof trackFrom | undefined;

export function trackMaker(): typeof trackFrom | undefined {
  if (!loaded)
    import('./track.js').then(
      (track) => (loaded = track.trackFrom),
      () => {},
    );
  return loaded;
}
