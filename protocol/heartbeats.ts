// How nodes and brokers notice that the other end has gone silent.

/** How often an idle connection or broker shows that it is alive. */
export function heartbeatMs(graceMs: number): number {
  return Math.min(1000, Math.max(100, graceMs / 5));
}

export function peerHeartbeatMs(graceMs: number): number {
  return Math.min(500, heartbeatMs(graceMs));
}

/**
 * After how many silent heartbeats a node or peer counts as lost: `graceMs`, but a second at least, after the first
 * one that it missed. Counting beats instead of reading the clock means that a stall of our own blames nobody else.
 */
export function silentBeats(graceMs: number, periodMs: number): number {
  return 2 + Math.ceil(Math.max(graceMs, 1000) / periodMs);
}
