/** One end of an ordered connection between a node and its broker. */
export interface Connection {
  /** It came over the backbone, which only servers can reach. */
  readonly isTrusted?: boolean;
  /** Sends a frame, which the caller may overwrite at once, and returns the bytes that it takes on the wire. */
  send(frame: Uint8Array): number;
  /** Accepted by `send`, but not yet by the network. */
  readonly bufferedBytes: number;
  /** Counts the bytes of frames that are still arriving too, where the carrier can tell. */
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
  /** `wireBytes` is given where the carrier adds framing that is worth counting. */
  frame(frame: Uint8Array, wireBytes?: number): void;
  /** A frame has begun that is too large to be read. The connection closes after whatever is sent now. */
  oversized?(): void;
  /** Called once, whichever end closed. */
  closed(reason: string): void;
}

/** Opens a connection to a broker. */
export type Dial = (listener: ConnectionListener & { opened(): void }) => Connection;

/** Carries packets between brokers. It may lose, repeat or reorder them. */
export interface Backbone {
  readonly maxPacketBytes: number;
  /** To one broker, or to the whole cluster. The backbone keeps `packet`, so it must not be written to again. */
  send(to: string | undefined, packet: Uint8Array): void;
  close(): Promise<void>;
}

export interface BackboneClient {
  /** Both names hold only `[A-Za-z0-9_-]`, so they are safe in any subject. */
  readonly cluster: string;
  readonly brokerId: string;
  /** A node has an inbox as a broker does, but does not hear what is sent to the whole cluster. */
  readonly isNode?: boolean;
  /** Must not throw. A broker may hear its own packets to the cluster. */
  receive(packet: Uint8Array): void;
  status(isUp: boolean): void;
  /** The server has turned something down, as when credentials have expired. Called once until it is `up` again. */
  refused?(reason: string): void;
}

export type OpenBackbone = (client: BackboneClient) => Promise<Backbone>;

/** Hears what stock devices publish to an MQTT or NATS server. */
export interface DeviceListener extends Pick<BackboneClient, 'status' | 'refused'> {
  /** Unique among the server's clients, in `[A-Za-z0-9_-]`. */
  readonly name: string;
  /** With wildcards, in the server's own syntax. */
  readonly pattern: string;
  /** Must not throw. A retained report was published before the subscription, nobody knows how long. */
  report(subject: string, payload: Uint8Array, isRetained: boolean): void;
}

export interface DeviceSubscription {
  close(): Promise<void>;
}
