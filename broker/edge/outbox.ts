import type { StateAddress } from '../../protocol/events.js';
import { Down } from '../../protocol/frames.js';
import type { FrameWriter } from '../../protocol/records.js';
import { SendWindow } from '../../protocol/send-window.js';
import type { Counter, MessageKind } from '../traffic.js';

/** One event for one node. The envelope's bytes are shared by all its receivers. */
export interface Delivery {
  readonly envelope: Uint8Array;
  readonly kind: MessageKind;
  readonly after: StateAddress | undefined;
  readonly isForHolders: boolean | undefined;
  /** The node's subscriptions and watches that it is for. */
  readonly targets: readonly number[];
}

/**
 * The events on their way to one node, numbered, and kept until it acknowledges them. Past the window the oldest are
 * dropped; the node then sees the numbers jump, which is its `gap`.
 */
export class Outbox {
  /** `undefined` stands for a gap elsewhere in the cluster. */
  readonly #window = new SendWindow<Delivery | undefined>();
  readonly #windowBytes: number;
  #sent = 0;

  constructor(windowBytes: number) {
    this.#windowBytes = windowBytes;
  }

  get size(): number {
    return this.#window.size;
  }

  get hasUnsent(): boolean {
    return Math.max(this.#sent + 1, this.#window.first) < this.#window.next;
  }

  push(delivery: Delivery | undefined): void {
    const window = this.#window;
    if (!delivery && this.hasUnsent && !window.at(window.next - 1)) return;
    window.push(delivery, delivery?.envelope.length ?? 0);
    while (window.bytes > this.#windowBytes && window.size > 1) window.release(window.first);
  }

  acknowledge(number: number): void {
    this.#window.release(Math.min(number, this.#sent));
  }

  /** The node is back, and has received this much. */
  resume(number: number): void {
    this.acknowledge(number);
    this.#sent = this.#window.first - 1;
  }

  /**
   * Writes unsent events until the frame passes `budgetBytes`. `refresh` says whether the node holds a state. Only a tick
   * can be sure that it does not, so between ticks this stops at an event that would be dropped, and returns false.
   */
  write(
    out: FrameWriter,
    budgetBytes: number,
    counter: Counter,
    isTick: boolean,
    refresh: (state: StateAddress) => boolean,
  ): boolean {
    const end = out.length + budgetBytes;
    while (this.hasUnsent && out.length < end) {
      const number = Math.max(this.#sent + 1, this.#window.first);
      const delivery = this.#window.at(number);
      const isDropped = delivery?.after !== undefined && !refresh(delivery.after) && delivery.isForHolders;
      if (isDropped && !isTick) return false;
      this.#sent = number;
      if (!delivery) {
        out.byte(Down.Gap).uint(this.#sent);
        continue;
      }
      if (isDropped) {
        // Its number must still go, or the node would see a gap.
        out.byte(Down.Event).uint(this.#sent).uint(0);
        continue;
      }
      const start = out.length;
      out.byte(Down.Event).uint(this.#sent).uint(delivery.targets.length);
      for (const id of delivery.targets) out.uint(id);
      counter.add(delivery.kind, out.blob(delivery.envelope).length - start);
    }
    return true;
  }
}
