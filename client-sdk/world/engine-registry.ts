import { lazy } from '../../base/lazy.js';
import { cachedEngine } from '../../engines/cached/cached-engine.js';
import type { Engine, WorldContext } from '../../engines/engine.js';
import type { EngineName } from '../../protocol/world/settings.js';

/** All but the default are loaded when a world needs one. They share most of their code, so they come together. */
const loadOthers = lazy(() => import('./paper-engines.js'));

export const ENGINES: Readonly<Record<EngineName, () => Promise<(site: WorldContext) => Engine>>> = {
  cached: async () => cachedEngine,
  area: async () => (await loadOthers()).areaEngine,
  tile: async () => (await loadOthers()).tileEngine,
  object: async () => (await loadOthers()).objectEngine,
};
