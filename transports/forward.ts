// The contract for publishing to a NATS or MQTT server for other programs to read, as a fence's `forward` does.
import type { BackboneClient } from './backbone.js';
import type { BackboneSettings } from './backbone-settings.js';

export interface ForwardedMessage {
  /** In the server's own syntax. */
  readonly subject: string;
  readonly text: string;
  /** The same for a message that is sent again, in `[A-Za-z0-9_-]`. */
  readonly id: string;
}

/** A connection begins as down, and `status` says when it is up. */
export interface ForwardOwner extends Pick<BackboneClient, 'status' | 'refused'> {
  /** Unique among the server's clients, in `[A-Za-z0-9_-]`. */
  readonly name: string;
}

export interface ForwardConnection {
  /** Resolves once the server has all the messages, in order. If it rejects, the server may have any of them. */
  send(messages: readonly ForwardedMessage[]): Promise<void>;
  close(): Promise<void>;
}

export type OpenForward = (server: BackboneSettings, owner: ForwardOwner) => Promise<ForwardConnection>;
