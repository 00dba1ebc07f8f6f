// The limits of size, count and rate. A new one gets its default here, and a row in `docs/limits.md`.
import { EarshotError } from '../base/errors.js';

/** Every limit that `limits` can set. A broker sends its own to each node, so that the SDK can refuse at the call. */
export const DEFAULT_LIMITS = {
  /** One event's data, or all the attributes and data of one state, encoded. */
  maxDataBytes: 1 << 20,
  /** Lists and objects inside one another, in data. */
  maxDepth: 32,
  /** A topic, a key, the name of an attribute or property, or a string attribute, in UTF-16 code units. */
  maxTextLength: 1024,
  /** Attributes of one event or state, and conditions of one filter. */
  maxAttrs: 64,
  /** Top-level keys of one state's data. */
  maxProps: 1024,
  /** Values in one `in` or `not` list. */
  maxListValues: 1024,
  /** Positions in the polygons of one watch. A broker that tells no such limit knows nothing of the globe. */
  maxPolygonPositions: 20_000,
  /** Subscriptions and watches of one node. */
  maxSubscriptions: 100_000,
  /** States and objects of one node. */
  maxStates: 200_000,
  /** One frame from a node: two of `FRAME_TARGET_BYTES` and the largest message. */
  maxFrameBytes: (2 << 18) + (2 << 20) + 4096,
  /** The broker's memory that one node's states, objects and filters take, by estimate. */
  maxHeldBytes: 1 << 30,
  /** A view's range and margin together, in the world's units, which only the game knows. */
  maxViewRange: Number.POSITIVE_INFINITY,
  /** The share of its broker's time that one node may take. Past it, its watches are served less often. */
  maxTickShare: Number.POSITIVE_INFINITY,
  /** What one node sends. Past either, the broker reads it no faster. */
  maxMessagesPerSecond: 100_000,
  maxBytesPerSecond: 32 << 20,
  /** The copies of a node's events and changes that its broker sends to other nodes. Past it, the node is slowed likewise. */
  maxDeliveredBytesPerSecond: Number.POSITIVE_INFINITY,
  /** A node may save up this much of those rates, and spend it at once. */
  burstMs: 5000,
  /** WebSockets of one broker, and those from one public address. */
  maxConnections: 100_000,
  maxConnectionsPerAddress: 2000,
  /** New connections from one public address, once it has opened `maxConnectionsPerAddress` in a rush. */
  maxConnectsPerSecond: Number.POSITIVE_INFINITY,
  /** Players' nodes of one user at one broker. With this set, they also share their rates. */
  maxNodesPerUser: Number.POSITIVE_INFINITY,
  /** From the opening of a WebSocket until the node is accepted. */
  maxHelloMs: 10_000,
  /** What waits in one broker for all its nodes together. */
  maxQueuedBytes: 64 << 20,
  /** Events that one end of a node's link keeps until they are acknowledged. */
  eventWindowBytes: 16 << 20,
  /** What a link to a peer keeps until it is acknowledged. */
  linkWindowBytes: 64 << 20,
  /** Unsent bytes at which a socket or link counts as congested, and changes start to collapse. */
  congestionBytes: 1 << 20,
  /** How late a player may be, beyond its link's least delay, before it is sent fewer updates. */
  maxLagMs: 250,
};

export type Limits = typeof DEFAULT_LIMITS;

/** For reading what a broker sends, which it has checked already, perhaps against other limits. An undefined limit never trips. */
export const NO_LIMITS = {} as Limits;

/** A node ends a frame at the first message that takes it past this size. */
const FRAME_TARGET_BYTES = 1 << 18;

export const wireDataBytes = ({ maxDataBytes }: Limits): number => 2 * maxDataBytes + 4096;

/** The least `maxFrameBytes` at which a node need not send smaller frames than usual. */
export function roomyFrameBytes(limits: Limits): number {
  return 2 * FRAME_TARGET_BYTES + wireDataBytes(limits);
}

/** Where a node ends a frame, so that one more message at its largest still fits. */
export function frameTargetBytes({ maxFrameBytes, maxDataBytes }: Limits): number {
  return Math.min(FRAME_TARGET_BYTES, maxFrameBytes / 2 - maxDataBytes - 2048);
}

/** The most that a broker holds for a state without its fields: its row, its claim, and its names in both. */
export function stateWeight({ topic, key }: { readonly topic: string; readonly key: string }): number {
  return 2048 + 8 * (topic.length + key.length);
}

export function pastLimit(limits: Limits, name: keyof Limits, what: string): EarshotError {
  return new EarshotError('limit-exceeded', `${what} is past limits.${name}, which is ${limits[name]}`);
}

export function checkLimit(limits: Limits, name: keyof Limits, amount: number, what: string): void {
  if (amount > limits[name]) throw pastLimit(limits, name, `${what}: ${amount}`);
}

export function checkWeight(limits: Limits, weight: number): void {
  checkLimit(limits, 'maxHeldBytes', weight, 'states and filters of this node: size in bytes');
}

export function isPastLimit(error: unknown): error is EarshotError {
  return error instanceof EarshotError && error.code === 'limit-exceeded';
}

/** Runs an action of the SDK's own, which may be left unfinished at a limit since it will be tried again. */
export function unlessAtLimit(action: () => void): void {
  try {
    action();
  } catch (error) {
    if (!isPastLimit(error)) throw error;
  }
}
