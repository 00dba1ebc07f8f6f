import type { OpenBackbone } from '../transports/backbone.js';
import type { MemoryBackbone } from '../transports/memory-backbone.js';
import type { Process } from './process.js';

/** How a simulated node is attached when it uses the backbone. It has no connection to cut, so an outage only loses packets. */
export class BackboneAttachment {
  readonly process: Process;
  /** Until this time, every packet to or from the node is lost. */
  downUntilMs = 0;
  /** Its packets never queue. */
  readonly congestedUntilMs = 0;
  readonly open: OpenBackbone;
  readonly #isAnyBrokerOpen: () => boolean;
  /** What has arrived while the node does not read. */
  #unread: (() => void)[] | undefined;

  constructor(process: Process, backbone: MemoryBackbone, isAnyBrokerOpen: () => boolean) {
    this.process = process;
    this.#isAnyBrokerOpen = isAnyBrokerOpen;
    this.open = async (client) => {
      const receive = (packet: Uint8Array): void => {
        const read = (): void => process.run(() => client.receive(packet));
        if (this.#isUp) this.#unread?.push(read) ?? read();
      };
      const opened = backbone.open({ ...client, receive });
      return { ...opened, send: (to, packet) => process.run(() => this.#isUp && opened.send(to, packet)) };
    };
  }

  get canConnect(): boolean {
    return this.#isUp && !this.process.isFrozen && this.#isAnyBrokerOpen();
  }

  stall(isStalled: boolean): void {
    const unread = this.#unread ?? [];
    this.#unread = isStalled ? unread : undefined;
    if (!isStalled) for (const read of unread) read();
  }

  cut(): void {
    this.#unread?.splice(0);
  }

  get #isUp(): boolean {
    return !this.process.hasCrashed && this.process.now() >= this.downUntilMs;
  }
}
