// Connections within one process, for the simulation.

import type { Connection, ConnectionListener } from './connection.js';

/** Decides how long each delivery takes, and runs it when it is due. */
export interface DeliveryScheduler {
  now(): number;
  /** How long the next delivery takes. */
  delayMs(): number;
  at(timeMs: number, deliver: () => void): void;
}

/** One end of a connection within a process. Frames are copied, and arrive in order however their delays vary. */
export class MemoryConnection implements Connection {
  listener: ConnectionListener | undefined;
  /** Sent, but not yet read by the other end. */
  bufferedBytes = 0;
  readonly #scheduler: DeliveryScheduler;
  #other!: MemoryConnection;
  #lastArrival = 0;
  #isOpen = true;
  #isReported = false;
  /** What has arrived while this end does not read. */
  #unread: (() => void)[] | undefined;

  private constructor(scheduler: DeliveryScheduler) {
    this.#scheduler = scheduler;
  }

  static pair(scheduler: DeliveryScheduler): [MemoryConnection, MemoryConnection] {
    const [a, b] = [new MemoryConnection(scheduler), new MemoryConnection(scheduler)];
    a.#other = b;
    b.#other = a;
    return [a, b];
  }

  send(frame: Uint8Array): number {
    if (!this.#isOpen) return 0;
    const copy = new Uint8Array(frame);
    this.bufferedBytes += copy.length;
    this.#carry(() => {
      this.bufferedBytes -= copy.length;
      if (this.#other.#isOpen) this.#other.listener?.frame(copy);
    });
    return copy.length;
  }

  close(): void {
    if (!this.#isOpen) return;
    this.#end('the connection closed');
    this.#carry(() => this.#other.#end('the connection closed'));
  }

  abort(): void {
    this.close();
  }

  /** Both ends see the connection close, and what was under way is lost. */
  cut(): void {
    for (const end of [this, this.#other]) end.#end('the connection was cut');
  }

  /** Stops or resumes reading at this end. */
  pause(isPaused: boolean): void {
    const unread = this.#unread ?? [];
    this.#unread = isPaused ? unread : undefined;
    if (!isPaused) for (const read of unread) read();
  }

  #carry(read: () => void): void {
    const scheduler = this.#scheduler;
    this.#lastArrival = Math.max(this.#lastArrival, scheduler.now() + scheduler.delayMs());
    scheduler.at(this.#lastArrival, () => this.#other.#unread?.push(read) ?? read());
  }

  #end(reason: string): void {
    this.#isOpen = false;
    if (this.#isReported) return;
    this.#isReported = true;
    this.#scheduler.at(this.#scheduler.now(), () => this.listener?.closed(reason));
  }
}
