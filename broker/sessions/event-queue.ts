// The queue of events on their way to one node.

import type { Clock } from '../../base/clock.js';
import { FairQueue } from '../../base/fair-queue.js';
import { invariant, isChecking } from '../../base/invariant.js';
import { SendWindow } from '../../base/send-window.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { Down } from '../../protocol/messages.js';
import { readPeer, type StateAddress } from '../../protocol/pubsub/events.js';
import type { FrameWriter } from '../../protocol/pubsub/records.js';
import type { EventCensor } from '../access/guard.js';
import type { SharedQueue } from '../backpressure.js';
import type { Queues } from '../limits/queues.js';
import type { Counter, MessageKind } from '../traffic.js';
import { type ShortForm, writeShortData } from '../worlds/short-events.js';
import { EventFlight } from './event-flight.js';

/** An event as all its receivers share it. */
export interface SharedEvent {
  readonly envelope: Uint8Array;
  /** The id of its publisher. */
  readonly sender: string;
  readonly kind: MessageKind;
  /** A state whose pending change must reach the node first; with `isForHolders`, only nodes that hold it get the event. */
  readonly after: StateAddress | undefined;
  readonly isForHolders: boolean | undefined;
  readonly short?: ShortForm;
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

/** What writing events needs to know of the states that their node holds. */
export interface HeldStates {
  /** Writes a state's pending change, and returns whether the node holds the state. */
  refresh(state: StateAddress): boolean;
  /** The slot by which an event can be sent in its short form, if there is one. */
  slotFor(form: ShortForm): number | undefined;
}

/** Events go straight into the window while less than this waits there, or an eighth of the window if that is less. */
const LONG_BYTES = 1 << 15;
/** A full queue sheds down to this share of its window. */
const LOW_WATER = 15 / 16;

/**
 * The events on their way to one node. Those in the window are numbered, and kept until the node acknowledges them. Once
 * that is long, further ones wait without numbers in the backlog, where their senders take turns. A full queue drops
 * from the senders who have the most in it, and the node hears `gap`.
 */
export class EventQueue implements SharedQueue {
  readonly limit = 'eventWindowBytes';
  /** `undefined` stands for a gap. So does a jump in the numbers. */
  #window = new SendWindow<Delivery | undefined>();
  /** Exists only while it has events. */
  #backlog: FairQueue<Delivery> | undefined;
  /** Only for a game server. */
  #flight: EventFlight | undefined;
  readonly #windowBytes: number;
  readonly #longBytes: number;
  readonly #queues: Queues;
  #sent = 0;
  /** The last number that the node will have read. A ShortEvent has none, and counts as the next. */
  #told = 0;
  /** What has been put in the window since it last had nothing to send. */
  #unsentBytes = 0;

  constructor(windowBytes: number, queues: Queues) {
    this.#queues = queues;
    this.#windowBytes = windowBytes;
    this.#longBytes = Math.min(LONG_BYTES, windowBytes / 8);
  }

  get size(): number {
    return this.#window.size + (this.#backlog?.size ?? 0);
  }

  get bytes(): number {
    return this.#window.bytes + (this.#backlog?.bytes ?? 0);
  }

  get hasUnsent(): boolean {
    return this.#hasNumberedUnsent || this.#backlog !== undefined;
  }

  get isForServer(): boolean {
    return this.#flight !== undefined;
  }

  /** True if events wait for the game server to acknowledge earlier ones. */
  get isWaitingForServer(): boolean {
    return this.#backlog !== undefined && this.#flight?.isFull === true;
  }

  /** The node is a game server. From now on its reading slows those who send it the most. */
  servesGame(clock: Clock): void {
    this.#flight ??= new EventFlight(clock);
  }

