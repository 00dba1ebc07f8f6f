// Prepares what an engine is given when its node joins a world.
import { lazy } from '../base/lazy.js';
import type { PubSub } from '../protocol/pubsub/pubsub.js';
import type { WorldSettings } from '../protocol/world/settings.js';
import { Units } from '../protocol/world/units.js';
import type { WorldContext } from './engine.js';

/** A page in a world with no map never downloads the geometry. */
export const loadGeometry = lazy(() => import('./geometry.js'));

/** Fetches the world's map from the broker, if it has one. */
export async function openWorldContext(pubsub: PubSub, world: string, settings: WorldSettings): Promise<WorldContext> {
  const units = new Units(settings.precision);
  if (settings.map === undefined) return { pubsub, world, settings, units, walls: undefined };
  const [mesh, geometry] = await Promise.all([pubsub.fetchMap(world), loadGeometry()]);
  return { pubsub, world, settings, units, walls: geometry.wallsOf(settings.map, mesh, units) };
}
