import type { EngineName } from '../protocol/frames.js';
import { areaEngine } from './area/area-engine.js';
import { cachedEngine } from './cached/cached-engine.js';
import type { Engine, Site } from './engine.js';
import { objectEngine } from './object/object-engine.js';
import { tileEngine } from './tile/tile-engine.js';

export const ENGINES: Readonly<Record<EngineName, (site: Site) => Engine>> = {
  cached: cachedEngine,
  area: areaEngine,
  tile: tileEngine,
  object: objectEngine,
};
