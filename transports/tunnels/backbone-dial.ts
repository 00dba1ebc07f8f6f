// Lets a node, usually a game server, reach its broker through the backbone instead of a WebSocket.
import type { Clock } from '../../base/clock.js';
import type { OpenBackbone } from '../backbone.js';
import type { Dial } from '../connection.js';
import { digest } from '../digest.js';
import type { LastBroker } from './broker-chooser.js';
import { NodeTunnel } from './node-tunnel.js';
import { readTunnelPacket } from './packets.js';

export interface BackboneDial {
  /** Connects to the broker that it reached last, or if that is gone, to another. */
  readonly dial: Dial;
  /** Ends any connection, and leaves the backbone. */
  close(): Promise<void>;
}

/** Only the first search is short, so that a wrong cluster name is soon reported. */
const FIRST_SEARCH_TIMEOUT_MS = 2000;

/** Joins a backbone as one node. */
export async function backboneDial(open: OpenBackbone, cluster: string, clock: Clock): Promise<BackboneDial> {
  const id = digest(clock.randomBytes(16));
  /** There are two tunnels at most: a node that its broker redirects keeps its old tunnel until the new one is open. */
  const tunnels = new Map<number, NodeTunnel>();
  let lastBroker: LastBroker | undefined;
  let nextNumber = 1;
  let closing: Promise<void> | undefined;

  function receive(bytes: Uint8Array): void {
    const packet = readTunnelPacket(bytes);
    try {
      if (packet) tunnels.get(packet.tunnelNumber)?.take(packet);
    } catch {
      // A damaged packet is treated as a lost one.
    }
  }
  const backbone = await open({ cluster: digest(cluster), brokerId: id, isNode: true, receive, status() {} });

  const dial: Dial = (listener) => {
    const number = nextNumber++;
    const tunnel: NodeTunnel = new NodeTunnel(
      { id, clock, backbone },
      {
        number,
        lastBroker: [...tunnels.values()].some((each) => each.lastBroker) ? undefined : lastBroker,
        timeoutMs: lastBroker ? Number.POSITIVE_INFINITY : FIRST_SEARCH_TIMEOUT_MS,
        listener: {
          opened() {
            lastBroker = tunnel.lastBroker;
            listener.opened();
          },
          frame: (frame) => listener.frame(frame),
          closed(reason) {
            tunnels.delete(number);
            listener.closed(reason);
          },
        },
      },
    );
    tunnels.set(number, tunnel);
    return tunnel;
  };
  return {
    dial,
    close() {
      for (const tunnel of tunnels.values()) tunnel.abort();
      closing ??= backbone.close();
      return closing;
    },
  };
}
