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
  'maxTickShare',
  'maxMessagesPerSecond',
  'maxBytesPerSecond',
  'maxDeliveredBytesPerSecond',
  'eventWindowBytes',
  'congestionBytes',
] as const;

export const PRESET_NAMES = ['public'] as const;

/** What a preset changes. Where a limit can differ for game servers, they keep its default. */
const PRESETS: Record<(typeof PRESET_NAMES)[number], Partial<Limits>> = {
  public: {
    maxDataBytes: 64 << 10,
    maxAttrs: 32,
    maxSubscriptions: 256,
    maxStates: 200,
    maxHeldBytes: 4_000_000,
    maxTickShare: 0.02,
    maxMessagesPerSecond: 800,
    maxBytesPerSecond: 64 << 10,
    maxDeliveredBytesPerSecond: 1 << 20,
    maxConnectionsPerAddress: 200,
    maxConnectsPerSecond: 10,
    maxNodesPerUser: 2,
    eventWindowBytes: 512 << 10,
    congestionBytes: 256 << 10,
  },
};

export interface LimitOptions extends Partial<Limits> {
  /** `public`: limits fit for players on the internet, with those of game servers left high. Other keys override it. */
  preset?: (typeof PRESET_NAMES)[number];
  /**
   * The limits of game servers, where they differ. A game server is a node that comes over the backbone, or whose token
   * grants `admin` or `host`.
   */
  servers?: Partial<Pick<Limits, (typeof SERVER_LIMITS)[number]>>;
}

export interface LimitSettings {
  readonly limits: Limits;
  readonly serverLimits: Limits;
  /** True if players have a `maxTickShare` that nobody asked for. It then slows only their watches, which loses nothing. */
  readonly isTickShareImplied: boolean;
}

const LEAST_FRAME_TARGET_BYTES = 1 << 14;
/**
 * A player's `maxTickShare` unless one is given. Without `auth` there is none, since a game server on a WebSocket then
 * cannot be told from a player.
 */
const PLAYER_TICK_SHARE = 0.05;

/** If only one of `maxFrameBytes` and `maxDataBytes` is given, the other is adjusted to fit it. */
export function limitsFrom(given: LimitOptions, hasAuth = false): LimitSettings {
  const { preset, servers = {}, ...options } = given;
  const limits = { ...DEFAULT_LIMITS, ...(preset && PRESETS[preset]), ...merged({}, options) };
  if (options.maxFrameBytes === undefined) limits.maxFrameBytes = roomyFrameBytes(limits);
  const excessBytes = Math.ceil(LEAST_FRAME_TARGET_BYTES - frameTargetBytes(limits));
  if (excessBytes > 0 && options.maxDataBytes !== undefined) {
    const problem = `it has no room for maxDataBytes; give at least ${limits.maxFrameBytes + 2 * excessBytes}`;
    throw invalid('limits.maxFrameBytes', problem, 'invalid-config');
  }
  limits.maxDataBytes -= Math.max(0, excessBytes);
  const serverLimits = { ...limits };
  // Under a preset the keys beside it are meant for players, and never leave a game server with less than the default.
  if (preset) for (const name of SERVER_LIMITS) serverLimits[name] = Math.max(limits[name], DEFAULT_LIMITS[name]);
  const isTickShareImplied = hasAuth && !preset && options.maxTickShare === undefined;
  if (isTickShareImplied) limits.maxTickShare = PLAYER_TICK_SHARE;
  return { limits, serverLimits: { ...serverLimits, ...merged({}, servers) }, isTickShareImplied };
}