  push(delivery: Delivery | undefined): void {
    if (!delivery) {
      this.#pushGap();
      return;
    }
    const { sender, envelope } = delivery.event;
    this.#queues.retain(delivery.event);
    if (this.#mayGoStraight(sender, envelope.length)) this.#number(delivery);
    else {
      if (!this.#backlog) this.#flight?.backlogBegan();
      this.#backlog ??= new FairQueue();
      this.#backlog.push(sender, delivery, envelope.length);
      if (this.#flight) this.#queues.backpressure.check(this, sender);
    }
    if (this.bytes > this.#windowBytes) this.#makeRoom();
  }

  loadOf(sender: string): number {
    const backlog = this.#backlog;
    if (!backlog) return 0;
    const { backpressure } = this.#queues;
    const shareBytes = backpressure.shareBytes(this.#windowBytes, backlog.senderCount, this.#flight?.isStandingStill);
    return backlog.bytesOf(sender) / shareBytes;
  }

  /**
   * Drops events until the queue is within `bytes`. Only events that were sent are dropped, unless `mayLose` is set.
   * Returns whether any unsent event was lost.
   */
  trim(bytes: number, mayLose: boolean): boolean {
    this.#forgetSent(bytes, 0);
    return mayLose && this.#lose(bytes);
  }

  /** Takes back the unsent events that `isTaken` picks. They keep their places, so the node sees no gap. */
  withdraw(isTaken: (event: SharedEvent) => boolean): void {
    for (const delivery of this.after(this.#sent))
      if (delivery && targetsOf(delivery).length > 0 && isTaken(delivery.event)) delivery.targets = [];
  }

  clear(): void {
    while (this.#window.size > 0) this.#releaseOldest();
    for (const { event } of this.#backlog ?? []) this.#queues.release(event);
    this.#backlog = undefined;
    this.#unsentBytes = 0;
  }

  acknowledge(number: number): void {
    while (this.#window.size > 0 && this.#window.first <= Math.min(number, this.#sent)) this.#releaseOldest();
    this.#flight?.acknowledged(number);
  }

  /** The node has answered a ping. */
  ponged(): void {
    this.#flight?.ponged();
  }

  /** The node has reconnected, and has received the events up to `number`. */
  resume(number: number): void {
    this.#flight?.forgetMarks();
    this.acknowledge(number);
    this.#sent = this.#window.first - 1;
    this.#told = number;
    this.#unsentBytes = this.#window.bytes;
  }

  /** The events that a node still lacks if it has those up to `received`. */
  after(received: number): (Delivery | undefined)[] {
    const window = this.#window;
    const lacking: (Delivery | undefined)[] = window.first > received + 1 ? [undefined] : [];
    for (let n = Math.max(window.first, received + 1); n < window.next; n++) lacking.push(window.at(n));
    for (const delivery of this.#backlog ?? []) lacking.push(delivery);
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
   * Writes unsent events until the frame passes `budgetBytes`. Only a tick can be sure that the node does
   * not hold a state, so between ticks this stops at an event that would be dropped for that
   * reason, and returns false. So it does if the rest must wait for a game server's acknowledgement.
   */
  write(
    out: FrameWriter,
    budgetBytes: number,
    counter: Counter,
    isTick: boolean,
    held: HeldStates,
    censor?: EventCensor,
  ): boolean {
    if (isChecking) invariant(this.#sent < this.#window.next, 'no event is sent before it has a number');
    const start = out.length;
    const isFree = this.#writeEach(out, start + budgetBytes, counter, isTick, held, censor);
    if (!this.#hasNumberedUnsent) this.#unsentBytes = 0;
    if (this.#flight?.wrote(this.#sent, out.length - start)) out.byte(Down.Ping);
    return isFree && (this.#hasNumberedUnsent || !this.isWaitingForServer);
  }

  get #hasNumberedUnsent(): boolean {
    return Math.max(this.#sent + 1, this.#window.first) < this.#window.next;
  }

  #writeEach(
    out: FrameWriter,
    end: number,
    counter: Counter,
    isTick: boolean,
    held: HeldStates,
    censor: EventCensor | undefined,
  ): boolean {
    while (out.length < end && (this.#hasNumberedUnsent || this.#numberFromBacklog(isTick))) {
      const number = Math.max(this.#sent + 1, this.#window.first);
      const delivery = this.#window.at(number);
      const isDropped =
        delivery?.event.after !== undefined && !held.refresh(delivery.event.after) && delivery.event.isForHolders;
      if (isDropped && !isTick) return false;
      const isNext = number === this.#told + 1;
      this.#sent = this.#told = number;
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
      const { short, kind } = delivery.event;
      const slot = short && isNext && envelope === delivery.event.envelope ? held.slotFor(short) : undefined;
      if (slot === undefined) out.byte(Down.Event).uint(this.#sent);
      else out.byte(Down.ShortEvent);
      out.uint(targets.length);
      for (const id of targets) out.uint(id);
      if (short && slot !== undefined) writeShortData(out, short, envelope).uint(slot);
      else out.blob(envelope);
      counter.add(kind, out.length - start);
    }
    return true;
  }

  #mayGoStraight(sender: string, bytes: number): boolean {
    if (this.#unsentBytes + bytes > this.#longBytes || this.#backlog?.bytesOf(sender)) return false;
    const flight = this.#flight;
    return !flight || this.#window.bytes + bytes <= this.#longBytes || flight.takesAsLight(sender, bytes);
  }

  #number(delivery: Delivery | undefined): void {
    const window = this.#window;
    this.#unsentBytes -= window.bytes;
    window.push(delivery, delivery?.event.envelope.length ?? 0);
    this.#unsentBytes += window.bytes;
  }

  /** A tick's frame takes all that may go, since the leaves that must follow its broadcasts come at its end. */
  #numberFromBacklog(isTick: boolean): boolean {
    const [backlog, flight] = [this.#backlog, this.#flight];
    if (!backlog || flight?.mustWait(isTick)) return false;
    const delivery = backlog.shift() as Delivery;
    if (backlog.size === 0) this.#backlog = undefined;
    flight?.tookFromBacklog(delivery.event.envelope.length);
    this.#number(delivery);
    return true;
  }

  /** It goes ahead of the backlog, and so comes before any event that follows the lost ones. */
  #pushGap(): void {
    if (!this.#hasNumberedUnsent || this.#window.at(this.#window.next - 1)) this.#number(undefined);
  }

  /** What was sent is needed only if the connection fails. A game server's share of that is kept from a flood all the same. */
  #makeRoom(): void {
    const windowBytes = this.#windowBytes;
    this.#forgetSent(windowBytes, this.#flight ? windowBytes / 2 : 0);
    if (this.bytes > windowBytes && this.#lose(LOW_WATER * windowBytes)) this.#queues.overflowed(windowBytes);
  }

  /** Here and in `#lose` the last event stays, since only its number can tell the node of the gap. */
  #forgetSent(bytes: number, keptBytes: number): void {
    const window = this.#window;
    while (this.bytes > bytes && window.first <= this.#sent && window.bytes > keptBytes && this.size > 1)
      this.#releaseOldest();
  }

  /** Drops unsent events until the queue is within `bytes`, and returns whether it dropped any. */
  #lose(bytes: number): boolean {
    const [window, backlog] = [this.#window, this.#backlog];
    const { first } = window;
    // The window is the larger part only after a reconnection, or where hardly anything may stay.
    while (this.bytes > bytes && window.bytes > (backlog?.bytes ?? 0) && this.size > 1) this.#releaseOldest();
    const losers = new Set<string>();
    backlog?.shed(bytes - window.bytes, ({ event }) => {
      losers.add(event.sender);
      this.#queues.release(event);
    });
    if (losers.size === 0) return window.first > Math.max(first, this.#sent + 1);
    // What those senders have at the head of the window is older still.
    const isStale = (delivery: Delivery | undefined): boolean => !delivery || losers.has(delivery.event.sender);
    while (window.size > 0 && window.first > this.#sent && isStale(window.at(window.first))) this.#releaseOldest();
    this.#pushGap();
    return true;
  }

  #releaseOldest(): void {
    const window = this.#window;
    const delivery = window.at(window.first);
    if (delivery) this.#queues.release(delivery.event);
    window.release(window.first);
  }
}
