import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { MapError, quote, within } from '../error.js';
import type { Files } from '../read/files.js';
import { type Fields, fields, keyword, list, parseJson, text, whole } from '../read/values.js';
import { tileId } from './cells.js';
import { classOf, type Mark, markOf } from './marks.js';
import type { TiledProjection } from './projection.js';
import { Tileset, type TilesetTile } from './tileset.js';
import { parseTiledXml } from './xml.js';

const WITHOUT_FLIPS = 0x0fffffff;
const SHAPE_KEYS = ['polygon', 'polyline', 'ellipse', 'capsule', 'point', 'text'];

/** An object, with what it inherits from its template and its tile. */
export interface MapObject {
  readonly source: Fields;
  readonly className: string;
  readonly mark: Mark | undefined;
  readonly tile: TilesetTile | undefined;
  /** The tile's id with its flip bits, or 0. */
  readonly id: number;
}

type TilesetList = readonly { readonly firstId: number; readonly tileset: Tileset }[];

/** The tilesets and templates of a map, wherever they are kept. */
export class Assets {
  readonly warnings: string[] = [];
  private readonly tilesetFiles = new Map<string, Tileset>();
  private readonly templates = new Map<string, MapObject>();
  private readonly tilesets: TilesetList;
  private readonly blank: Tileset;

  /** `needsTilesets` is true when walls are being guessed, since a missing tileset may be the one that marks them. */
  constructor(
    map: Fields,
    private readonly path: string,
    private readonly files: Files,
    private readonly projection: TiledProjection,
    private readonly needsTilesets: boolean,
  ) {
    this.blank = new Tileset({}, projection);
    this.tilesets = this.readTilesets(list(map.tilesets, 'tilesets'), path);
  }

  tile(id: number, tilesets = this.tilesets): TilesetTile {
    const plain = id & WITHOUT_FLIPS;
    const owner = tilesets.findLast(({ firstId }) => firstId <= plain);
    return owner ? owner.tileset.tile(plain - owner.firstId) : this.blank.tile(0);
  }

  object(own: Fields): MapObject {
    return this.inherit(own, own.template ? this.template(text(own.template)) : undefined, this.tilesets);
  }

  private inherit(own: Fields, template: MapObject | undefined, tilesets: TilesetList): MapObject {
    const ownId = tileId(own.gid ?? 0);
    const tile = ownId ? this.tile(ownId, tilesets) : template?.tile;
    const inherited = { ...template?.source };
    if (SHAPE_KEYS.some((key) => own[key])) for (const key of SHAPE_KEYS) delete inherited[key];
    return {
      source: { ...inherited, ...own },
      className: classOf(own) || template?.className || tile?.className || '',
      mark: markOf(own, classOf(own)) ?? template?.mark ?? tile?.mark,
      tile,
      id: ownId || (template?.id ?? 0),
    };
  }

  private template(reference: string): MapObject {
    const path = beside(this.path, reference);
    const template =
      this.templates.get(path) ??
      within(`template ${JSON.stringify(reference)}`, () => {
        const source = this.parse(path, 'template');
        const tilesets = this.readTilesets(source.tileset ? [source.tileset] : [], path);
        return this.inherit(fields(source.object, 'its object'), undefined, tilesets);
      });
    this.templates.set(path, template);
    return template;
  }

  private readTilesets(items: readonly unknown[], owner: string): TilesetList {
    const tilesets = items.map((item) => {
      const source = fields(item, 'a tileset');
      const reference = text(source.source);
      return within(`tileset ${JSON.stringify(reference || text(source.name))}`, () => ({
        firstId: whole(source.firstgid, 'firstgid', 1),
        tileset: reference ? this.external(reference, owner) : new Tileset(source, this.projection),
      }));
    });
    return tilesets.sort((a, b) => a.firstId - b.firstId);
  }

  private external(reference: string, owner: string): Tileset {
    const path = beside(owner, reference);
    // A path that starts with a colon is one of Tiled's own tilesets, which mark no walls.
    if (/^(qrc)?:/.test(reference)) return this.blank;
    if (!existsSync(path)) {
      if (this.needsTilesets) {
        throw new MapError(
          `there is no file ${path}; put it there, or name the wall layers with --walls or world.walls`,
        );
      }
      this.warnings.push(`tileset ${JSON.stringify(reference)} is missing, so its tiles block whole cells`);
      return this.blank;
    }
    const tileset = this.tilesetFiles.get(path) ?? new Tileset(this.parse(path, 'tileset'), this.projection);
    this.tilesetFiles.set(path, tileset);
    return tileset;
  }

  private parse(path: string, type: string): Fields {
    const source = this.files.text(path);
    if (!/^[<{]/.test(source)) throw new MapError('it is neither XML nor JSON');
    const parsed = source.startsWith('<') ? parseTiledXml(source) : parseJson(source);
    if (keyword(parsed.type ?? type) !== type) throw new MapError(`it holds a ${quote(parsed.type)}, not a ${type}`);
    return parsed;
  }
}

function beside(owner: string, reference: string): string {
  return resolve(dirname(owner), reference.replaceAll('\\', '/'));
}
