// The contract of a connection between a node and its broker. WebSockets, tunnels and the simulation all meet it.

/** One end of an ordered connection between a node and its broker. */
export interface Connection {
  /** True if the connection came over the backbone, which only servers can reach. */
  readonly isTrusted?: boolean;
  /** True if the node is in the broker's own process, and so cannot be sent to another. */
  readonly isLocal?: boolean;
  /** True if the node is known to be on another machine. The port that accepts the connection sets it. */
  isRemote?: boolean;
  /** Sends a frame, which the caller may overwrite at once, and returns the bytes that it takes on the wire. */
  send(frame: Uint8Array): number;
  /** The bytes that `send` has accepted, but the network has not yet. */
  readonly bufferedBytes: number;
  /** All the bytes read so far, including those of a frame that is still arriving, if the transport can tell. */
  readonly bytesRead?: number;
  /**
   * A number that changes whenever the network takes any of `bufferedBytes`. It is for transports on which
   * `bufferedBytes` falls only in large steps.
   */
  readonly writeProgress?: number;
  /** Pauses or resumes reading, so that the sender is slowed. A few more frames may come after a pause. */
  pauseReading?(isPaused: boolean): void;
  /** Closes after what was sent, and within a bounded time. */
  close(): void;
  /** Closes at once. */
  abort(): void;
}

export interface ConnectionListener {
  /** `wireBytes` is given where the transport adds framing that is worth counting. */
  frame(frame: Uint8Array, wireBytes?: number): void;
  /** A frame has begun that is too large to be read. The connection closes after whatever is sent now. */
  oversized?(): void;
  /** Called once, whichever end closed. */
  closed(reason: string): void;
}

/** Opens a connection to a broker. */
export type Dial = (listener: ConnectionListener & { opened(): void }) => Connection;
