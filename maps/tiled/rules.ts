// Which cells and objects of a map are its walls.
import { MapError, quote } from '../error.js';
import type { MapObject } from './assets.js';
import { type Layer, nameOf } from './layers.js';
import { saysBarrier } from './marks.js';
import type { TilesetTile } from './tileset.js';

/** Gives the reason why a tile in a layer, or an object, is a wall; or undefined if it is none. */
export type WallRule = (layer: Layer, tile: TilesetTile | undefined, object?: MapObject) => string | undefined;

/** What the map's maker marked for collision. The nearest mark wins: an object's or tile's, then its layer's. */
const marked: WallRule = (layer, tile, object) => {
  const mark = object ? object.mark : tile?.mark;
  if (mark?.isWall === false) return undefined;
  if (layer.mark?.isWall) return layer.mark.reason;
  // A layer that says it does not collide is scenery, even if it is drawn with tiles that collide elsewhere.
  if (layer.mark && (!object || mark === tile?.mark)) return undefined;
  if (mark) return `${object ? 'objects' : 'tiles'} with ${mark.reason}`;
  return tile?.shapes.length ? 'tiles with collision shapes' : undefined;
};

const suggestive: WallRule = (layer, tile, object) => {
  if (layer.mark?.isWall === false || (object ? object.mark : tile?.mark)?.isWall === false) return undefined;
  const name = layer.path.findLast(saysBarrier);
  if (name) return `the name ${quote(name)} suggests walls, and nothing is marked for collision`;
  const className = object ? object.className : (tile?.className ?? '');
  if (!saysBarrier(className)) return undefined;
  return `${object ? 'objects' : 'tiles'} of the class ${quote(className)}, and nothing is marked for collision`;
};

/** The rules to try in turn, until one finds a wall. */
export function rulesFor(layers: readonly Layer[], names: readonly string[]): WallRule[] {
  if (names.length === 0) return [marked, suggestive];
  const chosen = new Set(names.flatMap((name) => layersCalled(name, layers)));
  return [(layer) => (chosen.has(layer) ? 'chosen by name' : undefined)];
}

export function listLayers(layers: readonly Layer[]): string {
  if (layers.length === 0) return 'it has no tile or object layers';
  const names = layers.slice(0, 40).map((layer) => quote(nameOf(layer)));
  return `its layers are ${names.join(', ')}${layers.length > names.length ? ' and more' : ''}`;
}

/** A name gives a layer or a whole group, alone or with its path. Letter case matters only if it tells layers apart. */
function layersCalled(name: string, layers: readonly Layer[]): Layer[] {
  for (const fold of [(word: string) => word, (word: string) => word.normalize().trim().toLowerCase()]) {
    const found = layers.filter(({ path }) =>
      path.some((own, i) => fold(own) === fold(name) || fold(path.slice(0, i + 1).join('/')) === fold(name)),
    );
    if (found.length > 0) return found;
  }
  throw new MapError(`there is no layer ${quote(name)} to take walls from; ${listLayers(layers)}`);
}
