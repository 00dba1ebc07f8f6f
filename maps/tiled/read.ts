import { MapError, quote } from '../error.js';
import type { Level, MapFormat } from '../level.js';
import type { Files } from '../read/files.js';
import { type Fields, keyword, positive } from '../read/values.js';
import { Assets } from './assets.js';
import { extentOf, readLayers } from './layers.js';
import { TiledProjection } from './projection.js';
import { listLayers, rulesFor } from './rules.js';
import { WallCollector } from './walls.js';

/** Reads a Tiled map in the shape of its JSON. `names` are the wall layers; with none, walls are guessed. */
export function readTiled(map: Fields, format: MapFormat, path: string, files: Files, names: readonly string[]): Level {
  if (keyword(map.type ?? 'map') !== 'map') {
    throw new MapError(`it holds a ${quote(map.type)}, not a Tiled map; give the .tmx or .tmj file of the map itself`);
  }
  const orientation = keyword(map.orientation ?? 'orthogonal');
  if (orientation !== 'orthogonal' && orientation !== 'isometric') {
    throw new MapError(`the orientation ${quote(map.orientation)} is not supported; only orthogonal and isometric are`);
  }
  const tileWidth = positive(map.tilewidth, 'tilewidth');
  const projection = new TiledProjection(
    orientation === 'isometric',
    tileWidth,
    positive(map.tileheight, 'tileheight'),
  );
  const layers = readLayers(map);
  const extent = extentOf(map, layers);
  const assets = new Assets(map, path, files, projection, names.length === 0);

  const walls = new WallCollector(extent, projection, assets);
  for (const rule of rulesFor(layers, names)) {
    for (const layer of layers) walls.take(layer, rule);
    if (walls.layers.length > 0) break;
  }
  const warnings = [...assets.warnings];
  if (walls.layers.length === 0) {
    const advice = 'name the wall layers with --walls or world.walls';
    warnings.push(`no walls were found, so it is all open ground; ${advice} (${listLayers(layers)})`);
  }

  const { cellWidth, cellHeight } = projection;
  return {
    format,
    x: extent.column * cellWidth,
    y: extent.row * cellHeight,
    width: extent.columns * cellWidth,
    height: extent.rows * cellHeight,
    cellSize: Math.min(cellWidth, cellHeight),
    grids: [...walls.grids.values()],
    shapes: walls.shapes,
    wallLayers: walls.layers,
    warnings,
  };
}
