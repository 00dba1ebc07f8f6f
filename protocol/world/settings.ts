// What a broker tells its nodes of a world.

export const PLACEMENT_NAMES = ['static', 'region', 'balanced'] as const;

export type PlacementName = (typeof PLACEMENT_NAMES)[number];

export interface WorldSettings {
  /** Absent for `static`. */
  readonly placement?: PlacementName;
  /** The engine's name. */
  readonly engine: string;
  readonly precision: number;
  /** A hash of the map's tiles. */
  readonly map?: string;
  /** The side of the square tiles of a world with no map. A plug-in engine is told it on a map too. */
  readonly maxTileSize?: number;
  /** Brokers apply an interest rule of the game's own. */
  readonly hasRule?: boolean;
}
