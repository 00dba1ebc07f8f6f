import { DEFAULT_LIMITS, type Limits } from '../../protocol/limits.js';
import { wireLimits } from '../../protocol/world/wire-limits.js';

const SIZES = ['maxDataBytes', 'maxDepth', 'maxTextLength', 'maxAttrs', 'maxProps', 'maxListValues'] as const;
const DEFAULTS = wireLimits(DEFAULT_LIMITS);
const known = new WeakMap<Limits, Limits>();

/**
 * How large a message the broker reads to its end, so that it can refuse that message alone. A node may come from a
 * broker whose limits had not been lowered yet. A larger message is no honest node's, and closes the connection.
 */
export function readableLimits(wire: Limits): Limits {
  const readable = known.get(wire) ?? {
    ...wire,
    ...Object.fromEntries(SIZES.map((name) => [name, Math.max(wire[name], DEFAULTS[name])])),
  };
  known.set(wire, readable);
  return readable;
}
