import { MapError } from '../error.js';
import type { Level } from '../level.js';
import { readTiled } from '../tiled/read.js';
import { parseTiledXml } from '../tiled/xml.js';
import { Files } from './files.js';
import { isMovingAi, readMovingAi } from './moving-ai.js';
import { readPolygons } from './polygons.js';
import { parseJson } from './values.js';

const START = /^[ \t]*((type|height|width)[ \t]+\w+[ \t]*$|<\?xml\s|<map\s|\{\s*"[^"\n]*"\s*:)/im;
const MOST_TITLE_CHARS = 2000;

/** Blanks a title, comments or a code fence round the map. Lines keep their numbers. */
function withoutTitle(text: string): string {
  const start = /^[<{[]/.test(text) ? 0 : Math.max(0, text.slice(0, MOST_TITLE_CHARS).search(START));
  if (start === 0) return text;
  const map = text.slice(start).trimEnd();
  return text.slice(0, start).replace(/[^\r\n]/g, '') + (map.endsWith('```') ? map.slice(0, -3) : map);
}

/** Tells the format from the content, since `.json` is used for two of them and `.map` for dozens of others. */
export function readLevelFile(path: string, wallLayers: readonly string[]): Level {
  const files = new Files();
  const text = withoutTitle(files.text(path));
  const source = text.trimStart();
  if (isMovingAi(source)) return readMovingAi(text);
  if (source.startsWith('<')) return readTiled(parseTiledXml(source), 'tiled-xml', path, files, wallLayers);
  if (!source.startsWith('{')) {
    throw new MapError('it is not a Moving AI map, a Tiled map (XML or JSON) or a JSON object of polygons');
  }
  const json = parseJson(text);
  if ('layers' in json || 'tilewidth' in json) return readTiled(json, 'tiled-json', path, files, wallLayers);
  if ('walls' in json) return readPolygons(json);
  throw new MapError('it has neither the "layers" of a Tiled map nor the "walls" of a map of polygons');
}
