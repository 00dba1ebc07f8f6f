// The routes that read: a list of states, a live watch, and a live subscription.
import { Deferred } from '../base/deferred.js';
import { EarshotError } from '../base/errors.js';
import { toJson } from '../protocol/codec/json.js';
import { parseFilter } from '../protocol/pubsub/filter.js';
import type { Watching } from '../protocol/pubsub/pubsub.js';
import { bodyOf, bytesOf, JSON_TYPE } from './answers.js';
import { Changes, EventRoom, Events, type Messages, serverSent } from './backlogs.js';
import type { CallerNode, NodeListener } from './caller-node.js';
import type { ApiBroker, ApiResponse } from './contracts.js';
import { type Outflow, Outflows } from './outflow.js';
import { itemOf, openWatch, type Value, type WatchRequest } from './watches.js';

/** A request to read, whose `filter` and `options` have yet to be checked. */
export interface Reading extends WatchRequest {
  readonly node: CallerNode;
  readonly response: ApiResponse;
  /** When its token expires, by the wall clock. */
  readonly expiresAtMs: number;
}

/** A watch or a subscription. */
interface Source {
  readonly messages: Messages;
  readonly registered: Pick<Watching, 'inForce' | 'close'>;
}

/** The second header stops nginx from holding messages back, and `no-transform` stops compressing proxies. */
const STREAM_HEADERS = {
  'content-type': 'text/event-stream; charset=utf-8',
  'x-accel-buffering': 'no',
  'cache-control': 'no-store, no-transform',
};
/** Proxies close a connection that is silent for 30 or 60 s. */
const KEEP_ALIVE_BEATS = 15;

/** Each method resolves when its response has been ended or its reader has gone, and rejects only before it has begun. */
export class Reads {
  readonly #outflows: Outflows;
  readonly #room: EventRoom;
  /** Each ends one stream. */
  readonly #streams = new Set<(error: EarshotError) => void>();

  constructor(broker: ApiBroker) {
    this.#outflows = new Outflows(broker);
    this.#room = new EventRoom(broker.limits);
  }

  async list(reading: Reading): Promise<void> {
    const { node, response } = reading;
    const held = new Map<string, Value>();
    const watching = openWatch(reading, {
      changed: (_, value) => held.set(value.key, value),
      left: ({ key }) => held.delete(key),
    });
    const gone = new Deferred();
    response.onClose(gone.resolve);
    await Promise.race([watching.inForce(), gone.promise]).finally(() => watching.close());
    const items = [...held.values()];
    const warning = node.warning ? `,"warning":${JSON.stringify(node.warning.message)}` : '';
    let at = 0;
    response.start(200, JSON_TYPE);
    response.write(bytesOf('{"items":['));
    const outflow = this.#outflows.open(response, {
      take(chars) {
        let text = '';
        while (at < items.length && text.length < chars) text += (at > 0 ? ',' : '') + toJson(itemOf(items[at++]));
        if (text === '') outflow.end(`]${warning}}\n`);
        return text;
      },
      // The client then sees a response that is cut short, and cannot take it for a whole list.
      stalled: () => response.abort(),
    });
    await gone.promise;
  }

  watch(reading: Reading): Promise<void> {
    return this.#stream(reading, (changed) => {
      const messages = new Changes(changed);
      return { messages, registered: openWatch(reading, messages) };
    });
  }

  /** A reader that `isReturning` has had a stream before, and has missed what came in between. */
  subscribe(reading: Reading, isReturning: boolean): Promise<void> {
    const { node, topic, filter } = reading;
    return this.#stream(reading, (changed) => {
      const messages = new Events(this.#room, node.limits);
      const registered = node.subscribe(topic, parseFilter(filter, 'filter', node.limits), (event) => {
        messages.add(event);
        changed();
      });
      if (isReturning) messages.gap();
      return { messages, registered };
    });
  }

  endStreams(error: EarshotError): void {
    for (const end of this.#streams) end(error);
  }

  close(): void {
    this.#outflows.close();
  }

  async #stream({ node, response, expiresAtMs }: Reading, open: (changed: () => void) => Source): Promise<void> {
    let outflow: Outflow | undefined;
    const { messages, registered } = open(() => outflow?.wake());
    /** It resolves when the reader has gone, and rejects when the stream is ended from here. */
    const over = new Deferred();
    /** A warning or a comment, which goes ahead of the other messages. */
    let notice = '';
    let quietBeats = 0;
    const listener: NodeListener = {
      gap() {
        messages.gap?.();
        outflow?.wake();
      },
      warning({ message }) {
        notice = serverSent('warning', { message });
        outflow?.wake();
      },
    };
    const end = (error: EarshotError): void => {
      outflow?.end(serverSent('end', bodyOf(error)));
      over.reject(error);
    };
    const isExpired = (): boolean => {
      const hasExpired = node.clock.wallMs() >= expiresAtMs;
      if (hasExpired)
        end(new EarshotError('unauthorized', 'the token has expired; open the stream again with a new one'));
      return hasExpired;
    };
    const stopListening = node.onClosed(end);
    node.listeners.add(listener);
    this.#streams.add(end);
    response.onClose(over.resolve);
    try {
      // The status waits for the broker's verdict, so that a refusal is one that any client notices.
      await Promise.race([over.promise, registered.inForce()]);
      messages.ready();
      if (node.warning) listener.warning(node.warning);
      response.start(200, STREAM_HEADERS);
      outflow = this.#outflows.open(response, {
        take(chars) {
          const text = isExpired() ? '' : notice + messages.take(chars);
          [notice, quietBeats] = ['', 0];
          return text;
        },
        stalled: end,
        beat() {
          if (isExpired() || ++quietBeats < KEEP_ALIVE_BEATS) return;
          notice ||= ':\n\n';
          outflow?.wake();
        },
      });
      await over.promise.catch(end);
    } finally {
      this.#streams.delete(end);
      node.listeners.delete(listener);
      stopListening();
      registered.close();
      messages.clear();
    }
  }
}
