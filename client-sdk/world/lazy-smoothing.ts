// A page that never calls `smooth` never downloads the code that interpolates.
import type { PoseLog } from './pose-log.js';

let Loaded: typeof PoseLog | undefined;

export function newPoseLog(isDrawing: boolean): PoseLog | undefined {
  if (isDrawing && !Loaded)
    import('./pose-log.js').then(
      (module) => (Loaded = module.PoseLog),
      () => {},
    );
  return Loaded && new Loaded();
}
