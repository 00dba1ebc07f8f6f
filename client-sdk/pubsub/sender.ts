import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { EarshotError } from '../../base/errors.js';
import { SendWindow } from '../../base/send-window.js';
import { Writer } from '../../protocol/codec/bytes.js';
import { checkLimit, frameTargetBytes, type Limits, pastLimit, wireDataBytes } from '../../protocol/limits.js';
import { Up } from '../../protocol/messages.js';
import { type EventBody, writeEventBody } from '../../protocol/pubsub/events.js';
import { FrameWriter } from '../../protocol/pubsub/records.js';
import type { ReconnectingConnection } from '../connection/reconnecting-connection.js';
import { HeldStates } from './held-states.js';

interface SenderOwner {
  readonly nodeId: string;
  readonly clock: Clock;
  readonly limits: Limits;
  readonly connection: ReconnectingConnection;
  report(error: EarshotError): void;
}

const CONGESTED_RETRY_MS = 10;
/** A broker reminds a node every 10 s that it is still slowed. */
const SLOWED_MS = 12_000;
/** Received events are acknowledged on the next frame, or on one of their own after this share of the window. */
const EARLY_ACK_SHARE = 1 / 32;

/** Frames and messages are built one at a time, so all nodes of a process share these. */
const shared = new FrameWriter(4096);
const scratch = new Writer();

/** Gathers what a node does in one turn of the event loop into one frame: its states first, then the rest in order. */
export class Sender {
  readonly states: HeldStates;
  /** Events that the broker has not acknowledged, by sequence number. */
  readonly events = new SendWindow<Uint8Array>();
  /** The number of the last delivery from the broker. */
  received = 0;
  /** Running totals. Each frame counts as one more message, for its changes to states or its acknowledgement. */
  readonly sent = { messages: 0, bytes: 0 };
  /** When the broker last said that it is slowing this node. */
  slowedAtMs = Number.NEGATIVE_INFINITY;
  readonly #owner: SenderOwner;
  readonly #flush: CoalescedTask;
  /** In order, by what each is about: see `send`. */
  readonly #messages = new Map<object, Uint8Array>();
  #hasBroadcast = false;
  /** This node has a frame of its own only while that is half written: see `beforeDelete`. */
  #out = shared;
  #unackedBytes = 0;
  /** When each mark came that has yet to be echoed, and when the last came that has been. */
  #marksAtMs: number[] = [];
  #echoedMarkAtMs = 0;

  constructor(owner: SenderOwner) {
    this.#owner = owner;
    this.states = new HeldStates(this);
    this.#flush = new CoalescedTask(owner.clock, () => this.#flushUnlessCongested());
  }

  get nodeId(): string {
    return this.#owner.nodeId;
  }

  get limits(): Limits {
    return this.#owner.limits;
  }

  get isBusy(): boolean {
    return this.events.bytes > this.limits.eventWindowBytes / 4 || this.isCongested;
  }

