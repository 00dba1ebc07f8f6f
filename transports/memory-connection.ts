// Connections within one process, for the simulation.

import type { Connection, ConnectionListener } from './connection.js';

/** Decides how long each delivery takes, and runs it when it is due. */
export interface DeliveryScheduler {
  now(): number;
  /** How long the next delivery takes. */
  delayMs(): number;
  at(timeMs: number, deliver: () => void): void;
  /** The rate at which frames leave each end, which may be infinite. With none, a frame counts as buffered until it is read. */
  readonly bytesPerMs?: number;
}

/** Longer than a heartbeat takes on any link that can carry a game. */
const CONGESTED_MS = 50;

/** One end of a connection within a process. Frames are copied, and arrive in order however their delays vary. */
export class MemoryConnection implements Connection {
  listener: ConnectionListener | undefined;
  /** The process that has this end. While it is stopped, it neither reads nor writes. */
  process: { run(task: () => void): void } = { run: (task) => task() };
  /** When the last frame that took longer than `CONGESTED_MS` to leave does so, or did. */
  congestedUntilMs = 0;
  /** When the last frame that was sent leaves, or left. */
  #busyUntilMs = 0;
  /** The mean rate at which what queues now will leave. The link's own may have changed meanwhile. */
  #queueBytesPerMs = 0;
  #sentBytes = 0;
  /** Has left, and waits for the other end to read it. */
  #unreadBytes = 0;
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

  get bufferedBytes(): number {
    const leftMs = this.#busyUntilMs - this.#scheduler.now();
    return this.#unreadBytes + (leftMs > 0 ? Math.round(leftMs * this.#queueBytesPerMs) : 0);
  }

  /** Only where bandwidth is limited can a frame be partly here. */
  get bytesRead(): number | undefined {
    return Number.isFinite(this.#scheduler.bytesPerMs) ? this.#other.#takenBytes : undefined;
  }

  get writeProgress(): number | undefined {
    return this.#other.bytesRead;
  }

  send(frame: Uint8Array): number {
    if (!this.#isOpen) return 0;
    const copy = new Uint8Array(frame);
    this.process.run(() => this.#transmit(copy));
    return copy.length;
  }

  close(): void {
    if (!this.#isOpen) return;
    this.#end('the connection closed');
    this.process.run(() => this.#carry(() => this.#arrive(() => this.#other.#end('the connection closed'))));
  }

  abort(): void {
    const scheduler = this.#scheduler;
    // The reset overtakes what still queues here, which is lost.
    if (this.#isOpen && this.#busyUntilMs > scheduler.now())
      scheduler.at(scheduler.now() + scheduler.delayMs(), () => this.#other.#end('the connection closed'));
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
    if (!isPaused) for (const read of unread) this.process.run(read);
  }

  get #takenBytes(): number {
    return this.#sentBytes - this.bufferedBytes;
  }

  #transmit(frame: Uint8Array): void {
    const { bytesPerMs } = this.#scheduler;
    this.#sentBytes += frame.length;
    if (bytesPerMs === undefined) this.#unreadBytes += frame.length;
    else this.#enqueue(frame.length, bytesPerMs);
    if (this.#busyUntilMs > this.#scheduler.now() + CONGESTED_MS) this.congestedUntilMs = this.#busyUntilMs;
    this.#carry(() => {
      if (bytesPerMs !== undefined) this.#unreadBytes += frame.length;
      this.#arrive(() => {
        this.#unreadBytes -= frame.length;
        if (this.#other.#isOpen) this.#other.listener?.frame(frame);
      });
    });
  }

  #enqueue(bytes: number, bytesPerMs: number): void {
    const nowMs = this.#scheduler.now();
    const leftMs = Math.max(0, this.#busyUntilMs - nowMs);
    const isSteady = leftMs === 0 || bytesPerMs === this.#queueBytesPerMs;
    this.#busyUntilMs = Math.max(this.#busyUntilMs, nowMs) + bytes / bytesPerMs;
    this.#queueBytesPerMs = isSteady
      ? bytesPerMs
      : (leftMs * this.#queueBytesPerMs + bytes) / (this.#busyUntilMs - nowMs);
  }

  #carry(arrive: () => void): void {
    const scheduler = this.#scheduler;
    const leavesAtMs = Math.max(scheduler.now(), Math.ceil(this.#busyUntilMs));
    this.#lastArrival = Math.max(this.#lastArrival, leavesAtMs + scheduler.delayMs());
    scheduler.at(this.#lastArrival, arrive);
  }

  #arrive(read: () => void): void {
    const other = this.#other;
    if (other.#unread) other.#unread.push(read);
    else other.process.run(read);
  }

  #end(reason: string): void {
    this.#isOpen = false;
    if (this.#isReported) return;
    this.#isReported = true;
    this.#scheduler.at(this.#scheduler.now(), () => this.listener?.closed(reason));
  }
}
