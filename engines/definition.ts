// An engine as one value, which users pass to brokers and nodes. `docs/plugins.md` has the contract.
import { checkFunction, checkKeys, invalid } from '../base/arguments.js';
import { show } from '../base/errors.js';
import type { Engine, WorldContext } from './engine.js';

export interface EngineDefinition {
  /** Brokers tell it to the nodes of a world, which look for it among their own engines. */
  readonly name: string;
  /** Makes the engine for one world of one node. */
  create(context: WorldContext): Engine | Promise<Engine>;
}

export function defineEngine(definition: EngineDefinition): EngineDefinition {
  return Object.freeze({ ...checkEngineDefinition(definition, 'defineEngine') });
}

export function checkEngineDefinition(value: unknown, path: string): EngineDefinition {
  checkKeys(value, path, ['name', 'create']);
  const { name, create } = value as EngineDefinition;
  if (typeof name !== 'string' || name === '') {
    throw invalid(`${path}.name`, `expected a non-empty string, got ${show(name)}`);
  }
  checkFunction(create, `${path}.create`);
  return value as EngineDefinition;
}
