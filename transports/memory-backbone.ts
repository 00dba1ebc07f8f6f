import type { Backbone, BackboneClient } from './backbone.js';
import type { DeliveryScheduler } from './memory-connection.js';

/** Small, so that links split messages often. */
const MAX_PACKET_BYTES = 1 << 16;

/** A backbone within a process. Each packet takes its own time, so they overtake one another when delays vary. */
export class MemoryBackbone {
  readonly #scheduler: DeliveryScheduler;
  readonly #isLost: (from: string, to: string) => boolean;
  readonly #clients = new Map<string, BackboneClient>();
  isOut = false;

  constructor(scheduler: DeliveryScheduler, isLost: (from: string, to: string) => boolean) {
    this.#scheduler = scheduler;
    this.#isLost = isLost;
  }

  open(client: BackboneClient): Backbone {
    const { brokerId: from, cluster } = client;
    const [clients, scheduler] = [this.#clients, this.#scheduler];
    clients.set(from, client);
    if (this.isOut) this.#tellStatus(from);
    return {
      maxPacketBytes: MAX_PACKET_BYTES,
      send: (to, packet) => {
        if (this.isOut || !clients.has(from)) return;
        for (const id of to === undefined ? clients.keys() : [to]) {
          if (id === from || clients.get(id)?.cluster !== cluster || this.#isLost(from, id)) continue;
          if (to === undefined && clients.get(id)?.isNode) continue;
          scheduler.at(scheduler.now() + scheduler.delayMs(), () => clients.get(id)?.receive(packet));
        }
      },
      close: async () => this.remove(from),
    };
  }

  /** While it is out, it carries nothing, and its clients are told so, as they are when a real one goes. */
  setOut(isOut: boolean): void {
    if (isOut === this.isOut) return;
    this.isOut = isOut;
    for (const id of this.#clients.keys()) this.#tellStatus(id);
  }

  remove(brokerId: string): void {
    this.#clients.delete(brokerId);
  }

  #tellStatus(id: string): void {
    const [scheduler, isUp] = [this.#scheduler, !this.isOut];
    scheduler.at(scheduler.now() + 1, () => this.#clients.get(id)?.status(isUp));
  }
}
