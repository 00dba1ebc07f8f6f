// The engine of a run, as `--engine` gives it: a built-in name, or the definition that its module exports.
import type { EngineDefinition } from '../engines/definition.js';
import type { EngineName } from '../engines/registry.js';

export type EngineChoice = EngineName | EngineDefinition;

export function nameOfEngine(engine: EngineChoice = 'cached'): string {
  return typeof engine === 'string' ? engine : engine.name;
}

/** The `engines` option for the run's nodes. */
export function enginesFor(engine: EngineChoice | undefined): EngineDefinition[] {
  return typeof engine === 'object' ? [engine] : [];
}
