// The queue of events on their way to one node.

import { invariant, isChecking } from '../../base/invariant.js';
import { SendWindow } from '../../base/send-window.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { Down } from '../../protocol/messages.js';
import { readPeer, type StateAddress } from '../../protocol/pubsub/events.js';
import type { FrameWriter } from '../../protocol/pubsub/records.js';
import type { EventCensor } from '../access/guard.js';
import type { Queues } from '../limits/queues.js';
import type { Counter, MessageKind } from '../traffic.js';

/** An event as all its receivers share it. */
export interface SharedEvent {
  readonly envelope: Uint8Array;
  readonly kind: MessageKind;
  /** A state whose pending change must reach the node first; with `isForHolders`, only nodes that hold it get the event. */
  readonly after: StateAddress | undefined;
  readonly isForHolders: boolean | undefined;
  /** How many nodes' queues contain the event. */
  queueCount: number;
}

/**
 * One event for one node. Deliveries are most of a broker's heap while nodes are not reading, so they are kept small.
 */
export interface Delivery {
  readonly event: SharedEvent;
  /** The id of the subscription or watch that the event is for, or the ids of several; or none, once it is withdrawn. */
  targets: number | readonly number[];
}

export const targetsOf = ({ targets }: Delivery): readonly number[] =>
  typeof targets === 'number' ? [targets] : targets;

/**
 * The events on their way to one node, numbered, and kept until it acknowledges them. Past the window the oldest are
 * dropped; the node then sees the numbers jump, which is its `gap`.
 */
export class EventQueue {
  /** `undefined` stands for a gap elsewhere in the cluster. */
  #window = new SendWindow<Delivery | undefined>();
  readonly #windowBytes: number;
  readonly #queues: Queues;
  #sent = 0;

  constructor(windowBytes: number, queues: Queues) {
    this.#queues = queues;
    this.#windowBytes = windowBytes;
  }

  get size(): number {
    return this.#window.size;
  }

  get bytes(): number {
    return this.#window.bytes;
  }

  get hasUnsent(): boolean {
    return Math.max(this.#sent + 1, this.#window.first) < this.#window.next;
  }

  push(delivery: Delivery | undefined): void {
    const window = this.#window;
    if (!delivery && this.hasUnsent && !window.at(window.next - 1)) return;
    window.push(delivery, delivery?.event.envelope.length ?? 0);
    if (delivery) this.#queues.retain(delivery.event);
    while (window.bytes > this.#windowBytes && window.size > 1) this.#releaseOldest();
  }

  /**
   * Drops the oldest events until the queue is within `bytes`. Only events that were sent are dropped, unless `mayLose`
   * is set. Returns whether any unsent event was lost.
   */
  trim(bytes: number, mayLose: boolean): boolean {
    const window = this.#window;
    while (window.bytes > bytes && window.first <= this.#sent && window.size > 1) this.#releaseOldest();
    const { first } = window;
    // The last event stays, since only its number can tell the node of the gap.
    while (mayLose && window.bytes > bytes && window.size > 1) this.#releaseOldest();
    return window.first > first;
  }

  /** Takes back the unsent events that `isTaken` picks. They keep their numbers, so the node sees no gap. */
  withdraw(isTaken: (event: SharedEvent) => boolean): void {
    const window = this.#window;
    for (let n = Math.max(this.#sent + 1, window.first); n < window.next; n++) {
      const delivery = window.at(n);
      if (delivery && targetsOf(delivery).length > 0 && isTaken(delivery.event)) delivery.targets = [];
    }
  }

  clear(): void {
    while (this.#window.size > 0) this.#releaseOldest();
  }

  acknowledge(number: number): void {
    while (this.#window.size > 0 && this.#window.first <= Math.min(number, this.#sent)) this.#releaseOldest();
  }

  /** The node has reconnected, and has received the events up to `number`. */
  resume(number: number): void {
    this.acknowledge(number);
    this.#sent = this.#window.first - 1;
  }

  /** The events that a node still lacks if it has those up to `received`. */
  after(received: number): (Delivery | undefined)[] {
    const window = this.#window;
    const lacking: (Delivery | undefined)[] = window.first > received + 1 ? [undefined] : [];
    for (let n = Math.max(window.first, received + 1); n < window.next; n++) lacking.push(window.at(n));
    return lacking;
  }

  /**
   * Before anything is sent, merges in the events that the node's previous broker had queued. Both brokers may have an
   * event, and either may lack one.
   */
  mergeEarlier(earlier: readonly (Delivery | undefined)[]): void {
    if (isChecking) invariant(this.#sent === 0, 'events are numbered afresh only before any is sent');
    const all = [...earlier, ...this.after(0)];
    const byPublisher = new Map<string, Map<number, Delivery>>();
    const order: string[] = [];
    for (const delivery of all) {
      if (!delivery) continue;
      const reader = new Reader(delivery.event.envelope);
      const [{ nodeId }, seq] = [readPeer(reader), reader.uint()];
      const events = byPublisher.get(nodeId) ?? new Map<number, Delivery>();
      const twin = events.get(seq);
      if (!twin) order.push(nodeId);
      events.set(
        seq,
        twin ? { ...twin, targets: [...new Set([...targetsOf(twin), ...targetsOf(delivery)])] } : delivery,
      );
      byPublisher.set(nodeId, events);
    }
    const latestFirst = new Map([...byPublisher].map(([id, events]) => [id, [...events].sort(([a], [b]) => b - a)]));
    this.clear();
    this.#window = new SendWindow();
    if (all.includes(undefined)) this.push(undefined);
    for (const nodeId of order) this.push(latestFirst.get(nodeId)?.pop()?.[1]);
  }

  /**
   * Writes unsent events until the frame passes `budgetBytes`. `refresh` says whether the node holds a state. Only a
   * tick can be sure that the node does not, so between ticks this stops at an event that would be dropped for that
   * reason, and returns false.
   */
  write(
    out: FrameWriter,
    budgetBytes: number,
    counter: Counter,
    isTick: boolean,
    refresh: (state: StateAddress) => boolean,
    censor?: EventCensor,
  ): boolean {
    if (isChecking) invariant(this.#sent < this.#window.next, 'no event is sent before it has a number');
    const end = out.length + budgetBytes;
    while (this.hasUnsent && out.length < end) {
      const number = Math.max(this.#sent + 1, this.#window.first);
      const delivery = this.#window.at(number);
      const isDropped =
        delivery?.event.after !== undefined && !refresh(delivery.event.after) && delivery.event.isForHolders;
      if (isDropped && !isTick) return false;
      this.#sent = number;
      if (!delivery) {
        out.byte(Down.Gap).uint(this.#sent);
        continue;
      }
      const envelope =
        !isDropped && (censor ? censor(delivery.event.envelope, delivery.event.kind) : delivery.event.envelope);
      const targets = targetsOf(delivery);
      if (!envelope || targets.length === 0) {
        // The withheld event's number must still be sent, or the node would see a gap.
        out.byte(Down.Event).uint(this.#sent).uint(0);
        continue;
      }
      const start = out.length;
      out.byte(Down.Event).uint(this.#sent).uint(targets.length);
      for (const id of targets) out.uint(id);
      counter.add(delivery.event.kind, out.blob(envelope).length - start);
    }
    return true;
  }

  #releaseOldest(): void {
    const window = this.#window;
    const delivery = window.at(window.first);
    if (delivery) this.#queues.release(delivery.event);
    window.release(window.first);
  }
}
