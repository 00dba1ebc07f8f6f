import type { PlacementName } from '../../../protocol/world/settings.js';
import { Balanced } from './balanced.js';
import type { PolicyFactory } from './policy.js';
import { Region } from './region.js';

/** A new policy is one file in this folder, a line here and a name in `PLACEMENT_NAMES`. `static` needs none. */
export const POLICIES: Readonly<Partial<Record<PlacementName, PolicyFactory>>> = {
  region: (site) => new Region(site),
  balanced: () => new Balanced(),
};
