// Reaches below the public API, for tests of the parts that characters are built from.
import { vi } from 'vitest';
import { Masters } from '../../client-sdk/world/masters.js';
import { parseSpawn } from '../../client-sdk/world/spawn.js';
import { EVICTION_TOKEN } from '../../protocol/ownership/transfer.js';
import { attrField } from '../../protocol/pubsub/fields.js';
import { GENERATION, LINEAGE } from '../../protocol/world/object-attrs.js';

export function mastersOf(world): Masters {
  const spy = vi.spyOn(Masters.prototype, 'spawn').mockImplementation(function () {
    return this;
  });
  const masters = world.spawn();
  spy.mockRestore();
  return masters;
}

export const clientOf = (world) => mastersOf(world).client;

/** Claims an id as a login does, or with another `lineage`, as the load of any stored object does. */
export function enter(
  world,
  { lineage = undefined, ...options },
  generation = 1,
  claim: object = { token: EVICTION_TOKEN },
) {
  const masters = mastersOf(world);
  const { client, units } = masters.context;
  const [init, values] = parseSpawn({ type: 'hero', x: 0, y: 0, ...options }, units, client.limits);
  const fields = [
    ...init.fields,
    attrField(LINEAGE, lineage ?? `user:${options.id}`),
    attrField(GENERATION, generation),
  ];
  return masters.begin(masters.claim({ ...init, fields, claim, bodyVersion: generation * 2 ** 32 }), values);
}
