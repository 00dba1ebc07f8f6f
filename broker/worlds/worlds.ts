// A broker's worlds, and the policy for the objects of each.

import type { Logger } from 'pino';
import type { Clock } from '../../base/clock.js';
import { Terrain } from '../../maps/terrain.js';
import { Walls } from '../../maps/walls.js';
import { worldOfObjects } from '../../protocol/world/topics.js';
import { HEADING_STEP, Units } from '../../protocol/world/units.js';
import type { Settings } from '../config/settings.js';
import type { WorldSetup } from '../config/world-setup.js';
import type { TopicPolicy } from '../state/topic-policy.js';
import { InterestManager } from './interest-manager.js';
import { InterestObjects } from './interest-rule.js';
import { SightGate } from './sight-gate.js';
import { TileGate } from './tile-gate.js';

/** The policy for a world's objects, with all of the world's units. */
export interface WorldPolicy extends TopicPolicy {
  readonly units: Units;
}

/** The one place where a broker knows of worlds: their maps, and what each demands of the watches on its objects. */
export class Worlds {
  readonly hasRules: boolean;
  readonly #settings: Settings;
  readonly #policies = new Map<WorldSetup, WorldPolicy>();

  constructor(settings: Settings, clock: Clock, log: Logger) {
    const setups = [settings.world, ...settings.worlds.values()];
    const terrains = new Map(
      [...new Set(setups.map(({ map }) => map))].map((map) => [map, map && new Terrain(map.mesh)]),
    );
    for (const map of terrains.keys()) for (const warning of map?.warnings ?? []) log.warn({ map: map?.name }, warning);
    this.#settings = settings;
    this.hasRules = setups.some(({ interest }) => interest);
    for (const setup of setups) this.#policies.set(setup, policyOf(setup, terrains.get(setup.map), clock, log));
  }

  mapBytes(world: string): Uint8Array | undefined {
    return this.setupOf(world).map?.bytes;
  }

  policyOf(topic: string): WorldPolicy | undefined {
    const world = worldOfObjects(topic);
    return world === undefined ? undefined : this.#policies.get(this.setupOf(world));
  }

  setupOf(world: string): WorldSetup {
    return this.#settings.worlds.get(world) ?? this.#settings.world;
  }
}

function policyOf(
  { settings, rules, interest }: WorldSetup,
  terrain: Terrain | undefined,
  clock: Clock,
  log: Logger,
): WorldPolicy {
  const units = new Units(settings.precision);
  const walls = terrain && new Walls(terrain, units);
  const manager = interest && new InterestManager(interest, new InterestObjects(units, rules.holdsProps), clock, log);
  return {
    units,
    radiansPerHeading: HEADING_STEP,
    walls,
    invites: rules.invitesViewers,
    isVolatile: manager !== undefined,
    gateFor(area, node) {
      const { tiles } = area.spec;
      if (!rules.enforcesViews) return tiles && new TileGate(area, walls, tiles);
      return manager?.gateFor(area, walls, node) ?? (walls && new SightGate(area, walls));
    },
  };
}
