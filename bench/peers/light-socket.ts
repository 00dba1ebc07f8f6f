// Clients that cost as little as they can, so that one core of them can keep a server's core busy.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { HOST } from './common.js';

/** Returns how many of the bytes it has used. The rest come again with the next. */
type Parser = (bytes: Buffer) => number;

const scratch = Buffer.allocUnsafe(1 << 18);
const BINARY = 0x82;
const MASKED = 0x80;

/** A TCP client that reads into one buffer, which all share. */
export async function tcpClient(port: number, parse: Parser | undefined): Promise<Socket> {
  let rest: Buffer | undefined;
  function callback(size: number): boolean {
    if (!parse) return true;
    const bytes = rest ? Buffer.concat([rest, scratch.subarray(0, size)]) : scratch.subarray(0, size);
    const used = parse(bytes);
    rest = used < bytes.length ? Buffer.from(bytes.subarray(used)) : undefined;
    return true;
  }
  const socket = connect({ host: HOST, port, noDelay: true, onread: { buffer: scratch, callback } });
  await once(socket, 'connect');
  return socket;
}

/** The binary frames of RFC 6455, and nothing else of it. */
export class LightWebSocket {
  socket!: Socket;
  /** The frame is valid only during the call. With no listener, bytes are dropped unread, and none may be set again. */
  onFrame: ((frame: Buffer) => void) | undefined;
  /** Not zero, which would spare the server the unmasking. */
  readonly #mask = randomBytes(4).map((byte) => byte | 1);
  #opened: (() => void) | undefined;

  static async open(port: number): Promise<LightWebSocket> {
    const client = new LightWebSocket();
    const key = randomBytes(16).toString('base64');
    const headers = [
      'Connection: Upgrade',
      'Upgrade: websocket',
      'Sec-WebSocket-Version: 13',
      `Sec-WebSocket-Key: ${key}`,
    ];
    client.socket = await tcpClient(port, (bytes) => client.#parse(bytes));
    client.socket.write(`GET / HTTP/1.1\r\nHost: ${HOST}:${port}\r\n${headers.join('\r\n')}\r\n\r\n`);
    await new Promise<void>((resolve) => {
      client.#opened = resolve;
    });
    return client;
  }

  send(frame: Uint8Array): void {
    const { length } = frame;
    const start = length < 126 ? 6 : length < 65536 ? 8 : 14;
    const bytes = Buffer.allocUnsafe(start + length);
    bytes[0] = BINARY;
    bytes[1] = MASKED | (start === 6 ? length : start === 8 ? 126 : 127);
    if (start === 8) bytes.writeUInt16BE(length, 2);
    else if (start === 14) bytes.writeBigUInt64BE(BigInt(length), 2);
    for (let at = 0; at < 4; at++) bytes[start - 4 + at] = this.#mask[at];
    for (let at = 0; at < length; at++) bytes[start + at] = frame[at] ^ this.#mask[at & 3];
    this.socket.write(bytes);
  }

  #parse(bytes: Buffer): number {
    if (this.#opened) {
      if (!bytes.includes('\r\n\r\n')) return 0;
      this.#opened();
      this.#opened = undefined;
      // No server here speaks first.
      return bytes.length;
    }
    let at = 0;
    while (this.onFrame) {
      const short = bytes[at + 1] ?? 0;
      const start = at + (short < 126 ? 2 : short === 126 ? 4 : 10);
      if (start > bytes.length) return at;
      const end =
        start + (short < 126 ? short : short === 126 ? bytes.readUInt16BE(at + 2) : bytes.readUInt32BE(at + 6));
      if (end > bytes.length) return at;
      if (bytes[at] === BINARY) this.onFrame(bytes.subarray(start, end));
      at = end;
    }
    return bytes.length;
  }
}
