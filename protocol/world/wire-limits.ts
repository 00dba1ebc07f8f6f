import { type Limits, wireDataBytes } from '../limits.js';

/** The limits on the wire: the users' own, plus room for what an engine wraps round their names and data. */
export function wireLimits(limits: Limits): Limits {
  return {
    ...limits,
    maxDataBytes: wireDataBytes(limits),
    maxDepth: limits.maxDepth + 4,
    maxTextLength: limits.maxTextLength + 64,
    maxAttrs: limits.maxAttrs + 16,
    maxProps: limits.maxProps + 64,
    maxListValues: limits.maxListValues + 1,
    // An object may have a standby copy and a player lease.
    maxStates: 3 * limits.maxStates + 1024,
    // The SDK never refuses its own states, and a frame may have one state grow before another shrinks.
    maxHeldBytes: 1.25 * limits.maxHeldBytes + (1 << 18),
  };
}
