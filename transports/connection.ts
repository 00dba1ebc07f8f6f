// The contract of a connection between a node and its broker. WebSockets, tunnels and the simulation all meet it.

/** One end of an ordered connection between a node and its broker. */
export interface Connection {
  /** It came over the backbone, which only servers can reach. */
  readonly isTrusted?: boolean;
  /** Sends a frame, which the caller may overwrite at once, and returns the bytes that it takes on the wire. */
  send(frame: Uint8Array): number;
  /** Accepted by `send`, but not yet by the network. */
  readonly bufferedBytes: number;
  /** Counts the bytes of frames that are still arriving too, where the transport can tell. */
  readonly bytesRead?: number;
  /** Changes whenever the network takes any of `bufferedBytes`, where that number falls only in large steps. */
  readonly writeProgress?: number;
  /** Stops or resumes reading, so that the sender is slowed. A few more frames may come meanwhile. */
  hold?(isHeld: boolean): void;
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
