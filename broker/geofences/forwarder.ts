// The queue of one fence's alerts on their way to a NATS or MQTT server.
import { CoalescedTask } from '../../base/coalesced-task.js';
import { messageOf } from '../../base/errors.js';
import { SendWindow } from '../../base/send-window.js';
import type { ForwardConnection, ForwardedMessage, OpenForward } from '../../transports/forward.js';
import type { BrokerContext } from '../context.js';
import { OccasionalLog } from '../occasional-log.js';
import type { ForwardRule } from './rules.js';

export interface ForwardStats {
  isConnected: boolean;
  /** Alerts that wait for the server. */
  queued: number;
  /** Counts of alerts that the server has taken, and of those that were dropped from a full queue. */
  sent: number;
  dropped: number;
}

/** No more than an MQTT service lets one client have unacknowledged. */
const BATCH = 100;
const RETRY_MS = 100;
const FIRST_CONNECTION_MS = 3000;

/** One batch is under way at a time, and is sent again if it fails. So the server gets alerts in order, and at least once. */
export class Forwarder {
  readonly #rule: ForwardRule;
  readonly #log: OccasionalLog;
  readonly #onProgress: () => void;
  readonly #queue = new SendWindow<ForwardedMessage>();
  readonly #send: CoalescedTask;
  readonly #complain: CoalescedTask;
  readonly #counts = { sent: 0, dropped: 0 };
  #connection: ForwardConnection | undefined;
  #isUp = false;
  #isSending = false;
  #isClosed = false;

  constructor(context: BrokerContext, rule: ForwardRule, onProgress: () => void) {
    this.#rule = rule;
    this.#log = new OccasionalLog(context);
    this.#onProgress = onProgress;
    this.#send = new CoalescedTask(context.clock, () => void this.#sendBatch());
    this.#complain = new CoalescedTask(context.clock, () => this.#warn("a fence's forward server is out of reach"));
  }

  /** How many alerts have left the queue, whether sent or dropped. */
  get doneCount(): number {
    return this.#counts.sent + this.#counts.dropped;
  }

  get isUp(): boolean {
    return this.#isUp;
  }

  async open(open: OpenForward, name: string): Promise<void> {
    this.#complain.after(FIRST_CONNECTION_MS);
    const connection = await open(this.#rule.server, {
      name,
      status: (isUp) => {
        this.#isUp = isUp;
        if (isUp) this.#complain.cancel();
        if (isUp) this.#send.soon();
        else this.#complain.soon();
      },
      refused: (reason) => this.#warn("a fence's forward server refused this broker", reason),
    });
    if (this.#isClosed) return connection.close();
    this.#connection = connection;
    this.#send.soon();
  }

  push(message: ForwardedMessage): void {
    const queue = this.#queue;
    queue.push(message, 0);
    if (this.#isUp && !this.#send.isDue) this.#send.soon();
    if (queue.size <= this.#rule.maxQueued) return;
    queue.release(queue.first);
    this.#counts.dropped++;
    this.#warn('dropped the oldest alert, since more than forward.maxQueued wait');
    this.#onProgress();
  }

  stats(): ForwardStats {
    return { isConnected: this.#isUp, queued: this.#queue.size, ...this.#counts };
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#send.cancel();
    this.#complain.cancel();
    if (this.#queue.size > 0) this.#warn('closing with alerts that were not forwarded');
    await this.#connection?.close();
  }

  async #sendBatch(): Promise<void> {
    const [queue, connection] = [this.#queue, this.#connection];
    if (!connection || !this.#isUp || this.#isSending || this.#isClosed || queue.size === 0) return;
    const { first } = queue;
    const batch = Array.from({ length: Math.min(BATCH, queue.size) }, (_, at) => queue.at(first + at));
    this.#isSending = true;
    const failure = await connection.send(batch).then(() => undefined, messageOf);
    this.#isSending = false;
    if (this.#isClosed) return;
    if (failure !== undefined) return this.#send.after(RETRY_MS);
    const waiting = queue.size;
    queue.release(first + batch.length - 1);
    this.#counts.sent += waiting - queue.size;
    this.#onProgress();
    this.#send.soon();
  }

  #warn(message: string, reason?: string): void {
    this.#log.warn({ url: this.#rule.server.urls.join(', '), reason, ...this.stats() }, message);
  }
}
