import type { Clock, Timer } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Connection, ConnectionListener, Dial } from '../../transports/connection.js';

/** A broker that has not taken the connection in this time no longer keeps the next from being tried. */
const HEAD_START_MS = 500;
const TIMEOUT_MS = 8000;

export interface DiallerListener {
  /** One connection is open, and the others are given up. Returns who is to hear it. */
  opened(connection: Connection, dial: Dial): ConnectionListener;
  failed(reasons: string[]): void;
}

/** One round of attempts: tries each broker in order, and keeps the first that opens. */
export class Dialler {
  readonly #clock: Clock;
  readonly #dials: readonly Dial[];
  readonly #listener: DiallerListener;
  readonly #pending = new Set<Connection>();
  readonly #reasons: string[];
  #next = 0;
  #timer: Timer | undefined;

  constructor(clock: Clock, dials: readonly Dial[], listener: DiallerListener) {
    this.#clock = clock;
    this.#dials = dials;
    this.#listener = listener;
    this.#reasons = dials.map(() => 'it did not answer');
    this.#tryNext();
  }

  cancel(): void {
    const pending = [...this.#pending];
    this.#timer?.cancel();
    this.#pending.clear();
    for (const connection of pending) connection.abort();
  }

  #tryNext(): void {
    this.#timer?.cancel();
    const isLast = this.#next >= this.#dials.length - 1;
    if (this.#next < this.#dials.length) this.#try(this.#next++);
    const waitMs = this.#pending.size === 0 ? 0 : isLast ? TIMEOUT_MS : HEAD_START_MS;
    this.#timer = this.#clock.after(waitMs, () => {
      if (!isLast) return this.#tryNext();
      this.cancel();
      this.#listener.failed(this.#reasons);
    });
  }

  #try(index: number): void {
    const dial = this.#dials[index];
    let listener: ConnectionListener | undefined;
    try {
      const connection = dial({
        opened: () => {
          if (!this.#pending.delete(connection)) return;
          this.cancel();
          listener = this.#listener.opened(connection, dial);
        },
        frame: (frame) => listener?.frame(frame),
        closed: (reason) => {
          listener?.closed(reason);
          if (!this.#pending.delete(connection)) return;
          this.#reasons[index] = reason;
          this.#tryNext();
        },
      });
      this.#pending.add(connection);
    } catch (error) {
      // As when a secure page may not open a plain socket.
      this.#reasons[index] = messageOf(error);
    }
  }
}
