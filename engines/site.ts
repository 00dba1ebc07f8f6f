import type { Terrain } from '../maps/terrain.js';
import { Walls } from '../maps/walls.js';
import type { WorldSettings } from '../protocol/frames.js';
import type { PubSub } from '../protocol/pubsub.js';
import { Units } from '../protocol/units.js';
import type { Site } from './engine.js';
import { lazy } from './lazy.js';

/** A page in a world of open ground never downloads the geometry. */
export const loadGeometry = lazy(() => import('../maps/terrain.js'));

/** By hash, so that the many nodes of a game server or a test share one copy of a map. */
const terrains = new Map<string, WeakRef<Terrain>>();

/** Fetches the world's map from the broker, if it has one. */
export async function openSite(pubsub: PubSub, world: string, settings: WorldSettings): Promise<Site> {
  const units = new Units(settings.precision);
  if (settings.map === undefined) return { pubsub, world, settings, units, walls: undefined };
  const [mesh, geometry] = await Promise.all([pubsub.fetchMap(world), loadGeometry()]);
  const terrain = terrains.get(settings.map)?.deref() ?? new geometry.Terrain(geometry.decodeMesh(mesh));
  terrains.set(settings.map, new WeakRef(terrain));
  return { pubsub, world, settings, units, walls: new Walls(terrain, units) };
}
