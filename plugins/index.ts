export { defineEngine, type EngineDefinition } from '../engines/definition.js';
export { area, cached, object, tile } from '../engines/registry.js';
export type { EngineTraits, TileTraits } from '../engines/traits.js';
