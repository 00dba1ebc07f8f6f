import { MapError } from '../error.js';
import type { Level } from '../level.js';
import { readTiled } from '../tiled/read.js';
import { parseTiledXml } from '../tiled/xml.js';
import { Files } from './files.js';
import { isMovingAi, readMovingAi } from './moving-ai.js';
import { readPolygons } from './polygons.js';
import { parseJson } from './values.js';

/** Tells the format from the content, since `.json` is used for two of them and `.map` for dozens of others. */
export function readLevelFile(path: string, wallLayers: readonly string[]): Level {
  const files = new Files();
  const source = files.text(path);
  if (isMovingAi(source)) return readMovingAi(source);
  if (source.startsWith('<')) return readTiled(parseTiledXml(source), 'tiled-xml', path, files, wallLayers);
  if (!source.startsWith('{')) {
    throw new MapError('it is not a Moving AI map, a Tiled map (XML or JSON) or a JSON object of polygons');
  }
  const json = parseJson(source);
  if ('layers' in json || 'tilewidth' in json) return readTiled(json, 'tiled-json', path, files, wallLayers);
  if ('walls' in json) return readPolygons(json);
  throw new MapError('it has neither the "layers" of a Tiled map nor the "walls" of a map of polygons');
}
