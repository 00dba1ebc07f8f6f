import type { Backbone, OpenBackbone } from '../transports/backbone.js';
import type { Connection, ConnectionListener } from '../transports/connection.js';
import { readTunnelPacket, TunnelOp, type TunnelPacket, tunnelPacket } from '../transports/tunnels/packets.js';
import { Tunnel } from '../transports/tunnels/tunnel.js';
import type { BrokerContext } from './context.js';

/** What a gateway needs from the side of its broker that faces nodes. */
export interface NodeAcceptor {
  readonly isAccepting: boolean;
  readonly sessions: { readonly size: number };
  accept(connection: Connection): ConnectionListener;
}

/**
 * Takes nodes that come over the backbone. It keeps no timer: the edge ends a connection that has fallen silent, or has
 * not said hello, whatever carries it.
 */
export class Gateway {
  /** Set once the broker has joined its cluster. */
  isOpen = false;
  readonly #context: BrokerContext;
  readonly #acceptor: NodeAcceptor;
  /** By the node's name on the backbone. */
  readonly #lines = new Map<string, Tunnel>();
  #backbone: Backbone | undefined;

  constructor(context: BrokerContext, acceptor: NodeAcceptor) {
    this.#context = context;
    this.#acceptor = acceptor;
  }

  get size(): number {
    return this.#lines.size;
  }

  /** The same backbone for the overlay, less the packets of nodes. */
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
    for (const line of this.#lines.values()) line.abort();
    this.#backbone = undefined;
  }

  #take(packet: TunnelPacket, backbone: Backbone): void {
    const { op, from, tunnelNumber: number } = packet;
    const { id } = this.#context;
    const { isAccepting, sessions } = this.#acceptor;
    const hasRoom = this.isOpen && isAccepting;
    if (op === TunnelOp.Seek) {
      if (hasRoom)
        backbone.send(from, tunnelPacket(TunnelOp.Offer, id, number).uint(this.size).uint(sessions.size).copy());
      return;
    }
    let line = this.#lines.get(from);
    if (op === TunnelOp.Call && hasRoom && number > (line?.number ?? 0)) line = this.#connect(from, number, backbone);
    if (line?.number !== number || line.isOver) {
      if (op !== TunnelOp.HangUp) backbone.send(from, tunnelPacket(TunnelOp.HangUp, id, number).copy());
    } else if (op === TunnelOp.Call || op === TunnelOp.Ping) line.signal(TunnelOp.Answer);
    else line.take(packet);
  }

  #connect(to: string, number: number, backbone: Backbone): Tunnel {
    const { id, clock, settings } = this.#context;
    const bounds = { windowBytes: settings.limits.linkWindowBytes, maxFrameBytes: settings.limits.maxFrameBytes };
    const line = new Tunnel({ id, clock, backbone }, { to, number, ...bounds });
    this.#lines.get(to)?.abort();
    this.#lines.set(to, line);
    const listener = this.#acceptor.accept(line);
    line.listener = {
      frame: (frame) => listener.frame(frame),
      closed: (reason) => {
        if (this.#lines.get(to) === line) this.#lines.delete(to);
        listener.closed(reason);
      },
    };
    return line;
  }
}
