import type { EngineName } from '../protocol/frames.js';
import { cachedEngine } from './cached/cached-engine.js';
import type { Engine, Site } from './engine.js';
import { lazy } from './lazy.js';

/** All but the default are loaded when a world needs them, so that a page downloads only the one that it uses. */
export const ENGINES: Readonly<Record<EngineName, () => Promise<(site: Site) => Engine>>> = {
  cached: async () => cachedEngine,
  area: lazy(async () => (await import('./area/area-engine.js')).areaEngine),
  tile: lazy(async () => (await import('./tile/tile-engine.js')).tileEngine),
  object: lazy(async () => (await import('./object/object-engine.js')).objectEngine),
};
