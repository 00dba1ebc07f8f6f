// What a broker must know of an engine. An engine's code runs only in nodes, so brokers go by this data alone.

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

/** A frozen copy with the defaults filled in and the keys in one order, so equal traits have equal JSON. */
export function completeTraits(traits: EngineTraits): EngineTraits {
  const {
    viewsDecidedBy,
    propsKeptBy,
    invitesViewers = false,
    takesInterestRule = false,
    watchScale = 1,
    tiles,
  } = traits;
  return Object.freeze({
    viewsDecidedBy,
    propsKeptBy,
    invitesViewers,
    takesInterestRule,
    watchScale,
    ...(tiles && {
      tiles: Object.freeze({ defaultSideQuanta: tiles.defaultSideQuanta, beyondView: tiles.beyondView }),
    }),
  });
}

/** A built-in engine's `create` has the engine's name under this key, which every copy of the package shares. */
export const BUILT_IN = Symbol.for('earshot.builtInEngine');
