import type { Dial } from '../protocol/carrier.js';
import { type Courier, MemoryConnection } from '../transports/memory-connection.js';
import type { Process } from './process.js';
import type { BrokerPlace } from './sim-broker.js';

/** The way from one simulated node to its broker. */
export class NodeLine {
  readonly process: Process;
  /** Until this time, every attempt to connect fails. */
  downUntil = 0;
  /** The node's end and the broker's end of the present connection. */
  ends: readonly MemoryConnection[] = [];
  readonly #courier: Courier;
  readonly #broker: BrokerPlace;

  constructor(process: Process, courier: Courier, broker: BrokerPlace) {
    this.process = process;
    this.#courier = courier;
    this.#broker = broker;
  }

  get canConnect(): boolean {
    return !this.process.hasCrashed && !this.#broker.hasCrashed && this.process.now() >= this.downUntil;
  }

  readonly dial: Dial = (listener) => {
    const { process } = this;
    const [near, far] = MemoryConnection.pair(this.#courier);
    this.ends = [near, far];
    near.listener = {
      frame: (frame) => listener.frame(frame),
      closed: (reason) => void (process.hasCrashed || listener.closed(reason)),
    };
    process.after(this.#courier.delayMs(), () => {
      if (this.ends[0] === near && this.canConnect && this.#broker.accept(far)) listener.opened();
      else near.cut();
    });
    return near;
  };

  cut(): void {
    const [near] = this.ends;
    this.ends = [];
    near?.cut();
  }
}
