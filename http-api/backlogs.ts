// What waits for a stream's reader, as server-sent events: changes that merge, or events of which the oldest give way.
import { toJson } from '../protocol/codec/json.js';
import { unpack } from '../protocol/codec/values.js';
import type { Limits } from '../protocol/limits.js';
import type { Envelope } from '../protocol/pubsub/events.js';
import { itemOf, type Value, type ValueListener } from './watches.js';

/** JSON has no line ends, so nothing that a publisher writes can pass for a message of its own. */
export const serverSent = (name: string, value: object): string => `event: ${name}\ndata: ${toJson(value)}\n\n`;

/** With an id, a browser that reconnects sends Last-Event-ID, and so can be told of the gap. */
const READY = `id: 1\nretry: 1000\n${serverSent('ready', {})}`;
const GAP = serverSent('gap', {});

export interface Messages {
  /** As `Backlog.take`. */
  take(chars: number): string;
  /** The filter is in force. */
  ready(): void;
  gap?(): void;
  clear(): void;
}

/** What a reader has yet to be told of one key: the end of a stay that it knows of, and then the latest value. */
interface Pending {
  leave?: { readonly value: Value; readonly reason: string };
  latest?: { readonly value: Value; readonly name: 'enter' | 'update' };
}

/** The changes of a watch. It has one entry for a key, however far behind its reader is. */
export class Changes implements Messages, ValueListener {
  /** The empty key, which no state has, stands for `ready`. */
  readonly #pending = new Map<string, Pending>();
  readonly #wake: () => void;

  constructor(wake: () => void) {
    this.#wake = wake;
  }

  changed(name: 'enter' | 'update', value: Value): void {
    const { leave, latest } = this.#pending.get(value.key) ?? {};
    this.#pending.set(value.key, { leave, latest: { value, name: latest?.name ?? name } });
    this.#wake();
  }

  left(value: Value, reason: string): void {
    const before = this.#pending.get(value.key);
    const leave = before?.latest?.name === 'enter' ? before.leave : { value, reason };
    if (leave) this.#pending.set(value.key, { leave });
    else this.#pending.delete(value.key);
    this.#wake();
  }

  ready(): void {
    this.#pending.set('', {});
  }

  take(chars: number): string {
    let text = '';
    for (const [key, { leave, latest }] of this.#pending) {
      this.#pending.delete(key);
      if (key === '') text += READY;
      if (leave) text += serverSent('leave', { ...itemOf(leave.value), reason: leave.reason });
      if (latest) text += serverSent(latest.name, itemOf(latest.value));
      if (text.length >= chars) break;
    }
    return text;
  }

  clear(): void {
    this.#pending.clear();
  }
}

/** The room for events that all the streams of a broker share. */
export class EventRoom {
  /** The streams that have events waiting. */
  waiting = 0;
  readonly #queuedBytes: number;

  constructor({ maxQueuedBytes }: Limits) {
    this.#queuedBytes = maxQueuedBytes;
  }

  get shareBytes(): number {
    return this.#queuedBytes / Math.max(1, this.waiting);
  }
}

/** A node's subscriptions all get the same envelope, so its text is made once. */
const texts = new WeakMap<Envelope, string>();
/** What an event costs in a queue apart from its text. */
const ENTRY_BYTES = 32;

/** The events of a subscription. */
export class Events implements Messages {
  readonly #room: EventRoom;
  readonly #windowBytes: number;
  /** Those from `#next` on are waiting. */
  #queue: string[] = [];
  #next = 0;
  #bytes = 0;
  #isReadyDue = false;
  /** Events were dropped ahead of those that are waiting. */
  #hasDropped = false;

  constructor(room: EventRoom, { eventWindowBytes }: Limits) {
    this.#room = room;
    this.#windowBytes = eventWindowBytes;
  }

  add(event: Envelope): void {
    const { topic, attrs, data, from } = event;
    const text =
      texts.get(event) ?? `data: ${toJson({ topic, attrs: Object.fromEntries(attrs), data: unpack(data), from })}\n\n`;
    texts.set(event, text);
    this.#push(text);
  }

  ready(): void {
    this.#isReadyDue = true;
  }

  gap(): void {
    this.#push(GAP);
  }

  take(chars: number): string {
    let text = (this.#isReadyDue ? READY : '') + (this.#hasDropped ? GAP : '');
    this.#isReadyDue = this.#hasDropped = false;
    while (this.#bytes > 0 && text.length < chars) text += this.#shift();
    return text;
  }

  clear(): void {
    while (this.#bytes > 0) this.#shift();
  }

  #push(text: string): void {
    const mostBytes = Math.min(this.#windowBytes, this.#room.shareBytes);
    for (; this.#bytes > 0 && this.#bytes + text.length > mostBytes; this.#hasDropped = true) this.#shift();
    if (this.#bytes === 0) this.#room.waiting++;
    this.#queue.push(text);
    this.#bytes += text.length + ENTRY_BYTES;
  }

  #shift(): string {
    const text = this.#queue[this.#next];
    this.#queue[this.#next++] = '';
    this.#bytes -= text.length + ENTRY_BYTES;
    if (this.#bytes === 0) this.#room.waiting--;
    if (2 * this.#next >= this.#queue.length) [this.#queue, this.#next] = [this.#queue.slice(this.#next), 0];
    return text;
  }
}
