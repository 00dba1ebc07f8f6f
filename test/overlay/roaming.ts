import { onTestFinished, vi } from 'vitest';
import { PacketType } from '../../broker/overlay/packets.js';
import { createSim } from '../../testing/index.js';
import { SocketAttachment } from '../../testing/socket-attachment.js';
import { MemoryBackbone } from '../../transports/memory-backbone.js';

/** A simulation in which a test says where each node connects next, and can hold up single links. */
export function roamingSim(options) {
  onTestFinished(() => void vi.restoreAllMocks());
  /** `from to`, by the brokers' indexes. Such a link carries nothing, though heartbeats get through. */
  const jams = new Set<string>();
  const { open } = MemoryBackbone.prototype;
  vi.spyOn(MemoryBackbone.prototype, 'open').mockImplementation(function (this: MemoryBackbone, client) {
    const backbone = open.call(this, client);
    const indexOf = (id) => sim.brokers.findIndex((broker) => broker.id === id);
    const isJammed = (to) => jams.size > 0 && jams.has(`${indexOf(client.brokerId)} ${indexOf(to)}`);
    return {
      ...backbone,
      send: (to, packet) => (packet[1] === PacketType.Link && isJammed(to)) || backbone.send(to, packet),
    };
  });
  const sim = createSim({ logLevel: 'silent', ...options });

  /** The node's one URL leads to the broker `at`, like a load balancer's. */
  async function connect(at: number) {
    const roamer = { at, node: undefined };
    const { dialTo } = SocketAttachment.prototype;
    const spy = vi.spyOn(SocketAttachment.prototype, 'dialTo').mockImplementation(function (this: SocketAttachment) {
      return (listener) => dialTo.call(this, sim.brokers[roamer.at])(listener);
    });
    roamer.node = await sim.connect({ broker: at });
    spy.mockRestore();
    function moveTo(index: number, afterMs = 0): void {
      roamer.at = index;
      sim.drop(roamer.node, afterMs);
    }
    return { node: roamer.node, moveTo };
  }
  return { sim, jams, connect };
}
