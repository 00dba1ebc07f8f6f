// Fits users' engines to virtual time.
import { pluginsIn } from '../client-sdk/world/plugin-engines.js';
import type { EngineDefinition } from '../engines/definition.js';
import { BUILT_IN_ENGINES } from '../engines/registry.js';
import type { Process } from './process.js';

/** Virtual time waits this much real time for an engine's `create`, which is ample for loading its code. */
const CREATE_PATIENCE_MS = 5000;

/**
 * A user's `create` may wait for real things, such as an `import()`, and how long those take must not change the run. The
 * built-in ones wait for nothing real, since a simulation loads their code before it starts.
 */
export function onVirtualTime(engines: unknown, process: Process): EngineDefinition[] | undefined {
  if (engines === undefined) return undefined;
  return pluginsIn(engines).map((engine) =>
    BUILT_IN_ENGINES.some(({ create }) => create === engine.create)
      ? engine
      : {
          ...engine,
          create: (context) => process.outsideUntilActive(() => engine.create(context), CREATE_PATIENCE_MS),
        },
  );
}
