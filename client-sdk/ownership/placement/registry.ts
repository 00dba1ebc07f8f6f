import type { WorldContext } from '../../../engines/engine.js';
import type { PlacementPolicy } from '../../world/placement-policy.js';
import { BalancedPolicy } from './balanced.js';
import { RegionPolicy } from './region.js';

/** The policy that the brokers' `world.placement` names. `static` has none. */
export function builtInPolicy(context: WorldContext): PlacementPolicy | undefined {
  const { placement } = context.settings;
  if (placement === 'region') return new RegionPolicy(context);
  return placement === 'balanced' ? new BalancedPolicy() : undefined;
}
