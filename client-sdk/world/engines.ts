// Which engines a node has: the built-in ones, and those given to `connect`.
import { EarshotError, show } from '../../base/errors.js';
import { lazy } from '../../base/lazy.js';
import type { Engine, WorldContext } from '../../engines/engine.js';
import { BUILT_IN_ENGINES, builtInEngine } from '../../engines/registry.js';
import type { Client } from '../pubsub/client.js';

export type CreateEngine = (context: WorldContext, client: Client) => Engine | Promise<Engine>;
/** Those that were given to `connect`, by name. */
export type Engines = ReadonlyMap<string, CreateEngine>;

/** The import is dynamic, so that bundlers keep that code out of a page with no engine of its own. */
export const loadPluginEngines = lazy(() => import('./plugin-engines.js'));

/** `given` is the `engines` option. */
export async function enginesFrom(given: unknown): Promise<Engines> {
  return (await loadPluginEngines()).checkedEngines(given, BUILT_IN_ENGINES);
}

export function engineOf(world: string, name: string, engines: Engines): CreateEngine {
  const create = builtInEngine(name)?.create ?? engines.get(name);
  if (create) return create;
  const problem = `the world ${show(world)} runs on the engine ${show(name)}, which this node lacks`;
  throw new EarshotError('not-supported', `${problem}; pass it to connect in engines, or upgrade the SDK`);
}
