import { FINAL_BINARY, headLengthOf, SHORT_FRAME_BYTES } from './accepted-connection.js';
import type { ConnectionListener } from './connection.js';
import { received } from './raw-socket.js';

const MASKED = 0x80;
const MASK_BYTES = 4;
const SHORT_HEAD_BYTES = 2 + MASK_BYTES;

const wireBytesOf = (length: number): number => headLengthOf(length) + MASK_BYTES + length;

/**
 * The receiving half of the broker's end of a WebSocket. It reads the usual frame itself: short, binary and whole. Any
 * other frame is left to the `ws` library to read or refuse, and so is all that follows until the library has caught
 * up.
 */
export class FrameReader {
  /** False while the connection is paused or closing, which any frame may bring about. */
  isWanted = true;
  readonly #listener: ConnectionListener;
  /**
   * The bytes that the library was given, minus the least size of the frames that it has reported. At zero the library
   * has nothing buffered, and the next byte starts a frame. After a fragmented message this never returns to zero,
   * which is slower but still correct.
   */
  #unreported: number;

  /** `earlyBytes` is how many the library was given before this reader was made. */
  constructor(listener: ConnectionListener, earlyBytes: number) {
    this.#listener = listener;
    this.#unreported = earlyBytes;
  }

  /** Reads what it can of the first `size` bytes of `received`, and returns how many that was. */
  take(size: number): number {
    let at = 0;
    while (this.#unreported === 0 && at + SHORT_HEAD_BYTES <= size && received[at] === FINAL_BINARY) {
      const length = received[at + 1] - MASKED;
      const start = at + SHORT_HEAD_BYTES;
      if (length < 0 || length >= SHORT_FRAME_BYTES || start + length > size || !this.isWanted) break;
      const frame = new Uint8Array(length);
      for (let i = 0; i < length; i++) frame[i] = received[start + i] ^ received[at + 2 + (i & 3)];
      at = start + length;
      this.#listener.frame(frame, SHORT_HEAD_BYTES + length);
    }
    this.#unreported += size - at;
    return at;
  }

  /** The library has read a binary frame. */
  message(frame: Uint8Array): void {
    this.#unreported -= wireBytesOf(frame.length);
    this.#listener.frame(frame, wireBytesOf(frame.length));
  }

  /** The library has read a ping or a pong. */
  control(payload: Uint8Array): void {
    this.#unreported -= wireBytesOf(payload.length);
  }
}
