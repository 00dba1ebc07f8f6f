// The contract for hearing the reports of stock devices, which a broker's `ingest` rules turn into states.
import type { BackboneClient } from './backbone.js';

/** Hears what stock devices publish to an MQTT or NATS server. */
export interface DeviceListener extends Pick<BackboneClient, 'status' | 'refused'> {
  /** Unique among the server's clients, in `[A-Za-z0-9_-]`. */
  readonly name: string;
  /** With wildcards, in the server's own syntax. */
  readonly pattern: string;
  /** Must not throw. A retained report was published at some unknown time before the subscription. */
  report(subject: string, payload: Uint8Array, isRetained: boolean): void;
  /** With this, a server that is down at the start is no failure, and is sought until it answers. */
  unreachable?(problem: string): void;
}

export interface DeviceSubscription {
  readonly isUp: boolean;
  close(): Promise<void>;
}
