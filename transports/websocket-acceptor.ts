import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type Server, WebSocket, WebSocketServer } from 'ws';
import type { Connection, ConnectionListener } from '../protocol/carrier.js';

const CLOSE_TIMEOUT_MS = 1000;
const FINAL_BINARY = 0x82;
const UNSUPPORTED_DATA = 1003;
const MESSAGE_TOO_BIG = 1009;
const MAX_CONTROL_FRAMES_PER_SECOND = 100;
const MASK_BYTES = 4;

const headLengthOf = (length: number): number => (length < 126 ? 2 : length < 65536 ? 4 : 10);

/** The library closes at the head of an oversized frame, and says so only when nothing more can be sent. */
class AcceptedSocket extends WebSocket {
  onOversized: (() => void) | undefined;
  #closeCode: number | undefined;

  override close(code?: number, reason?: string | Buffer): void {
    this.#closeCode ??= code;
    if (code === MESSAGE_TOO_BIG && this.readyState === WebSocket.OPEN) this.onOversized?.();
    // The other end's answer must be read, or the close would wait for its timeout.
    this.resume();
    super.close(this.#closeCode, reason);
  }
}

/** Pings and pongs are the carrier's own, so no limit of the broker's sees them. */
function cutOffControlFlood(webSocket: WebSocket): void {
  let [second, count] = [0, 0];
  const note = (): void => {
    const now = Math.floor(performance.now() / 1000);
    [second, count] = [now, now === second ? count + 1 : 1];
    if (count > MAX_CONTROL_FRAMES_PER_SECOND) webSocket.terminate();
  };
  webSocket.on('ping', note).on('pong', note);
}

/** Turns HTTP upgrades into connections. */
export class WebSocketAcceptor {
  readonly #server: Server<typeof AcceptedSocket>;

  constructor(maxFrameBytes: number) {
    const options = {
      noServer: true,
      perMessageDeflate: false,
      maxPayload: maxFrameBytes,
      closeTimeout: CLOSE_TIMEOUT_MS,
      WebSocket: AcceptedSocket,
    };
    this.#server = new WebSocketServer(options);
  }

  upgrade(
    request: IncomingMessage,
    socket: Duplex,
    head: Buffer,
    accept: (connection: Connection) => ConnectionListener,
  ): void {
    this.#server.handleUpgrade(request, socket, head, (webSocket) => {
      const listener = accept(new AcceptedConnection(webSocket, socket));
      let reason = 'the connection closed';
      webSocket.onOversized = () => listener.oversized?.();
      cutOffControlFlood(webSocket);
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

  hold(isHeld: boolean): void {
    if (isHeld) this.#webSocket.pause();
    else this.#webSocket.resume();
  }

  close(): void {
    this.write();
    this.#webSocket.close();
  }

  abort(): void {
    this.#webSocket.terminate();
  }
}
