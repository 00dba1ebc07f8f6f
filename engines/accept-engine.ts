// Takes in a user's engine. It is handed the built-in engines, since importing their code would have bundlers cut a
// page's own code into more pieces than this file is worth.
import { invalid } from '../base/arguments.js';
import { show } from '../base/errors.js';
import { areSameTraits } from './check-traits.js';
import { checkEngineDefinition, type EngineDefinition } from './definition.js';
import { BUILT_IN } from './traits.js';

/**
 * Checks an engine that a user has passed in. A broker tells its nodes only the name, so a built-in name must stand for
 * the built-in engine; if it does, this package's own copy is returned.
 */
export function acceptEngine<Own extends Omit<EngineDefinition, 'create'>>(
  value: unknown,
  path: string,
  builtIns: readonly Own[],
): EngineDefinition | Own {
  const engine = checkEngineDefinition(value, path);
  const own = builtIns.find(({ name }) => name === engine.name);
  if (!own) return engine;
  if (Reflect.get(engine.create, BUILT_IN) === own.name && areSameTraits(engine.traits, own.traits)) return own;
  throw nameTaken(engine.name, path);
}

export function nameTaken(name: string, path: string): Error {
  return invalid(path, `another engine is called ${show(name)} already; give this one a name of its own`);
}
