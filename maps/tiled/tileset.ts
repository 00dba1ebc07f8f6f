import { within } from '../error.js';
import type { Pair } from '../level.js';
import { checkLimit, LIMITS } from '../limits.js';
import { type Fields, fields, isFields, keyword, list, number, positive, whole } from '../read/values.js';
import { classOf, type Mark, markOf } from './marks.js';
import { TiledProjection } from './projection.js';
import { moved, objectShapes, type TileImage } from './shapes.js';

export interface TilesetTile extends TileImage {
  readonly className: string;
  readonly mark: Mark | undefined;
}

const ALIGNMENTS = ['topleft', 'top', 'topright', 'left', 'center', 'right', 'bottomleft', 'bottom', 'bottomright'];

/** The tiles of one tileset, read when first used, since a map uses few of them. */
export class Tileset {
  private readonly sources: Map<number, Fields>;
  private readonly tiles = new Map<number, TilesetTile>();

  constructor(
    private readonly source: Fields,
    private readonly map: TiledProjection,
  ) {
    this.sources = tileSources(source);
  }

  tile(id: number): TilesetTile {
    // Tiles with no entry of their own are all alike.
    const key = this.sources.has(id) ? id : -1;
    const tile = this.tiles.get(key) ?? within(`tile ${id}`, () => this.read(this.sources.get(id) ?? {}));
    this.tiles.set(key, tile);
    return tile;
  }

  private read(tile: Fields): TilesetTile {
    const { source, map } = this;
    const width = positive(tile.width ?? tile.imagewidth ?? source.tilewidth, 'width', map.tileWidth);
    const height = positive(tile.height ?? tile.imageheight ?? source.tileheight, 'height', map.tileHeight);
    const offset = fields(source.tileoffset ?? {}, 'tileoffset');
    const place = ALIGNMENTS.indexOf(keyword(source.objectalignment));
    const scaling = keyword(source.fillmode) === 'preserve-aspect-fit' ? 'contain' : 'stretch';

    // Collision shapes are drawn on a map of one cell, which is isometric if the tileset's grid is.
    const grid = fields(source.grid ?? {}, 'grid');
    const editor =
      keyword(grid.orientation) === 'isometric'
        ? new TiledProjection(
            true,
            positive(grid.width, "the grid's width"),
            positive(grid.height, "the grid's height"),
          )
        : new TiledProjection(false, width, height);
    const [anchorX, anchorY] = editor.imageAnchor;
    let corners = 0;
    const shapes = list(fields(tile.objectgroup ?? {}, 'objectgroup').objects, 'objects').flatMap((item) => {
      const object = fields(item, 'an object');
      const found = markOf(object, classOf(object))?.isWall === false ? [] : objectShapes(object, editor);
      corners += found[0]?.points.length ?? 0;
      checkLimit(corners, LIMITS.shapeCorners, 'wall corners');
      return found;
    });

    return {
      width,
      height,
      offset: [number(offset.x, "the offset's x", 0), number(offset.y, "the offset's y", 0)],
      alignment: place < 0 ? undefined : [(place % 3) / 2, Math.floor(place / 3) / 2],
      fit: keyword(source.tilerendersize) === 'grid' ? scaling : 'none',
      shapes: moved(shapes, ([x, y]): Pair => [x - anchorX, y - anchorY + height]),
      className: classOf(tile),
      mark: markOf(tile, classOf(tile)),
    };
  }
}

function tileSources({ tiles, tileproperties }: Fields): Map<number, Fields> {
  // Before Tiled 1.2, JSON kept tiles and their properties in two objects, keyed by id.
  const entries = isFields(tiles)
    ? Object.entries(tiles)
    : list(tiles, 'tiles').map((tile) => [fields(tile, 'a tile').id, tile]);
  const sources = new Map(entries.map(([id, tile]) => [whole(id, "a tile's id", 0), fields(tile, 'a tile')]));
  for (const [key, properties] of Object.entries(fields(tileproperties ?? {}, 'tileproperties'))) {
    const id = whole(key, "a tile's id", 0);
    sources.set(id, { ...sources.get(id), properties });
  }
  return sources;
}
