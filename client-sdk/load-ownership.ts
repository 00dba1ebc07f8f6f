import { lazy } from '../base/lazy.js';
import type { LoadOwnership } from './world/joined-world.js';

/** The one import of `ownership/`. It is dynamic, so that bundlers keep that code out of a player's page. */
export const loadOwnership: LoadOwnership = lazy(
  async () => (await import('./ownership/ownership.js')).createOwnership,
);
