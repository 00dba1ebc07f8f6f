import type { WorldContext } from '../../engines/engine.js';
import type { Masters } from './masters.js';
import type { Ownership } from './ownership-loader.js';
import type { Presence } from './presence.js';
import type { ViewContext } from './replica.js';
import type { Host } from './types.js';

/** The events of a `World`, for the layer that fires them. */
export interface WorldListeners {
  has(name: 'join' | 'leave'): boolean;
  /** Resolves once listeners that return a promise have finished. */
  emit(name: 'gain' | 'join' | 'leave' | 'login' | 'logout', ...args: unknown[]): Promise<unknown>;
}

/** The parts of a world that its ownership layer is built from. */
export interface JoinedWorld {
  readonly context: WorldContext;
  readonly views: ViewContext;
  readonly masters: Masters;
  readonly presence: Presence;
  readonly listeners: WorldListeners;
  /** `world.hosts`, for that layer to fill. */
  readonly hosts: Map<string, Host>;
}

export type LoadOwnership = () => Promise<(world: JoinedWorld) => Ownership>;
