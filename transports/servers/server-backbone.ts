// A backbone over NATS or MQTT servers. It is up only while it hears what it publishes on its own subjects.
import { Deferred } from '../../base/deferred.js';
import type { Backbone, BackboneClient } from '../backbone.js';
import { ENVELOPE_BYTES, LEAST_LIMIT_BYTES, MAX_PACKET_BYTES, USUAL_MQTT_LIMIT_BYTES } from '../backbone-limits.js';
import { BackboneOp, backbonePacket } from '../backbone-packets.js';
import { SYNTAXES } from '../subjects.js';
import { type ServerConnection, ServerRefusal } from './connection.js';
import { Echoes } from './echoes.js';
import { hasNagleDelay } from './nagle.js';
import { ReconnectingClient, type ServerAccess } from './reconnecting-client.js';
import { SizeLimit } from './size-limit.js';

/** Hears of what is amiss with a server, though the backbone works. */
export type Warn = (message: string) => void;

const NAGLE_WARNING =
  "the backbone's server holds small messages back for some 40 ms; turn off Nagle's algorithm there, which for Mosquitto is set_tcp_nodelay true";

export class ServerBackbone implements Backbone {
  readonly #access: ServerAccess;
  readonly #client: BackboneClient;
  readonly #warn: Warn | undefined;
  readonly #servers: ReconnectingClient<Echoes>;
  readonly #limit: SizeLimit;
  readonly #prefix: string;
  readonly #ownSubject: string;
  /** The server's own word on its limit, which is kept through an outage. */
  #toldBytes: number | undefined;
  #nextUp = new Deferred();

  constructor(access: ServerAccess, client: BackboneClient, warn: Warn | undefined) {
    const { settings, clock } = access;
    this.#access = access;
    this.#client = client;
    this.#warn = warn;
    this.#prefix = ['earshot', client.cluster, ''].join(SYNTAXES[settings.kind].between);
    this.#ownSubject = this.#subject(client.brokerId);
    const { maxPacketBytes = settings.kind === 'mqtt' ? USUAL_MQTT_LIMIT_BYTES : Number.POSITIVE_INFINITY } = settings;
    this.#limit = new SizeLimit(clock, Math.min(MAX_PACKET_BYTES, maxPacketBytes - ENVELOPE_BYTES), {
      carries: (bytes) => this.#carries(bytes),
      lowered: (bytes, refusedBytes) =>
        warn?.(
          `the backbone's server does not carry messages of ${refusedBytes} bytes, so they are now kept to ${bytes}; set transport.maxPacketBytes to its limit, or raise that`,
        ),
    });
    this.#servers = new ReconnectingClient(access, {
      prepare: (connection) => this.#prepare(connection),
      isProvoking: () => this.#limit.isTrying,
      status: (isUp) => this.#status(isUp),
      refused: (reason) => client.refused?.(reason),
    });
  }

  get maxPacketBytes(): number {
    return Math.min(this.#limit.bytes, this.#toldBytes ?? MAX_PACKET_BYTES);
  }

  async open(): Promise<this> {
    await this.#servers.open();
    this.#noteLimit();
    const [echoes, warn] = [this.#servers.current, this.#warn];
    if (echoes && warn && this.#access.settings.kind === 'mqtt') {
      hasNagleDelay(() => echoes.gapMs(this.#ownSubject)).then(
        (hasDelay) => hasDelay && warn(NAGLE_WARNING),
        () => {},
      );
    }
    return this;
  }

  send(to: string | undefined, packet: Uint8Array): void {
    const connection = this.#servers.current?.connection;
    if (!connection) return;
    connection.publish(this.#subject(to), packet);
    if (this.#toldBytes === undefined) this.#limit.sent(packet.length);
  }

  close(): Promise<void> {
    return this.#servers.close();
  }

  #subject(to = 'all'): string {
    return this.#prefix + to;
  }

  async #prepare(connection: ServerConnection): Promise<Echoes> {
    const client = this.#client;
    const { maxPayloadBytes = LEAST_LIMIT_BYTES } = connection;
    if (maxPayloadBytes < LEAST_LIMIT_BYTES)
      throw new ServerRefusal(`its max_payload is only ${maxPayloadBytes} bytes`);
    const subjects = client.isNode ? [this.#ownSubject] : [this.#subject(), this.#ownSubject];
    const echoes = new Echoes(connection, this.#access.clock, client.brokerId);
    const subscribed = connection.subscribe(
      subjects,
      (subject, packet) => echoes.take(subject, packet) || client.receive(packet),
    );
    // A node does not hear the cluster's subject, but NATS at least will say if it may not publish there.
    if (client.isNode) connection.publish(this.#subject(), backbonePacket(BackboneOp.Echo, client.brokerId).copy());
    // The echoes follow at once, which saves a round trip.
    await Promise.all([subscribed, echoes.prove(subjects)]);
    void echoes.keepProving(subjects);
    return echoes;
  }

  #status(isUp: boolean): void {
    if (isUp) {
      this.#noteLimit();
      this.#nextUp.resolve();
      this.#nextUp = new Deferred();
    } else this.#limit.doubt();
    this.#client.status(isUp);
  }

  #noteLimit(): void {
    const [formerBytes, wasTold] = [this.maxPacketBytes, this.#toldBytes !== undefined];
    this.#toldBytes = this.#servers.current?.connection.maxPayloadBytes;
    if (wasTold && this.maxPacketBytes < formerBytes) {
      this.#warn?.(
        `the max_payload of the backbone's server has fallen, so messages are now kept to ${this.#toldBytes} bytes`,
      );
    }
  }

  /** Never settles once the backbone is closed. */
  async #carries(bytes: number): Promise<boolean> {
    while (!this.#servers.current) await this.#nextUp.promise;
    return this.#servers.current.carries(this.#ownSubject, bytes).catch(() => false);
  }
}
