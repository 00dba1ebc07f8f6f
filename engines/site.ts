import type { WorldSettings } from '../protocol/frames.js';
import type { PubSub } from '../protocol/pubsub.js';
import { Units } from '../protocol/units.js';
import type { Site } from './engine.js';
import { lazy } from './lazy.js';

/** A page in a world of open ground never downloads the geometry. */
export const loadGeometry = lazy(() => import('./geometry.js'));

/** Fetches the world's map from the broker, if it has one. */
export async function openSite(pubsub: PubSub, world: string, settings: WorldSettings): Promise<Site> {
  const units = new Units(settings.precision);
  if (settings.map === undefined) return { pubsub, world, settings, units, walls: undefined };
  const [mesh, geometry] = await Promise.all([pubsub.fetchMap(world), loadGeometry()]);
  return { pubsub, world, settings, units, walls: geometry.wallsOf(settings.map, mesh, units) };
}
