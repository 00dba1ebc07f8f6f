import type { WatchSpec } from './watch-spec.js';

/**
 * What a subscription or watch counts for against `maxHeldBytes`: the most that a broker holds for it. A range is filed
 * in several cells of a grid, and a name is repeated in the names of indexes. No number's value matters, so a view that
 * moves is never refused.
 */
export function filterWeight({ topic, filter, axes, follow, props = [], range, globe }: WatchSpec): number {
  let weight = 3584 + 16 * [topic, follow, axes].join('').length + (range === undefined ? 0 : 5120);
  if (globe) weight += 8192 + 8 * globe.length;
  const add = (values: Iterable<unknown>): void => {
    for (const value of values) weight += 160 + (typeof value === 'string' ? 2 * value.length : 0);
  };
  add(props);
  for (const { name, range, oneOf = [], noneOf = [], prefix = '' } of filter) {
    weight += (range ? 2816 : 512) + 16 * (name + prefix).length;
    add(oneOf);
    add(noneOf);
  }
  return weight;
}
