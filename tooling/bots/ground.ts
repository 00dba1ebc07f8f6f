import type { WorldOptions } from '../../broker/config/options.js';
import { setUpWorld } from '../../broker/config/world-setup.js';
import { Terrain } from '../../maps/terrain.js';
import { RANGE, worldSide } from './load.js';
import { Roamer, spotsOn } from './roamer.js';
import { type Mover, Walker } from './walker.js';

/** Where bots walk. Lengths are in the world's units. */
export interface Ground {
  readonly width: number;
  readonly height: number;
  /** How far a bot goes in a step, and how far it sees. */
  readonly stride: number;
  readonly range: number;
  readonly warnings: readonly string[];
  walker(number: number): Mover;
}

export const RANGE_CELLS = 40;

/** The walkable part of the world's map, or with none, the square of the `walk` load. */
export function groundOf(world: WorldOptions | undefined, players: number): Ground {
  const { map } = setUpWorld(world ?? {}, 'world');
  if (!map) {
    const side = Math.ceil(worldSide('walk', players));
    return {
      width: side,
      height: side,
      stride: 1,
      range: RANGE,
      warnings: [],
      walker: (number) => new Walker(number, side),
    };
  }
  const { width, height, cellSize } = map.mesh;
  const terrain = new Terrain(map.mesh);
  const spot = spotsOn(terrain);
  return {
    ...{ width, height, stride: cellSize, range: RANGE_CELLS * cellSize, warnings: map.warnings },
    walker: (number) => new Roamer(number, terrain, spot),
  };
}
