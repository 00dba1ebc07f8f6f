// Checks of what users pass to `world.host`.
import { checkFunction, checkKeys, checkNumber, invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { checkLimit, type Limits } from '../../protocol/limits.js';
import { checkCoordinate } from '../../protocol/world/units.js';
import type { PlacementPolicy } from '../world/placement-policy.js';
import type { HostOptions } from '../world/types.js';

interface HostSettings {
  /** In bytes per second; 0 for no limit. */
  readonly capacity: number;
  readonly halo: number;
  readonly placement: PlacementPolicy | undefined;
}

export function parseHostOptions(options: HostOptions, limits: Limits): HostSettings {
  checkKeys(options, 'host', ['capacityBytesPerSecond', 'halo', 'placement']);
  const { capacityBytesPerSecond: given = Number.POSITIVE_INFINITY, placement } = options;
  const capacity = given === Number.POSITIVE_INFINITY ? 0 : checkNumber(given, 'host.capacityBytesPerSecond', 1);
  const halo = checkCoordinate(checkNumber(options.halo ?? 0, 'host.halo', 0), 'host.halo');
  checkLimit(limits, 'maxViewRange', halo, 'host.halo');
  if (placement !== undefined) {
    if (typeof placement !== 'object' || placement === null) {
      const advice = "a built-in one is named in the brokers' world.placement";
      throw invalid('host.placement', `expected a policy, such as { decide }, got ${show(placement)}; ${advice}`);
    }
    checkFunction(placement.decide, 'host.placement.decide');
  }
  return { capacity, halo, placement };
}
