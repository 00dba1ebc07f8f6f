// How a node makes each built-in engine. It is all that a page has of them.
import { lazy } from '../base/lazy.js';
import { cachedEngine } from './cached/cached-engine.js';
import type { EngineDefinition } from './definition.js';

/**
 * Loads the three engines other than the default, when a world needs one. They share most of their code, so they are
 * loaded together.
 */
export const loadMammothEngines = lazy(() => import('./mammoth-engines.js'));

export const BUILT_IN_CODE = new Map<string, EngineDefinition['create']>([
  ['cached', cachedEngine],
  ['area', async (context) => (await loadMammothEngines()).areaEngine(context, cachedEngine(context))],
  ['tile', async (context) => (await loadMammothEngines()).tileEngine(context, cachedEngine(context))],
  ['object', async (context) => (await loadMammothEngines()).objectEngine(context, cachedEngine(context))],
]);
