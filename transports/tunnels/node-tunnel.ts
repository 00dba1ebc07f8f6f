import { every, type Timer } from '../../base/clock.js';
import type { Connection, Dial } from '../connection.js';
import { BrokerChooser, type LastBroker } from './broker-chooser.js';
import { TunnelOp, type TunnelPacket, tunnelPacket } from './packets.js';
import { type BackboneEndpoint, Tunnel } from './tunnel.js';

export interface NodeTunnelOptions {
  readonly number: number;
  readonly lastBroker: LastBroker | undefined;
  /** Connecting fails if no broker has answered in this time. */
  readonly timeoutMs: number;
  readonly listener: Parameters<Dial>[0];
}

/** The period of the timer that drives all waits. Its beats are counted, so that a stall of this process is not blamed on the broker. */
const BEAT_MS = 100;
/** A broker that made an offer is called for this many beats, and then the search starts again. */
const CALL_BEATS = 8;
/** A quiet broker is pinged after this many beats. If that brings nothing, the other brokers are asked too. */
const PING_BEATS = 3;
/**
 * A quiet broker is given up after this many beats in which other brokers answered. If none answers, the backbone is at
 * fault.
 */
const DOUBT_BEATS = 8;
/** A node limits what it sends, and trusts its broker to do the same. */
const UNLIMITED_BYTES = 1 << 30;

/** A node's end of a tunnel: it seeks a broker, calls it, and notices when that broker is gone. */
export class NodeTunnel implements Connection {
  /** Set once a broker has answered. */
  lastBroker: LastBroker | undefined;
  readonly #endpoint: BackboneEndpoint;
  readonly #options: NodeTunnelOptions;
  readonly #chooser: BrokerChooser;
  readonly #beats: Timer;
  #tunnel: Tunnel | undefined;
  #isOver = false;
  #waitedMs = 0;
  #quietBeats = 0;
  #doubtBeats = 0;
  #haveOthersAnswered = false;

  constructor(endpoint: BackboneEndpoint, options: NodeTunnelOptions) {
    this.#endpoint = endpoint;
    this.#options = options;
    this.#chooser = new BrokerChooser(endpoint.clock, options.lastBroker, (broker) => this.#call(broker));
    this.#beats = every(endpoint.clock, BEAT_MS, () => this.#beat());
    this.#seek();
  }

  get bufferedBytes(): number {
    return this.#tunnel?.bufferedBytes ?? 0;
  }

  send(frame: Uint8Array): number {
    return this.#tunnel?.send(frame) ?? 0;
  }

  close(): void {
    if (this.lastBroker) this.#tunnel?.close();
    else this.abort();
  }

  abort(reason = 'the connection closed'): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#beats.cancel();
    this.#chooser.cancel();
    this.#tunnel?.abort();
    this.#endpoint.clock.defer(() => this.#options.listener.closed(reason));
  }

  /** Throws if the packet is cut short. */
  take(packet: TunnelPacket): void {
    const { op, from, reader } = packet;
    const tunnel = this.#tunnel;
    if (this.#isOver) return;
    if (op === TunnelOp.Offer) {
      if (!tunnel) this.#chooser.add({ broker: from, tunnels: reader.uint(), nodes: reader.uint() });
      else if (from !== tunnel.to) this.#haveOthersAnswered = true;
    } else if (from === tunnel?.to) {
      this.#quietBeats = this.#doubtBeats = 0;
      if (op === TunnelOp.Answer && !this.lastBroker) this.#opened(tunnel);
      if (op === TunnelOp.HangUp && this.lastBroker) this.lastBroker.isWorthWaitingFor = false;
      tunnel.take(packet);
      // The broker has stopped taking nodes since its offer.
      if (tunnel.isOver && !this.lastBroker) this.#tunnel = undefined;
    }
  }

  #seek(): void {
    const { id, backbone } = this.#endpoint;
    backbone.send(undefined, tunnelPacket(TunnelOp.Seek, id, this.#options.number).copy());
  }

  #call(to: string): void {
    const { number } = this.#options;
    this.#tunnel = new Tunnel(this.#endpoint, {
      to,
      number,
      windowBytes: UNLIMITED_BYTES,
      maxFrameBytes: UNLIMITED_BYTES,
    });
    this.#quietBeats = 0;
    this.#tunnel.signal(TunnelOp.Call);
  }

  #opened(tunnel: Tunnel): void {
    const { listener } = this.#options;
    this.lastBroker = { broker: tunnel.to, isWorthWaitingFor: true };
    tunnel.listener = { frame: (frame) => listener.frame(frame), closed: (reason) => this.abort(reason) };
    listener.opened();
  }

  #beat(): void {
    const tunnel = this.#tunnel;
    this.#quietBeats++;
    if (tunnel && this.lastBroker) this.#watch(tunnel, this.lastBroker);
    else if (this.#waitedMs >= this.#options.timeoutMs) this.abort('no broker answered');
    else if (tunnel && this.#quietBeats < CALL_BEATS) tunnel.signal(TunnelOp.Call);
    else {
      tunnel?.abort();
      this.#tunnel = undefined;
      this.#seek();
    }
    this.#waitedMs += BEAT_MS;
  }

  #watch(tunnel: Tunnel, lastBroker: LastBroker): void {
    const isDoubted = this.#quietBeats > PING_BEATS;
    if (isDoubted && this.#haveOthersAnswered) this.#doubtBeats++;
    this.#haveOthersAnswered = false;
    if (this.#doubtBeats >= DOUBT_BEATS) {
      lastBroker.isWorthWaitingFor = false;
      this.abort('the broker stopped answering');
      return;
    }
    if (this.#quietBeats >= PING_BEATS) tunnel.signal(TunnelOp.Ping);
    if (isDoubted) this.#seek();
  }
}
