import { EarshotError } from './errors.js';

/** Every size and count limit. A broker sends its own to each node, so that the SDK can refuse at the call. */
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
  /** Subscriptions and watches of one node. */
  maxSubscriptions: 100_000,
  /** States and objects of one node. */
  maxStates: 200_000,
  /** Events that one end of a node's link keeps until they are acknowledged. */
  eventWindowBytes: 16 << 20,
  /** What a link to a peer keeps until it is acknowledged. */
  linkWindowBytes: 64 << 20,
  /** Unsent bytes at which a socket or link counts as congested, and changes start to collapse. */
  congestionBytes: 1 << 20,
};

export type Limits = typeof DEFAULT_LIMITS;

/** For reading what a broker sends. It has checked that already, perhaps against limits other than ours. */
export const NO_LIMITS = Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((name) => [name, 2 ** 30])) as Limits;

/** A node ends a frame at the first message that takes it past this size. */
export const FRAME_TARGET_BYTES = 1 << 18;

/** The limits on the wire: the users' own, plus room for what an engine wraps round their names and data. */
export function withEngineRoom(limits: Limits): Limits {
  return {
    ...limits,
    maxDataBytes: 2 * limits.maxDataBytes + 4096,
    maxDepth: limits.maxDepth + 4,
    maxTextLength: limits.maxTextLength + 64,
    maxAttrs: limits.maxAttrs + 16,
    maxProps: limits.maxProps + 64,
    maxListValues: limits.maxListValues + 1,
    // An object may have a copy for its standby, and a seat.
    maxStates: 3 * limits.maxStates + 1024,
  };
}

/** The largest frame that a node within the limits can send: a full frame, then one message at its largest. */
export function maxFrameBytes(limits: Limits): number {
  return 2 * FRAME_TARGET_BYTES + withEngineRoom(limits).maxDataBytes;
}

export function checkLimit(limits: Limits, name: keyof Limits, amount: number, what: string): void {
  if (amount <= limits[name]) return;
  throw new EarshotError('limit-exceeded', `${what}: ${amount} is past limits.${name}, which is ${limits[name]}`);
}

/** Runs an action of the SDK's own, which may be left unfinished at a limit since it will be tried again. */
export function unlessAtLimit(action: () => void): void {
  try {
    action();
  } catch (error) {
    if (!(error instanceof EarshotError) || error.code !== 'limit-exceeded') throw error;
  }
}
