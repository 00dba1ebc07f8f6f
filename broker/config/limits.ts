// Fills in the `limits` option, for players and for game servers.
import { invalid } from '../../base/arguments.js';
import { merged } from '../../base/objects.js';
import { DEFAULT_LIMITS, frameTargetBytes, type Limits, roomyFrameBytes } from '../../protocol/limits.js';

/** What a game server may be allowed more of than a player. The rest bound what others receive too. */
export const SERVER_LIMITS = [
  'maxSubscriptions',
  'maxStates',
  'maxHeldBytes',
  'maxViewRange',
  'maxMessagesPerSecond',
  'maxBytesPerSecond',
] as const;

export interface LimitOptions extends Partial<Limits> {
  /** Where those of game servers differ: nodes that come over the backbone, or whose token grants `admin` or `host`. */
  servers?: Partial<Pick<Limits, (typeof SERVER_LIMITS)[number]>>;
}

const LEAST_FRAME_TARGET_BYTES = 1 << 14;

/** Of `maxFrameBytes` and `maxDataBytes`, one that is not given follows the other. */
export function limitsFrom({ servers = {}, ...options }: LimitOptions): { limits: Limits; serverLimits: Limits } {
  const limits = { ...DEFAULT_LIMITS, ...merged({}, options) };
  if (options.maxFrameBytes === undefined) limits.maxFrameBytes = roomyFrameBytes(limits);
  const excessBytes = Math.ceil(LEAST_FRAME_TARGET_BYTES - frameTargetBytes(limits));
  if (excessBytes > 0 && options.maxDataBytes !== undefined) {
    const problem = `it has no room for maxDataBytes; give at least ${limits.maxFrameBytes + 2 * excessBytes}`;
    throw invalid('limits.maxFrameBytes', problem, 'invalid-config');
  }
  limits.maxDataBytes -= Math.max(0, excessBytes);
  return { limits, serverLimits: { ...limits, ...merged({}, servers) } };
}
