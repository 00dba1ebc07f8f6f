import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { type Server, WebSocket, WebSocketServer } from 'ws';
import { AcceptedConnection } from './accepted-connection.js';
import type { Connection, ConnectionListener } from './connection.js';
import { FrameReader } from './frame-reader.js';
import { readInPlace } from './raw-socket.js';

const CLOSE_TIMEOUT_MS = 1000;
const UNSUPPORTED_DATA = 1003;
const MESSAGE_TOO_BIG = 1009;
const MAX_CONTROL_FRAMES_PER_SECOND = 100;
/** The framing of a message may take this many bytes and this share of its length, which allows for any real fragments. */
const FRAMING = { bytes: 256, share: 1 / 8 };
const MOST_WASTED_BYTES = 1 << 14;
/** A message may come in this many fragments, and one more for each KiB that it may have. */
const LEAST_FRAGMENTS = 1024;
/** A connection that is closing is read this far for the other end's answer, and then left to its timeout. */
const MOST_CLOSING_BYTES = 1 << 14;

/**
 * `ws` closes on reading the head of an oversized frame, and reports it too late for a reply. This reports it in time.
 * It also stops the reader while the socket is paused or closing.
 */
class AcceptedSocket extends WebSocket {
  onOversized: (() => void) | undefined;
  reader: FrameReader | undefined;
  #closeCode: number | undefined;

  override close(code?: number, reason?: string | Buffer): void {
    this.#closeCode ??= code;
    if (code === MESSAGE_TOO_BIG && this.readyState === WebSocket.OPEN) this.onOversized?.();
    // The other end's answer must be read, or the close would wait for its timeout.
    if (this.readyState === WebSocket.OPEN) this.resume();
    super.close(this.#closeCode, reason);
    this.#tellReader();
  }

  override terminate(): void {
    super.terminate();
    this.#tellReader();
  }

  override pause(): void {
    super.pause();
    this.#tellReader();
  }

  override resume(): void {
    super.resume();
    this.#tellReader();
  }

  #tellReader(): void {
    if (this.reader) this.reader.isWanted = !this.isPaused && this.readyState === WebSocket.OPEN;
  }
}

/** Pings and pongs never reach the broker, so its rate limits do not count them. A flood is cut off here. */
function watchControlFrames(webSocket: WebSocket, reader: FrameReader): void {
  let [second, count] = [0, 0];
  const note = (payload: Buffer): void => {
    reader.control(payload);
    const now = Math.floor(performance.now() / 1000);
    [second, count] = [now, now === second ? count + 1 : 1];
    if (count > MAX_CONTROL_FRAMES_PER_SECOND) webSocket.terminate();
  };
  webSocket.on('ping', note).on('pong', note);
}

/** Nor do the rate limits see a message that comes in thousands of empty fragments, or what follows a refusal. */
function watchWaste(webSocket: WebSocket, socket: Duplex): void {
  let [wastedBytes, chunkBytes, closingBytes] = [0, 0, 0];
  const excuse = ({ length }: Buffer): void => {
    wastedBytes = Math.max(0, wastedBytes - FRAMING.bytes - (1 + FRAMING.share) * length);
  };
  webSocket.on('ping', excuse).on('pong', excuse);
  webSocket.on('message', (frame: Buffer) => {
    excuse(frame);
    // The rest of the last chunk has been counted, and may yet prove to be useful.
    if (wastedBytes > MOST_WASTED_BYTES + chunkBytes) webSocket.terminate();
  });
  socket.prependListener('data', ({ length }: Buffer) => {
    wastedBytes += length;
    chunkBytes = length;
    if (webSocket.readyState !== WebSocket.OPEN) closingBytes += length;
    if (closingBytes > MOST_CLOSING_BYTES) webSocket.pause();
  });
}

/** Turns HTTP upgrades into connections. */
export class WebSocketAcceptor {
  readonly #server: Server<typeof AcceptedSocket>;

  constructor(maxFrameBytes: number) {
    const options = {
      noServer: true,
      perMessageDeflate: false,
      maxPayload: maxFrameBytes,
      maxFragments: LEAST_FRAGMENTS + Math.ceil(maxFrameBytes / 1024),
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
      // The library has put `head` back into the stream.
      const reader = new FrameReader(listener, socket.readableLength);
      reader.isWanted = webSocket.readyState === WebSocket.OPEN;
      webSocket.reader = reader;
      readInPlace(socket, reader);
      let reason = 'the connection closed';
      webSocket.onOversized = () => listener.oversized?.();
      watchControlFrames(webSocket, reader);
      watchWaste(webSocket, socket);
      webSocket.on('message', (frame: Buffer, isBinary: boolean) => {
        if (isBinary) reader.message(frame);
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
