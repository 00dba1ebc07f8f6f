// What a broker must know of an engine. An engine's code runs only in nodes, so brokers go by this data alone.
import { checkBoolean, checkKeys, checkNumber, invalid } from '../base/arguments.js';
import { show } from '../base/errors.js';

export interface EngineTraits {
  /**
   * Who works out which objects are in a view.
   *
   * `broker`: a view is one watch with the view's own centre and range. The broker hides what is behind walls, and
   * holds the watch to the range, filter and properties that the node's token grants.
   *
   * `node`: the engine watches whatever it likes, and trims that to the view itself, walls included. The broker cannot
   * tell what is shown, so it refuses a token whose `views` have any bounds.
   */
  readonly viewsDecidedBy: 'broker' | 'node';
  /**
   * Where a viewer gets an object's properties.
   *
   * `broker`: they are the data of the object's state, and the inspector shows them.
   *
   * `owner`: viewers ask the node that has the master, so a token with `views` or `spawn` also grants the world's
   * `request` and `reply` topics. Where the broker decides views, it grants only those that are addressed to one node,
   * and cuts each reply down to the granted properties. With `auth` it reads the replies of nodes that are no hosts, so
   * they must be in the built-in engines' format.
   */
  readonly propsKeptBy: 'broker' | 'owner';
  /** The broker names each object to the node, and sends it only once the SDK has subscribed to it. Default `false`. */
  readonly invitesViewers?: boolean;
  /** A world may have an `interest` rule. It needs `viewsDecidedBy: 'broker'`. Default `false`. */
  readonly takesInterestRule?: boolean;
  /** A watch reaches up to this many times its view's range and margin, which `maxViewRange` allows for. Default 1. */
  readonly watchScale?: number;
  /** For an engine that watches whole tiles: a map's triangles, or squares where there is no map. */
  readonly tiles?: TileTraits;
}

export interface TileTraits {
  /**
   * The side of a square, in multiples of the precision, in a world with no `maxTileSize`. The inspector draws them.
   */
  readonly defaultSideQuanta: number;
  /** A watch reaches up to this many tiles beyond its view, which `maxViewRange` allows for. */
  readonly beyondView: number;
}

const TRAIT_NAMES = ['viewsDecidedBy', 'propsKeptBy', 'invitesViewers', 'takesInterestRule', 'watchScale', 'tiles'];

function checkChoice<T extends string>(value: T, path: string, one: T, other: T): T {
  if (value !== one && value !== other) throw invalid(path, `expected "${one}" or "${other}", got ${show(value)}`);
  return value;
}

function checkTiles(tiles: TileTraits, path: string): TileTraits {
  checkKeys(tiles, path, ['defaultSideQuanta', 'beyondView']);
  return Object.freeze({
    defaultSideQuanta: checkNumber(tiles.defaultSideQuanta, `${path}.defaultSideQuanta`, 1),
    beyondView: checkNumber(tiles.beyondView, `${path}.beyondView`, 0),
  });
}

/** Returns a frozen copy with the defaults filled in and the keys in one order, so equal traits have equal JSON. */
export function checkTraits(traits: EngineTraits, path: string): EngineTraits {
  checkKeys(traits, path, TRAIT_NAMES);
  const { invitesViewers = false, takesInterestRule = false, watchScale = 1, tiles } = traits;
  const checked = {
    viewsDecidedBy: checkChoice(traits.viewsDecidedBy, `${path}.viewsDecidedBy`, 'broker', 'node'),
    propsKeptBy: checkChoice(traits.propsKeptBy, `${path}.propsKeptBy`, 'broker', 'owner'),
    invitesViewers: checkBoolean(invitesViewers, `${path}.invitesViewers`),
    takesInterestRule: checkBoolean(takesInterestRule, `${path}.takesInterestRule`),
    watchScale: checkNumber(watchScale, `${path}.watchScale`, 1),
    ...(tiles !== undefined && { tiles: checkTiles(tiles, `${path}.tiles`) }),
  };
  if (takesInterestRule && checked.viewsDecidedBy === 'node') {
    throw invalid(`${path}.takesInterestRule`, 'a rule runs in the broker, so it needs viewsDecidedBy: "broker"');
  }
  if (checked.viewsDecidedBy === 'broker' && (checked.watchScale !== 1 || checked.tiles)) {
    const name = checked.tiles ? 'tiles' : 'watchScale';
    throw invalid(`${path}.${name}`, 'a watch that is wider than its view needs viewsDecidedBy: "node"');
  }
  return Object.freeze(checked);
}

/** Both must have come from `checkTraits`. */
export function areSameTraits(a: EngineTraits, b: EngineTraits): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
