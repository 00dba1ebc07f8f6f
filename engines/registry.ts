import type { EngineName } from '../protocol/frames.js';
import { AreaEngine } from './area/area-engine.js';
import { cachedEngine } from './cached/cached-engine.js';
import type { EngineFactory } from './engine.js';

export const ENGINES: Readonly<Record<EngineName, EngineFactory>> = {
  cached: cachedEngine,
  area: (pubsub, world) => new AreaEngine(pubsub, world),
};
