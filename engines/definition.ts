// An engine as one value, which users pass to brokers and nodes. `docs/plugins.md` has the contract.
import { checkFunction, checkKeys, invalid } from '../base/arguments.js';
import { show } from '../base/errors.js';
import { checkTraits } from './check-traits.js';
import type { Engine, WorldContext } from './engine.js';
import type { EngineTraits } from './traits.js';

export interface EngineDefinition {
  /** Brokers tell it to the nodes of a world, which look for it among their own engines. */
  readonly name: string;
  /** All that a broker knows of the engine. The brokers of a cluster must agree on them. */
  readonly traits: EngineTraits;
  /** Makes the engine for one world of one node. */
  create(context: WorldContext): Engine | Promise<Engine>;
}

/** Checks a definition, and returns a frozen copy. Throws `invalid-argument`. */
export function defineEngine(definition: EngineDefinition): EngineDefinition {
  return checkEngineDefinition(definition, 'defineEngine');
}

/** Goes by shape alone, since the value may have been made by another copy of this package. */
export function checkEngineDefinition(value: unknown, path: string): EngineDefinition {
  checkKeys(value, path, ['name', 'traits', 'create']);
  const { name, traits, create } = value as EngineDefinition;
  if (typeof name !== 'string' || name === '') {
    throw invalid(`${path}.name`, `expected a non-empty string, got ${show(name)}`);
  }
  checkFunction(create, `${path}.create`);
  return Object.freeze({ name, traits: checkTraits(traits, `${path}.traits`), create });
}
