import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';

const PERIOD_MS = 50;

/** Opens a relay on loopback that passes on only so much of what the broker sends. */
export async function openSlowLink(brokerUrl: string, bytesPerSecond: number): Promise<{ url: string; close(): void }> {
  const { hostname: host, port } = new URL(brokerUrl);
  const relay = createServer({ noDelay: true }, (player) => {
    // With a listener for `readable`, the socket is read only when asked.
    const broker = connect({ host, port: Number(port), noDelay: true }).on('readable', () => {});
    let lastMs = performance.now();
    const timer = setInterval(() => {
      const nowMs = performance.now();
      const bytes = broker.read(
        Math.min(broker.readableLength, Math.floor((bytesPerSecond * (nowMs - lastMs)) / 1000)),
      );
      lastMs = nowMs;
      if (bytes) player.write(bytes);
    }, PERIOD_MS);
    const end = (): void => {
      clearInterval(timer);
      player.destroy();
      broker.destroy();
    };
    for (const socket of [player, broker]) socket.on('error', end).on('close', end);
    player.pipe(broker);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  return { url: `ws://127.0.0.1:${(relay.address() as AddressInfo).port}`, close: () => void relay.close() };
}
