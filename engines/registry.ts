// The four engines that every node and broker has.
import { invalid } from '../base/arguments.js';
import { show } from '../base/errors.js';
import { lazy } from '../base/lazy.js';
import { AREA_TRAITS } from './area/area-traits.js';
import { cachedEngine } from './cached/cached-engine.js';
import { checkEngineDefinition, defineEngine, type EngineDefinition } from './definition.js';
import { TILE_TRAITS } from './tile/tile-traits.js';
import { areSameTraits, type EngineTraits } from './traits.js';

export const ENGINE_NAMES = ['cached', 'area', 'tile', 'object'] as const;

/** The name of a built-in engine. */
export type EngineName = (typeof ENGINE_NAMES)[number];

/**
 * Loads the three engines other than the default, when a world needs one. They share most of their code, so they are
 * loaded together.
 */
export const loadMammothEngines = lazy(() => import('./mammoth-engines.js'));

/** A built-in engine's `create` has the engine's name under this key, which every copy of the package shares. */
const BUILT_IN = Symbol.for('earshot.builtInEngine');

function builtIn(name: EngineName, traits: EngineTraits, create: EngineDefinition['create']): EngineDefinition {
  return defineEngine({ name, traits, create: Object.assign(create, { [BUILT_IN]: name }) });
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

/**
 * Checks an engine that a user has passed in. A broker tells its nodes only the name, so a built-in name must stand for
 * the built-in engine; if it does, this package's own copy is returned.
 */
export function acceptEngine(value: unknown, path: string): EngineDefinition {
  const engine = checkEngineDefinition(value, path);
  const own = builtInEngine(engine.name);
  if (!own) return engine;
  if (Reflect.get(engine.create, BUILT_IN) === own.name && areSameTraits(engine.traits, own.traits)) return own;
  throw nameTaken(engine.name, path);
}

export function nameTaken(name: string, path: string): Error {
  return invalid(path, `another engine is called ${show(name)} already; give this one a name of its own`);
}
