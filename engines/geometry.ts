// Makes a world's walls from the map that its broker sent. It is loaded only for a world that has a map.
import { decodeMesh, Terrain } from '../maps/terrain.js';
import { Walls } from '../maps/walls.js';
import type { Units } from '../protocol/world/units.js';

/** By hash, so that the many nodes of a game server or a test share one copy of a map. */
const terrains = new Map<string, WeakRef<Terrain>>();

export function wallsOf(hash: string, mesh: Uint8Array, units: Units): Walls {
  const terrain = terrains.get(hash)?.deref() ?? new Terrain(decodeMesh(mesh));
  terrains.set(hash, new WeakRef(terrain));
  return new Walls(terrain, units);
}
