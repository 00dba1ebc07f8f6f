// What brokers know of the tile engine. It is kept apart from the engine's code, which is loaded only when a world
// needs it.
import type { EngineTraits } from '../traits.js';

/** The side of a square tile in a world with no map and no `maxTileSize`. */
export const DEFAULT_GRID_QUANTA = 2048;

export const TILE_TRAITS: EngineTraits = {
  viewsDecidedBy: 'node',
  propsKeptBy: 'owner',
  tiles: { defaultSideQuanta: DEFAULT_GRID_QUANTA, beyondView: 4 },
};
