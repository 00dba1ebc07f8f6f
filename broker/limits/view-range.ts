import { checkLimit, type Limits } from '../../protocol/limits.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { worldOfObjects } from '../../protocol/world/topics.js';
import type { Settings } from '../config/settings.js';
import type { WorldSetup } from '../config/world-setup.js';
import { regionOf } from '../matching/scheme.js';

/** The area engine watches a quarter more than its view shows, and the tile engine up to a few tiles more. */
const AREA_SCALE = 1.25;
const TILES_BEYOND = 4;
const ROUNDING_QUANTA = 3;

function tileSizeOf({ options, settings, map }: WorldSetup): number {
  return options.maxTileSize ?? (map ? 16 * map.mesh.cellSize : 2048 * settings.precision);
}

/** In quanta. A watch with no focus reaches as far as its filter lets it. */
function reachOf({ range, margin = 0, follow, filter, axes, halo }: WatchSpec): number {
  if (halo !== undefined) return halo;
  if (range !== undefined) return axes?.join() === 'x,y' ? range + margin : Number.POSITIVE_INFINITY;
  if (follow !== undefined) return 0;
  const region = regionOf(filter);
  if (region?.axes.join() !== 'x,y') return Number.POSITIVE_INFINITY;
  return Math.max(region.box.x1 - region.box.x0, region.box.y1 - region.box.y0) / 2 + margin;
}

/** Refuses a watch on a world's objects that is wider than its engine needs for a view within the limit. */
export function checkViewRange(spec: WatchSpec, limits: Limits, settings: Settings): void {
  const world = limits.maxViewRange < Number.POSITIVE_INFINITY ? worldOfObjects(spec.topic) : undefined;
  if (world === undefined) return;
  const setup = settings.worlds.get(world) ?? settings.world;
  const { engine, precision } = setup.settings;
  const reach = (reachOf(spec) - ROUNDING_QUANTA) * precision;
  const shown =
    engine === 'area' ? reach / AREA_SCALE : reach - (engine === 'tile' ? TILES_BEYOND * tileSizeOf(setup) : 0);
  checkLimit(limits, 'maxViewRange', shown, 'view: range and margin');
}
