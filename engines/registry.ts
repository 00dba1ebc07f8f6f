// The four engines that every node has.
import { lazy } from '../base/lazy.js';
import { cachedEngine } from './cached/cached-engine.js';
import type { EngineDefinition } from './definition.js';

/** All but the default are loaded when a world needs one. They share most of their code, so they come together. */
export const loadPaperEngines = lazy(() => import('./paper-engines.js'));

export const cached: EngineDefinition = { name: 'cached', create: cachedEngine };

export const area: EngineDefinition = {
  name: 'area',
  create: async (context) => (await loadPaperEngines()).areaEngine(context),
};

export const tile: EngineDefinition = {
  name: 'tile',
  create: async (context) => (await loadPaperEngines()).tileEngine(context),
};

export const object: EngineDefinition = {
  name: 'object',
  create: async (context) => (await loadPaperEngines()).objectEngine(context),
};

export const BUILT_IN_ENGINES: readonly EngineDefinition[] = [cached, area, tile, object];
