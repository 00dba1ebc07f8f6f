// The contract of a backbone: the messaging service, such as NATS or MQTT, over which brokers reach one another.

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
  /** Set for a node that connects over the backbone. It gets what is sent to its id, but not what is sent to the whole cluster. */
  readonly isNode?: boolean;
  /** Must not throw. A broker may hear its own packets to the cluster. */
  receive(packet: Uint8Array): void;
  status(isUp: boolean): void;
  /** The server has turned something down, as when credentials have expired. Called once until the backbone is up again. */
  refused?(reason: string): void;
}

export type OpenBackbone = (client: BackboneClient) => Promise<Backbone>;
