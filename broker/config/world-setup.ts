// Turns one world's options into what the broker runs on, and what it tells nodes and peers.
import { EarshotError } from '../../base/errors.js';
import { merged } from '../../base/objects.js';
import { loadMap, MapError, mapFromPolygons, type TileMesh } from '../../maps/prepare.js';
import { encodeMesh } from '../../maps/terrain.js';
import type { WorldSettings } from '../../protocol/world/settings.js';
import { digest } from '../digest.js';
import { EngineRules } from '../worlds/engine-rules.js';
import type { InterestRule } from '../worlds/interest-rule.js';
import { ruleRefusal, WorldEngines } from './engine-option.js';
import type { WorldOptions } from './options.js';

export interface LoadedMap {
  readonly name: string;
  readonly mesh: TileMesh;
  /** The mesh, as nodes are sent it. */
  readonly bytes: Uint8Array;
  readonly warnings: readonly string[];
}

/** A world's options, checked and loaded. Nodes and peers are told `settings`. */
export interface WorldSetup {
  readonly options: WorldOptions;
  readonly settings: WorldSettings;
  readonly rules: EngineRules;
  readonly map: LoadedMap | undefined;
  readonly interest: InterestRule | undefined;
}

function load({ map, walls, maxTileSize }: WorldOptions, path: string): LoadedMap | undefined {
  if (!map) return undefined;
  try {
    const isFile = typeof map === 'string';
    const { mesh, report } = isFile
      ? loadMap(map, { walls, maxTileSize })
      : mapFromPolygons(map, { walls, maxTileSize });
    return { name: isFile ? map : `${path}.map`, mesh, bytes: encodeMesh(mesh), warnings: report.warnings };
  } catch (cause) {
    throw cause instanceof MapError ? new EarshotError(cause.code, `${path}.map: ${cause.message}`, { cause }) : cause;
  }
}

/**
 * Sets up one world, whose `given` options override those of `base`. The map is loaded unless it is the same as
 * `base`'s.
 */
export function setUpWorld(
  given: WorldOptions,
  path: string,
  engines = new WorldEngines(),
  base?: WorldSetup,
): WorldSetup {
  // Layers are named for one map, so they do not carry over to another.
  const inherited = { ...base?.options, ...(given.map !== undefined && { walls: undefined }) };
  const options: WorldOptions = { ...inherited, ...merged<unknown>({}, { ...given }) };
  const { precision = 0.01, placement = 'static', maxTileSize } = options;
  const engine = engines.resolve(options.engine, `${path}.engine`);
  const { takesInterestRule } = engine.traits;
  if (given.interest && !takesInterestRule) throw ruleRefusal(engine, path);
  if (given.walls && !options.map)
    throw new EarshotError('invalid-config', `${path}.walls: there is no map; set ${path}.map`);
  const isSameMap = base && given.map === undefined && given.walls === undefined && given.maxTileSize === undefined;
  const map = isSameMap ? base.map : load(options, path);
  const interest = takesInterestRule ? options.interest : undefined;
  // On a map the built-in engines take their tiles from the mesh. A plug-in may draw its own, so it is told their size.
  const isSizeTold = maxTileSize !== undefined && (!map || engines.pluginTraits.has(engine.name));
  const tiles = { ...(map && { map: digest(map.bytes) }), ...(isSizeTold && { maxTileSize }) };
  const rest = { ...(interest && { hasRule: true }), ...(placement !== 'static' && { placement }) };
  const rules = new EngineRules(engine, { precision, maxTileSize, mesh: map?.mesh });
  return { options, map, interest, rules, settings: { engine: engine.name, precision, ...tiles, ...rest } };
}
