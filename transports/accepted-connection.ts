// The sending half of the broker's end of a WebSocket. `frame-reader.ts` is the receiving half.

import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocket } from 'ws';
import type { Connection } from './connection.js';
import { descriptorOf, handleOf, writeNow } from './raw-socket.js';

export const FINAL_BINARY = 0x82;
/** A frame of fewer bytes has its length in the second byte of its head. */
export const SHORT_FRAME_BYTES = 126;
const BATCH_BYTES = 1 << 20;

export const headLengthOf = (length: number): number => (length < SHORT_FRAME_BYTES ? 2 : length < 65536 ? 4 : 10);

/**
 * The frames to write once the present task is over lie end to end in `batch`, and `unwritten` lists their connections.
 * A tick builds all its frames before it writes any: a system call between two would empty the processor's caches.
 */
let batch = Buffer.alloc(0);
let batchLength = 0;
const unwritten: AcceptedConnection[] = [];

function writeAll(): void {
  for (const connection of unwritten) connection.write();
  unwritten.length = batchLength = 0;
}

/** A node's WebSocket as a `Connection`. Its frames are written in a batch with those of the other connections. */
export class AcceptedConnection implements Connection {
  /** Where this connection's frame starts and ends in the batch. The two are equal if it has none. */
  #start = 0;
  #end = 0;
  readonly #webSocket: WebSocket;
  readonly #socket: Duplex;
  readonly #descriptor: number;

  constructor(webSocket: WebSocket, socket: Duplex) {
    this.#webSocket = webSocket;
    this.#socket = socket;
    this.#descriptor = descriptorOf(socket);
  }

  get bytesRead(): number {
    return (this.#socket as Socket).bytesRead;
  }

  /** Node writes all that is buffered as one request, and only its handle knows how far that has got. */
  get writeProgress(): number | undefined {
    return handleOf(this.#socket)?.writeQueueSize;
  }

  get bufferedBytes(): number {
    return this.#socket.writableLength + this.#end - this.#start;
  }

  /**
   * Writes the WebSocket framing here (RFC 6455, section 5.2), since the bytes must be copied anyway. Without
   * compression the `ws` library also writes each of its own frames whole, so its frames and these never interleave.
   */
  send(frame: Uint8Array): number {
    const { length } = frame;
    const headLength = headLengthOf(length);
    this.write();
    if (batchLength + headLength + length > batch.length) {
      writeAll();
      if (headLength + length > batch.length)
        batch = Buffer.allocUnsafeSlow(Math.max(BATCH_BYTES, headLength + length));
    }
    const start = batchLength;
    batch[start] = FINAL_BINARY;
    batch[start + 1] = headLength === 2 ? length : headLength === 4 ? 126 : 127;
    if (headLength === 4) batch.writeUInt16BE(length, start + 2);
    else if (headLength === 10) batch.writeBigUInt64BE(BigInt(length), start + 2);
    batch.set(frame, start + headLength);
    this.#start = start;
    this.#end = batchLength = start + headLength + length;
    if (unwritten.push(this) === 1) queueMicrotask(writeAll);
    return headLength + length;
  }

  /** Writes straight to the descriptor if the socket has nothing queued, and queues in the socket what the system does not take. */
  write(): void {
    const socket = this.#socket;
    const end = this.#end;
    let start = this.#start;
    this.#start = end;
    if (start === end || this.#webSocket.readyState !== WebSocket.OPEN) return;
    if (this.#descriptor >= 0 && handleOf(socket) && socket.writableLength === 0) {
      start += writeNow(this.#descriptor, batch, start, end);
    }
    if (start < end) socket.write(Buffer.from(batch.subarray(start, end)));
  }

  pauseReading(isPaused: boolean): void {
    if (isPaused) this.#webSocket.pause();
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