  /** Nothing is written meanwhile, which lets changes collapse to their latest value instead of queueing in the socket. */
  get isCongested(): boolean {
    return (this.#owner.connection.attached?.bufferedBytes ?? 0) > this.limits.congestionBytes;
  }

  /** A patch counts against the rates as its whole value. A slowed node's would queue for ever, since they never congest the socket. */
  get mayPatch(): boolean {
    return this.#owner.clock.now() - this.slowedAtMs > SLOWED_MS;
  }

  flushSoon(): void {
    if (!this.#flush.isDue) this.#flush.soon();
  }

  /** Encodes a message, and throws if the broker would find it too large. */
  encode(write: (writer: Writer) => void): Uint8Array {
    write(scratch.reset());
    if (scratch.length > wireDataBytes(this.limits)) {
      checkLimit(this.limits, 'maxDataBytes', scratch.length, 'message: size in bytes');
    }
    return scratch.copy();
  }

  /**
   * Sends a message on this connection only; without one, it is dropped. It takes the place of one about the same
   * `subject` that a congested socket has held back.
   */
  send(message: Uint8Array, subject?: object): void {
    if (!this.#owner.connection.attached) return;
    this.#messages.set(subject && (this.isCongested || this.isWaiting(subject)) ? subject : message, message);
    this.flushSoon();
  }

  /** Whether a message about `subject` waits for the socket. */
  isWaiting(subject: object): boolean {
    return this.#messages.has(subject);
  }

  withdraw(subject: object): boolean {
    return this.#messages.delete(subject);
  }

  publish(event: EventBody): number {
    const events = this.events;
    const message = this.#encodeEvent(events.next, event);
    const { eventWindowBytes } = this.limits;
    if (events.size > 0 && events.bytes + message.length > eventWindowBytes) {
      const problem = `unacknowledged events fill limits.eventWindowBytes, which is ${eventWindowBytes}`;
      throw new EarshotError('limit-exceeded', `publish: ${problem}; await node.flush() and try again`);
    }
    events.push(message, message.length);
    this.send(message);
    if (event.followsDeletes) this.#hasBroadcast = true;
    return message.length;
  }

  acknowledged(seq: number): void {
    this.events.release(seq);
  }

  noteDelivery(number: number, bytes: number): void {
    this.received = number;
    this.#unackedBytes += bytes + 1;
    if (this.#unackedBytes > EARLY_ACK_SHARE * this.limits.eventWindowBytes) this.flushSoon();
  }

  /** Unless the mark `isUrgent`, its echo waits for the next frame. */
  noteMark(isUrgent: boolean): void {
    this.#marksAtMs.push(Math.round(this.#owner.clock.now()));
    if (isUrgent) this.flushSoon();
  }

  /** Starts a connection: all states, then what `announceFilters` sends, then the events that the broker lacks. */
  announce(lastSeq: number, announceFilters: () => void): void {
    const events = this.events;
    this.#messages.clear();
    this.#out = shared;
    this.#unackedBytes = 0;
    this.#marksAtMs = [];
    this.states.restart();
    announceFilters();
    this.send(this.encode((writer) => writer.byte(Up.Announced).uint(this.received)));
    events.release(lastSeq);
    for (let seq = events.first; seq < events.next; seq++) {
      if (events.at(seq).length <= wireDataBytes(this.limits)) this.send(events.at(seq));
      else {
        // It was made for a broker with higher limits. An empty event takes its number, which must be acknowledged.
        this.send(this.#encodeEvent(seq, { topic: '', attrs: new Map(), data: new Uint8Array() }));
        this.#owner.report(pastLimit(this.limits, 'maxDataBytes', 'an event'));
      }
    }
  }

  /**
   * A frame has its states first, so a delete would overtake a broadcast that was made before it, and that may name the
   * object. So the frame is begun now, and the delete goes in a later part of it.
   */
  beforeDelete(): void {
    if (!this.#hasBroadcast || !this.#owner.connection.attached || this.isCongested) return;
    if (this.#out === shared) this.#out = new FrameWriter();
    this.flush(false);
  }

  /** Unless it `endsFrame`, it only writes, and the frame goes on at the next flush. */
  flush(endsFrame = true): void {
    const out = this.#out;
    this.#flush.cancel();
    if (!this.#owner.connection.attached) return;
    if (out === shared) out.reset();
    if (this.states.hasChanges) {
      this.states.write(out.byte(Up.States), this.#splitStates);
      out.endRecords();
      if (out.length === 2) out.reset();
    }
    const targetBytes = frameTargetBytes(this.limits);
    if (this.states.hasTokenChanges)
      this.states.writeTokenChanges(out, () => out.length > targetBytes && this.#sendFrame());
    if (this.#messages.size > 0) {
      for (const message of this.#messages.values()) {
        if (out.length > targetBytes) this.#sendFrame();
        out.raw(message);
      }
      this.sent.messages += this.#messages.size;
      this.#messages.clear();
      this.#hasBroadcast = false;
    }
    if (!endsFrame) return;
    if (this.#unackedBytes > 0) out.byte(Up.Ack).uint(this.received);
    this.#unackedBytes = 0;
    for (let atMs = this.#marksAtMs.shift(); atMs !== undefined; atMs = this.#marksAtMs.shift()) {
      const heldMs = Math.round(this.#owner.clock.now()) - atMs;
      out
        .byte(Up.Echo)
        .uint(atMs - this.#echoedMarkAtMs)
        .uint(heldMs);
      this.#echoedMarkAtMs = atMs;
    }
    if (out.length > 0) this.#sendFrame();
    this.#out = shared;
  }

  close(): void {
    this.#flush.cancel();
    this.events.release(this.events.next);
    this.#messages.clear();
  }

  readonly #splitStates = (): void => {
    if (this.#out.length <= frameTargetBytes(this.limits)) return;
    this.#out.endRecords();
    this.#sendFrame();
    this.#out.byte(Up.States);
  };

  #encodeEvent(seq: number, event: EventBody): Uint8Array {
    return this.encode((writer) => writeEventBody(writer.byte(Up.Publish).uint(seq), event));
  }

  #sendFrame(): void {
    this.sent.messages++;
    this.sent.bytes += this.#out.length;
    this.#owner.connection.send(this.#out.written());
    this.#out.reset();
  }

  #flushUnlessCongested(): void {
    if (this.isCongested) this.#flush.after(CONGESTED_RETRY_MS);
    else this.flush();
  }
}
