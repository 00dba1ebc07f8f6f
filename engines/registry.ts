// The four engines that every node and broker has.
import { BUILT_IN_CODE } from './built-in-code.js';
import { BUILT_IN_TRAITS } from './built-in-traits.js';
import type { EngineDefinition } from './definition.js';
import { BUILT_IN } from './traits.js';

export const ENGINE_NAMES = ['cached', 'area', 'tile', 'object'] as const;

/** The name of a built-in engine. */
export type EngineName = (typeof ENGINE_NAMES)[number];

function builtIn(name: EngineName): EngineDefinition {
  const create = Object.assign(BUILT_IN_CODE.get(name) as EngineDefinition['create'], { [BUILT_IN]: name });
  return Object.freeze({ name, traits: BUILT_IN_TRAITS[name], create });
}

/** The default. An object is one state and a view is one watch, so the broker does all the work. */
export const cached: EngineDefinition = builtIn('cached');

/** A node watches a padded rectangle round each view, and asks owners for the properties of what is in it. */
export const area: EngineDefinition = builtIn('area');

/** A node watches the tiles that each view may see, and asks owners for the properties of what is on them. */
export const tile: EngineDefinition = builtIn('tile');

/** The broker invites a node to each object that comes into view, and the node asks the owner for its properties. */
export const object: EngineDefinition = builtIn('object');

export const BUILT_IN_ENGINES: readonly EngineDefinition[] = [cached, area, tile, object];

export function builtInEngine(name: string): EngineDefinition | undefined {
  return BUILT_IN_ENGINES.find((engine) => engine.name === name);
}
