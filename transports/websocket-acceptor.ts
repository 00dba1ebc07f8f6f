import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocket, WebSocketServer } from 'ws';
import type { Connection, ConnectionListener } from '../protocol/carrier.js';

const CLOSE_TIMEOUT_MS = 1000;
const FINAL_BINARY = 0x82;
const UNSUPPORTED_DATA = 1003;
const MASK_BYTES = 4;

const headLengthOf = (length: number): number => (length < 126 ? 2 : length < 65536 ? 4 : 10);

/** Turns HTTP upgrades into connections. */
export class WebSocketAcceptor {
  readonly #server: WebSocketServer;
  readonly #accept: (connection: Connection) => ConnectionListener;

  constructor(maxFrameBytes: number, accept: (connection: Connection) => ConnectionListener) {
    const options = {
      noServer: true,
      perMessageDeflate: false,
      maxPayload: maxFrameBytes,
      closeTimeout: CLOSE_TIMEOUT_MS,
    };
    this.#server = new WebSocketServer(options);
    this.#accept = accept;
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    this.#server.handleUpgrade(request, socket, head, (webSocket) => {
      const listener = this.#accept(new AcceptedConnection(webSocket, socket));
      let reason = 'the connection closed';
      webSocket.on('message', (frame: Buffer, isBinary: boolean) => {
        if (isBinary) listener.frame(frame, headLengthOf(frame.length) + MASK_BYTES + frame.length);
        else webSocket.close(UNSUPPORTED_DATA, 'Earshot frames are binary');
      });
      webSocket.on('error', (error) => {
        reason = error.message;
      });
      webSocket.on('close', () => listener.closed(reason));
    });
  }

  /** Resolves once every connection is closed. */
  close(): Promise<void> {
    for (const webSocket of this.#server.clients) webSocket.close();
    return new Promise((resolve) => this.#server.close(() => resolve()));
  }
}

/** Connections with a frame to write once the present task is over. */
const unwritten: AcceptedConnection[] = [];

function writeAll(): void {
  for (const connection of unwritten) connection.write();
  unwritten.length = 0;
}

class AcceptedConnection implements Connection {
  #frame: Buffer | undefined;
  readonly #webSocket: WebSocket;
  readonly #socket: Duplex;

  constructor(webSocket: WebSocket, socket: Duplex) {
    this.#webSocket = webSocket;
    this.#socket = socket;
  }

  get bytesRead(): number {
    return (this.#socket as Socket).bytesRead;
  }

  /** Node writes all that is buffered as one request, and only its handle knows how far that has got. */
  get writeProgress(): number | undefined {
    return (this.#socket as { _handle?: { writeQueueSize?: number } })._handle?.writeQueueSize;
  }

  get bufferedBytes(): number {
    return this.#socket.writableLength + (this.#frame?.length ?? 0);
  }

  /**
   * Frames the bytes here (RFC 6455, section 5.2), since they must be copied anyway: one buffer and one plain write cost
   * less than the library's corked pair. Without compression it too writes each of its frames whole, so they never mix.
   */
  send(frame: Uint8Array): number {
    const { length } = frame;
    const headLength = headLengthOf(length);
    const bytes = Buffer.allocUnsafe(headLength + length);
    bytes[0] = FINAL_BINARY;
    bytes[1] = length < 126 ? length : length < 65536 ? 126 : 127;
    if (headLength === 4) bytes.writeUInt16BE(length, 2);
    else if (headLength === 10) bytes.writeBigUInt64BE(BigInt(length), 2);
    bytes.set(frame, headLength);
    // A tick builds all its frames before it writes any: a system call between two would empty the processor's caches.
    if (this.#frame) this.write();
    else if (unwritten.push(this) === 1) queueMicrotask(writeAll);
    this.#frame = bytes;
    return bytes.length;
  }

  write(): void {
    if (this.#frame && this.#webSocket.readyState === WebSocket.OPEN) this.#socket.write(this.#frame);
    this.#frame = undefined;
  }

  close(): void {
    this.write();
    this.#webSocket.close();
  }

  abort(): void {
    this.#webSocket.terminate();
  }
}
