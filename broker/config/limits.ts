// Fills in the `limits` option, for players and for game servers.
import { invalid } from '../../base/arguments.js';
import { merged } from '../../base/objects.js';
import { DEFAULT_LIMITS, frameTargetBytes, type Limits, roomyFrameBytes } from '../../protocol/limits.js';

/**
 * The limits that may be set higher for game servers than for players. The other limits are the same for all nodes,
 * because they also bound the messages that other nodes must accept.
 */
export const SERVER_LIMITS = [
  'maxSubscriptions',
  'maxStates',
  'maxHeldBytes',
  'maxViewRange',
  'maxMessagesPerSecond',
  'maxBytesPerSecond',
] as const;

export interface LimitOptions extends Partial<Limits> {
  /**
   * The limits of game servers, where they differ. A game server is a node that comes over the backbone, or whose token
   * grants `admin` or `host`.
   */
  servers?: Partial<Pick<Limits, (typeof SERVER_LIMITS)[number]>>;
}

const LEAST_FRAME_TARGET_BYTES = 1 << 14;

/** If only one of `maxFrameBytes` and `maxDataBytes` is given, the other is adjusted to fit it. */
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
