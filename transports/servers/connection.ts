// The contract of one connection to one NATS or MQTT server. It never reconnects: `ReconnectingClient` makes another.
import type { ServerAddress } from '../backbone-settings.js';
import type { ForwardedMessage } from '../forward.js';

/** A retained message was published at some unknown time before the subscription. */
export type MessageHandler = (subject: string, payload: Uint8Array, isRetained: boolean) => void;

export interface ServerConnection {
  /** The largest payload that the server takes, if its protocol lets it say. */
  readonly maxPayloadBytes: number | undefined;
  /** The other servers of its cluster that the server has named. */
  readonly otherServers: readonly ServerAddress[];
  /** Rises whenever anything comes from the server, even a part of a message. */
  readonly bytesRead: number;
  /** Resolves with the reason, however the connection ends. */
  readonly closed: Promise<Error>;
  /** Call it once. It fails with a `ServerRefusal` if the server says no, which Mosquitto never does. */
  subscribe(subjects: readonly string[], handler: MessageHandler): Promise<void>;
  /** Drops the message if it cannot be written. The connection keeps `payload`. */
  publish(subject: string, payload: Uint8Array): void;
  /** Publishes in order, and resolves once the server has all. It rejects if the connection ends first. */
  deliver(messages: readonly ForwardedMessage[]): Promise<void>;
  /** Resolves once the server has answered, and rejects if the connection ends first. */
  ping(): Promise<void>;
  abort(reason?: Error): void;
  /** Gives what was published a moment to be written. */
  close(): Promise<void>;
}

/** Resolves once the server has accepted the client. `signal` gives up the attempt, and means nothing after that. */
export type DialServer = (server: ServerAddress, signal: AbortSignal) => Promise<ServerConnection>;

/** The server can be reached, but will not do what is needed, so that only a person can mend it. */
export class ServerRefusal extends Error {}

/** Another client has the fixed client id. */
export class ClientIdClash extends ServerRefusal {}

/** How long a connection may take to write what it has, when it is closed. */
export const CLOSE_MS = 500;
