// Which engines a node has: the built-in ones, and those given to `connect`.
import { invalid } from '../../base/arguments.js';
import { EarshotError, show } from '../../base/errors.js';
import type { EngineDefinition } from '../../engines/definition.js';
import { acceptEngine, BUILT_IN_ENGINES, nameTaken } from '../../engines/registry.js';

export type Engines = ReadonlyMap<string, EngineDefinition>;

/** `given` is the `engines` option. A name stands for one engine, since it is all that a broker tells a node. */
export function enginesFrom(given: unknown = []): Engines {
  if (!Array.isArray(given)) throw invalid('connect.engines', `expected a list of engines, got ${show(given)}`);
  const engines = new Map(BUILT_IN_ENGINES.map((engine) => [engine.name, engine]));
  for (const [index, value] of given.entries()) {
    const path = `connect.engines.${index}`;
    const engine = acceptEngine(value, path);
    if ((engines.get(engine.name) ?? engine).create !== engine.create) throw nameTaken(engine.name, path);
    engines.set(engine.name, engine);
  }
  return engines;
}

export function engineOf(world: string, name: string, engines: Engines): EngineDefinition {
  const engine = engines.get(name);
  if (engine) return engine;
  const problem = `the world ${show(world)} runs on the engine ${show(name)}, which this node lacks`;
  throw new EarshotError('not-supported', `${problem}; pass it to connect in engines, or upgrade the SDK`);
}
