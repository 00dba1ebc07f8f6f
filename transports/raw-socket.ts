// Two short cuts past Node's streams, which cost a broker more than its own work does. Both use the handle under a
// socket, which Node does not document. So each checks for what it needs, and without that the streams do the job.
import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';

interface Handle {
  readonly fd?: number;
  readonly writeQueueSize?: number;
  readonly bytesRead: number;
  onread?(chunk: unknown): unknown;
  useUserBuffer?(buffer: Uint8Array): void;
}

/** A destroyed socket has no handle. */
export const handleOf = (socket: Duplex): Handle | null | undefined => (socket as { _handle?: Handle | null })._handle;

/** Whether the socket's bytes go to the system as they are, with no TLS or other layer between. */
const isPlain = (socket: Duplex): boolean => socket.constructor === Socket;

/** The file descriptor for `writeNow`, or -1 if there is none, as on Windows. It is valid until the socket is destroyed. */
export function descriptorOf(socket: Duplex): number {
  return (isPlain(socket) ? handleOf(socket)?.fd : undefined) ?? -1;
}

/** Returns how many of the bytes the system took. An error is left for the stream to meet again, and to report. */
export function writeNow(descriptor: number, bytes: Uint8Array, start: number, end: number): number {
  try {
    return writeSync(descriptor, bytes, start, end - start);
  } catch {
    return 0;
  }
}

/** The bytes that a socket has just read. They are valid until the next read on any socket. */
export const received = new Uint8Array(1 << 16);
/** A stream can be paused only between chunks, and a whole read may have ten thousand frames in it. */
const CHUNK_BYTES = 1 << 13;

/**
 * Makes an accepted socket read into `received` rather than allocate for each read, as the `onread` option does for a
 * socket that connects. `take` returns how many of the bytes it has dealt with, and the remaining bytes go down the
 * stream. A paused stream reads on until it is full, so while it is paused `take` must leave all the bytes to it.
 */
export function readInPlace(socket: Duplex, reader: { take(size: number): number }): void {
  const symbols = Object.getOwnPropertySymbols(socket);
  const [buffer, callback] = ['kBuffer', 'kBufferCb'].map((name) => symbols.find((each) => each.description === name));
  const handle = handleOf(socket);
  const streamRead = handle?.onread;
  if (!isPlain(socket) || !handle?.useUserBuffer || !streamRead || !buffer || !callback) return;
  let [total, used] = [handle.bytesRead, 0];
  function pushRest(size: number): boolean {
    const rest = Buffer.from(received.slice(used, size).buffer);
    let hasRoom = true;
    for (let at = 0; at < rest.length; at += CHUNK_BYTES) hasRoom = socket.push(rest.subarray(at, at + CHUNK_BYTES));
    return hasRoom;
  }
  // Node's own callback visits half a dozen of the socket's objects, so it is left the ends, the errors and the rest of a read.
  handle.onread = function (this: Handle, chunk: unknown): unknown {
    const size = this.bytesRead - total;
    total += size;
    used = size > 0 ? reader.take(size) : 0;
    return size > 0 && used === size ? undefined : streamRead.call(this, chunk);
  };
  Object.assign(socket, { [buffer]: received, [callback]: pushRest });
  handle.useUserBuffer(received);
}
