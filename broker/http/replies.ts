// Plain-text HTTP answers, to a request and to a refused WebSocket upgrade.
import { type OutgoingHttpHeaders, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';

const PLAIN = { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff' };

export function reply(response: ServerResponse, status: number, text: string, headers?: OutgoingHttpHeaders): void {
  response.writeHead(status, { ...PLAIN, 'cache-control': 'no-store', ...headers }).end(text);
}

export function refuseUpgrade(socket: Duplex, status: number, text = '', headers?: OutgoingHttpHeaders): void {
  const all = { ...PLAIN, connection: 'close', 'content-length': Buffer.byteLength(text), ...headers };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  const answer = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join('')}\r\n${text}`;
  socket.on('error', () => {}).end(answer, () => socket.destroy());
}
