import type { Dial } from '../transports/connection.js';
import { type DeliveryScheduler, MemoryConnection } from '../transports/memory-connection.js';
import type { Process } from './process.js';
import type { RestartableBroker } from './sim-broker.js';

/** How a simulated node is attached to the cluster when it dials brokers: its connections, and the faults they suffer. */
export class SocketAttachment {
  readonly process: Process;
  /** Until this time, every attempt to connect fails. */
  downUntilMs = 0;
  /** Sees each frame that the node reads. */
  tap: ((frame: Uint8Array) => void) | undefined;
  readonly #scheduler: DeliveryScheduler;
  readonly #brokers: Set<RestartableBroker>;
  /** The node's ends of its connections, open or being opened, and the broker's end of each. */
  readonly #ends = new Map<MemoryConnection, MemoryConnection>();

  constructor(process: Process, scheduler: DeliveryScheduler, brokers: readonly RestartableBroker[]) {
    this.process = process;
    this.#scheduler = scheduler;
    this.#brokers = new Set(brokers);
  }

  get canConnect(): boolean {
    return this.#isUp && !this.process.isFrozen && [...this.#brokers].some((broker) => broker.isOpen);
  }

  /** When the last frame that had to queue for the node's link leaves, or left, in either direction. */
  get congestedUntilMs(): number {
    return Math.max(0, ...[...this.#ends].flat().map((end) => end.congestedUntilMs));
  }

  /** With no broker at the address, as for a drain's probe, the attempt fails. */
  dialTo(broker: RestartableBroker | undefined): Dial {
    return (listener) => {
      const { process } = this;
      const [near, far] = MemoryConnection.pair(this.#scheduler);
      this.#ends.set(near, far);
      near.process = process;
      near.listener = {
        frame: (frame) => {
          this.tap?.(frame);
          listener.frame(frame);
        },
        closed: (reason) => {
          this.#ends.delete(near);
          process.run(() => listener.closed(reason));
        },
      };
      process.after(this.#scheduler.delayMs(), () => {
        if (!broker || !this.#ends.has(near) || !this.#isUp) near.cut();
        else broker.accept(far, (isTaken) => (isTaken ? process.run(() => listener.opened()) : near.cut()));
      });
      return near;
    };
  }

  stall(isStalled: boolean): void {
    for (const end of this.#ends.keys()) end.pause(isStalled);
  }

  cut(): void {
    for (const end of this.#ends.keys()) end.cut();
    this.#ends.clear();
  }

  get #isUp(): boolean {
    return !this.process.hasCrashed && this.process.now() >= this.downUntilMs;
  }
}
