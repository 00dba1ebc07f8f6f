// The broker's end of tunnels, by which nodes connect over the backbone.

import type { Backbone, OpenBackbone } from '../transports/backbone.js';
import type { Connection, ConnectionListener } from '../transports/connection.js';
import { readTunnelPacket, TunnelOp, type TunnelPacket, tunnelPacket } from '../transports/tunnels/packets.js';
import { Tunnel } from '../transports/tunnels/tunnel.js';
import type { BrokerContext } from './context.js';
import { StuckLinkWatch } from './overlay/stuck-links.js';

/** Where a gateway hands its connections. */
export interface NodeAcceptor {
  readonly isAccepting: boolean;
  accept(connection: Connection): ConnectionListener;
}

/**
 * Accepts nodes that come over the backbone. It keeps no timer: a tunnel that has fallen silent, or has not said hello,
 * is ended like any other connection.
 */
export class Gateway {
  /** Set once the broker has joined its cluster. */
  isOpen = false;
  /** How often a tunnel has got stuck. */
  stalls = 0;
  readonly #context: BrokerContext;
  readonly #acceptor: NodeAcceptor;
  readonly #sessions: { readonly size: number };
  /** The open tunnels, by the node's name on the backbone. */
  readonly #tunnels = new Map<string, Tunnel>();
  readonly #watches = new WeakMap<Tunnel, StuckLinkWatch>();
  #backbone: Backbone | undefined;

  constructor(context: BrokerContext, acceptor: NodeAcceptor, sessions: { readonly size: number }) {
    this.#sessions = sessions;
    this.#context = context;
    this.#acceptor = acceptor;
  }

  get size(): number {
    return this.#tunnels.size;
  }

  get stuckLinks(): number {
    return [...this.#tunnels.values()].filter((tunnel) => this.#watches.get(tunnel)?.isStuck).length;
  }

  /**
   * Wraps the backbone's opener, so that the gateway takes the packets of tunnels and the overlay gets all the others.
   */
  share(open: OpenBackbone): OpenBackbone {
    return async (client) => {
      this.#backbone = await open({
        ...client,
        receive: (bytes) => {
          const packet = readTunnelPacket(bytes);
          if (!packet) client.receive(bytes);
          else if (this.#backbone) this.#take(packet, this.#backbone);
        },
      });
      return this.#backbone;
    };
  }

  /** Call it while the backbone is still open, so that the nodes hear of it. */
  close(): void {
    for (const tunnel of this.#tunnels.values()) tunnel.abort();
    this.#backbone = undefined;
  }

  #take(packet: TunnelPacket, backbone: Backbone): void {
    const { op, from, tunnelNumber: number } = packet;
    const { id } = this.#context;
    const sessions = this.#sessions;
    const hasRoom = this.isOpen && this.#acceptor.isAccepting;
    if (op === TunnelOp.Seek) {
      if (hasRoom)
        backbone.send(from, tunnelPacket(TunnelOp.Offer, id, number).uint(this.size).uint(sessions.size).copy());
      return;
    }
    let tunnel = this.#tunnels.get(from);
    if (op === TunnelOp.Call && hasRoom && number > (tunnel?.number ?? 0))
      tunnel = this.#connect(from, number, backbone);
    if (tunnel?.number !== number || tunnel.isOver) {
      if (op !== TunnelOp.HangUp) backbone.send(from, tunnelPacket(TunnelOp.HangUp, id, number).copy());
    } else if (this.#watches.get(tunnel)?.heard()) tunnel.abort('the connection was stuck');
    else if (op === TunnelOp.Call || op === TunnelOp.Ping) tunnel.signal(TunnelOp.Answer);
    else tunnel.take(packet);
  }

  #connect(to: string, number: number, backbone: Backbone): Tunnel {
    const { id, clock, settings } = this.#context;
    const bounds = { windowBytes: settings.limits.linkWindowBytes, maxFrameBytes: settings.limits.maxFrameBytes };
    const tunnel = new Tunnel({ id, clock, backbone }, { to, number, ...bounds });
    this.#tunnels.get(to)?.abort();
    this.#tunnels.set(to, tunnel);
    this.#watches.set(tunnel, new StuckLinkWatch(this.#context, tunnel.link, { tunnel: to }, () => this.stalls++));
    const listener = this.#acceptor.accept(tunnel);
    tunnel.listener = {
      frame: (frame) => listener.frame(frame),
      closed: (reason) => {
        if (this.#tunnels.get(to) === tunnel) this.#tunnels.delete(to);
        listener.closed(reason);
      },
    };
    return tunnel;
  }
}
