import type { Clock, Timer } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Backbone } from '../backbone.js';
import type { Connection, ConnectionListener } from '../connection.js';
import { Link } from '../link.js';
import { TunnelOp, type TunnelPacket, tunnelPacket } from './packets.js';

/** A node or a broker as the backbone knows it: its id, and its means to send. */
export interface BackboneEndpoint {
  readonly id: string;
  readonly clock: Clock;
  readonly backbone: Backbone;
}

export interface TunnelOptions {
  readonly to: string;
  readonly number: number;
  readonly windowBytes: number;
  readonly maxFrameBytes: number;
}

const CLOSE_TIMEOUT_MS = 1000;

/**
 * One end of a tunnel: a node's connection to its broker, carried by a link over the backbone. Where a link between
 * brokers would restart, a tunnel closes.
 */
export class Tunnel implements Connection {
  readonly isTrusted = true;
  readonly to: string;
  readonly number: number;
  listener: ConnectionListener | undefined;
  bytesRead = 0;
  isOver = false;
  readonly link: Link;
  readonly #endpoint: BackboneEndpoint;
  #closing: Timer | undefined;

  constructor(endpoint: BackboneEndpoint, { to, number, windowBytes, maxFrameBytes }: TunnelOptions) {
    const { id, clock, backbone } = endpoint;
    this.#endpoint = endpoint;
    this.to = to;
    this.number = number;
    this.link = new Link({
      clock,
      windowBytes,
      streamNumber: 0,
      header: tunnelPacket(TunnelOp.Data, id, number).copy(),
      get maxPacketBytes(): number {
        return backbone.maxPacketBytes;
      },
      maxMessageBytes: maxFrameBytes,
      transmit: (packet) => backbone.send(to, packet),
      receive: (frame) => void (this.#closing || this.listener?.frame(frame)),
      restarted: () => this.abort('the connection carried more than it may'),
    });
  }

  get bufferedBytes(): number {
    return this.link.bufferedBytes;
  }

  send(frame: Uint8Array): number {
    if (this.isOver || this.#closing) return 0;
    this.link.send(frame);
    return frame.length;
  }

  /** Sends a packet that has a type and no content. */
  signal(op: number): void {
    const { id, backbone } = this.#endpoint;
    backbone.send(this.to, tunnelPacket(op, id, this.number).copy());
  }

  take({ op, reader }: TunnelPacket): void {
    if (this.isOver) return;
    if (op === TunnelOp.HangUp) this.#end('the connection closed');
    if (op !== TunnelOp.Data) return;
    this.bytesRead += reader.bytes.length;
    try {
      this.link.packet(reader);
    } catch (error) {
      this.abort(messageOf(error));
    }
    if (this.#closing && this.bufferedBytes === 0) this.abort();
  }

  close(): void {
    if (this.bufferedBytes === 0) this.abort();
    else this.#closing ??= this.#endpoint.clock.after(CLOSE_TIMEOUT_MS, () => this.abort());
  }

  /**
   * Closes at once, and sends the other end one HangUp. If that is lost, a node finds out by its next ping, and a
   * broker by the silence.
   */
  abort(reason = 'the connection closed'): void {
    if (!this.isOver) this.signal(TunnelOp.HangUp);
    this.#end(reason);
  }

  #end(reason: string): void {
    if (this.isOver) return;
    this.isOver = true;
    this.#closing?.cancel();
    this.link.close();
    this.#endpoint.clock.defer(() => this.listener?.closed(reason));
  }
}
