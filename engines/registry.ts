// The four engines that every node and broker has.
import { lazy } from '../base/lazy.js';
import { AREA_TRAITS } from './area/area-traits.js';
import { cachedEngine } from './cached/cached-engine.js';
import type { EngineDefinition } from './definition.js';
import { TILE_TRAITS } from './tile/tile-traits.js';
import { BUILT_IN, completeTraits, type EngineTraits } from './traits.js';

export const ENGINE_NAMES = ['cached', 'area', 'tile', 'object'] as const;

/** The name of a built-in engine. */
export type EngineName = (typeof ENGINE_NAMES)[number];

/**
 * Loads the three engines other than the default, when a world needs one. They share most of their code, so they are
 * loaded together.
 */
export const loadMammothEngines = lazy(() => import('./mammoth-engines.js'));

function builtIn(name: EngineName, traits: EngineTraits, create: EngineDefinition['create']): EngineDefinition {
  return Object.freeze({ name, traits: completeTraits(traits), create: Object.assign(create, { [BUILT_IN]: name }) });
}

/** The default. An object is one state and a view is one watch, so the broker does all the work. */
export const cached: EngineDefinition = builtIn(
  'cached',
  { viewsDecidedBy: 'broker', propsKeptBy: 'broker' },
  cachedEngine,
);

/** A node watches a padded rectangle round each view, and asks owners for the properties of what is in it. */
export const area: EngineDefinition = builtIn('area', AREA_TRAITS, async (context) =>
  (await loadMammothEngines()).areaEngine(context),
);

/** A node watches the tiles that each view may see, and asks owners for the properties of what is on them. */
export const tile: EngineDefinition = builtIn('tile', TILE_TRAITS, async (context) =>
  (await loadMammothEngines()).tileEngine(context),
);

/** The broker invites a node to each object that comes into view, and the node asks the owner for its properties. */
export const object: EngineDefinition = builtIn(
  'object',
  { viewsDecidedBy: 'broker', propsKeptBy: 'owner', invitesViewers: true, takesInterestRule: true },
  async (context) => (await loadMammothEngines()).objectEngine(context),
);

export const BUILT_IN_ENGINES: readonly EngineDefinition[] = [cached, area, tile, object];

export function builtInEngine(name: string): EngineDefinition | undefined {
  return BUILT_IN_ENGINES.find((engine) => engine.name === name);
}
