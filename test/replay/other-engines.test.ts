import { ENGINE_NAMES } from '../../engines/registry.js';
import { ON_EVERY_BACKBONE, replayEveryTraceOver } from './every-trace.js';

// The embedded backbone needs no program, so these never skip.
replayEveryTraceOver(
  'aedes',
  ENGINE_NAMES.filter((engine) => !ON_EVERY_BACKBONE.includes(engine)),
);
