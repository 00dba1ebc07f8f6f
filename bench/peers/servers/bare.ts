// Only the I/O, with the `ws` library: it reads each move, and writes each client 300 ready-made bytes a tick.
import { everyTick, packMove, webSocketServer } from '../common.js';
import { LightWebSocket } from '../light-socket.js';
import type { BenchClient, BenchEntry } from '../server-adapter.js';

export function serve(_entry: BenchEntry, port: number): void {
  const [frame, server] = [Buffer.alloc(300, 1), webSocketServer(port)];
  server.on('connection', (webSocket) => webSocket.on('message', () => {}).on('error', () => {}));
  everyTick(() => {
    for (const webSocket of server.clients) webSocket.send(frame);
  });
}

export async function connect(_entry: BenchEntry, port: number): Promise<BenchClient> {
  const client = await LightWebSocket.open(port);
  return { socket: client.socket, move: (pose) => client.send(packMove(pose)) };
}
