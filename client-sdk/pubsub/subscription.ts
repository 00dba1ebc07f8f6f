import { checkFunction } from '../../base/arguments.js';
import { callListener } from '../../base/emitter.js';
import { EarshotError } from '../../base/errors.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import { unpack } from '../../protocol/codec/values.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { type Filter, parseFilter } from '../../protocol/pubsub/filter.js';
import type { Listening } from '../../protocol/pubsub/pubsub.js';
import type { Client } from './client.js';
import { inForceOrClosed } from './registration.js';
import { checkTopic } from './topic.js';

/** An event, as a subscription gets it. */
export interface Message<Data = unknown> {
  readonly topic: string;
  readonly attrs: Readonly<Record<string, Scalar>>;
  readonly data: Data;
  readonly from: Peer;
}

export class Subscription {
  readonly topic: string;
  readonly #client: Client;
  readonly #listening: Listening;
  #isClosed = false;

  private constructor(client: Client, topic: string, listening: Listening) {
    this.#client = client;
    this.topic = topic;
    this.#listening = listening;
  }

  /** @internal */
  static async open(client: Client, topic: string, filter: Filter, listener: unknown): Promise<Subscription> {
    checkTopic(topic, client.limits);
    const conditions = parseFilter(filter, 'filter', client.limits);
    checkFunction(listener, 'listener');
    const report = (error: EarshotError): void => client.report(error);
    const listening = client.subscribe(topic, conditions, ({ attrs, data, from }) => {
      const message: Message = { topic, attrs: Object.fromEntries(attrs), data: unpack(data), from };
      callListener(listener, topic, report, message);
    });
    await client.clock.awaited(inForceOrClosed(listening));
    return new Subscription(client, topic, listening);
  }

  /** Replaces the filter, with no gap and no duplicate. Resolves once it, or a later one, is in force. */
  async update(filter: Filter): Promise<void> {
    this.#client.checkOpen();
    if (this.#isClosed) throw new EarshotError('closed', 'the subscription is closed');
    this.#listening.update(parseFilter(filter, 'filter', this.#client.limits));
    await this.#client.clock.awaited(this.#listening.inForce());
  }

  /** The listener is not called again, from this moment on. */
  close(): Promise<void> {
    this.#isClosed = true;
    this.#listening.close();
    return this.#client.clock.awaited(this.#client.flush(false));
  }
}
