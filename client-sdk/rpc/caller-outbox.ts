// What a node sends because others have called it: answers, receipts, and calls that it passes on.
import { CoalescedTask } from '../../base/coalesced-task.js';
import { EarshotError } from '../../base/errors.js';
import { FairQueue } from '../../base/fair-queue.js';
import { SendWindow } from '../../base/send-window.js';
import { type AnswerRate, answerRateOf } from '../../protocol/pubsub/answer-rate.js';
import type { EventBody } from '../../protocol/pubsub/events.js';
import type { Client } from '../pubsub/client.js';

/** What a caller may be sent without taking turns: in one event, or in one round trip while the window is long. */
const LIGHT_BYTES = 1 << 12;
const LONG_BYTES = 1 << 15;
/**
 * Shares of the node's `eventWindowBytes`. Nothing is added to a window that is fuller than the first, so the game's own
 * `publish` has room. Events that took turns may have the second, since all that is sent later waits behind them. It
 * is more than what makes a broker acknowledge at once.
 */
const [MOST_SHARE, FLIGHT_SHARE] = [1 / 2, 1 / 16];
const LOW_WATER = 15 / 16;
const RETRY_MS = 5;
const REPORT_MS = 10_000;

const outboxes = new WeakMap<Client, CallerOutbox>();

/** The node's outbox, which all its worlds share as they share its window. */
export function outboxOf(client: Client): CallerOutbox {
  const outbox = outboxes.get(client) ?? new CallerOutbox(client);
  outboxes.set(client, outbox);
  return outbox;
}

/**
 * A small call can have a large answer, so one caller could fill the node's window of unacknowledged events, or use up
 * its rates. Here callers take turns for both, each in its own order. Once a second window's worth waits, the callers who
 * have the most lose their oldest.
 */
export class CallerOutbox {
  readonly #client: Client;
  readonly #waiting = new FairQueue<EventBody>();
  /** The sequence numbers of the unacknowledged events that took turns. */
  readonly #flight = new SendWindow<number>();
  /** By caller, what has gone without taking turns in the round that ends when the event `#roundSeq` is acknowledged. */
  readonly #lightBytes = new Map<string, number>();
  #roundSeq = 0;
  readonly #rate: AnswerRate;
  readonly #retry: CoalescedTask;
  #reportAtMs = 0;

  constructor(client: Client) {
    this.#client = client;
    this.#rate = answerRateOf(client);
    this.#retry = new CoalescedTask(client.clock, () => this.#sendSome());
    client.onClosed(() => this.#retry.cancel());
    client.onClosing.push(() => {
      while (this.#waiting.size > 0 && this.#sendNext());
    });
  }

  /** Never throws: what cannot be sent is reported as the node's `error`. */
  send(caller: string, event: EventBody): void {
    const [client, waiting] = [this.#client, this.#waiting];
    if (client.status === 'closed') return;
    if (waiting.bytesOf(caller) === 0 && this.#hasRoom && this.#takesAsLight(caller, event.data.length)) {
      this.#publish(event);
      return;
    }
    waiting.push(caller, event, event.data.length);
    this.#sendSome();
    if (waiting.bytes > client.limits.eventWindowBytes) this.#shed();
  }

  get #hasRoom(): boolean {
    const { sender, limits } = this.#client;
    return sender.events.bytes < MOST_SHARE * limits.eventWindowBytes && !this.#rate.isSpent;
  }

  #takesAsLight(caller: string, bytes: number): boolean {
    const { events } = this.#client.sender;
    if (events.bytes < LONG_BYTES) return bytes <= LIGHT_BYTES;
    if (events.first > this.#roundSeq) {
      this.#lightBytes.clear();
      this.#roundSeq = events.next;
    }
    const sum = (this.#lightBytes.get(caller) ?? 0) + bytes;
    if (sum <= LIGHT_BYTES) this.#lightBytes.set(caller, sum);
    return sum <= LIGHT_BYTES;
  }

  #sendSome(): void {
    const [flight, { sender, limits }] = [this.#flight, this.#client];
    while (flight.size > 0 && flight.at(flight.first) < sender.events.first) flight.release(flight.first);
    while (this.#waiting.size > 0 && this.#hasRoom && flight.bytes < FLIGHT_SHARE * limits.eventWindowBytes)
      this.#sendNext();
    if (this.#waiting.size > 0) this.#retry.after(RETRY_MS);
  }

  #sendNext(): boolean {
    const event = this.#waiting.shift() as EventBody;
    const isSent = this.#publish(event);
    if (isSent) this.#flight.push(this.#client.sender.events.next - 1, event.data.length);
    return isSent;
  }

  #publish(event: EventBody): boolean {
    try {
      this.#rate.publish(event);
      return true;
    } catch (error) {
      this.#client.report(error as EarshotError);
      return false;
    }
  }

  #shed(): void {
    const { clock, limits } = this.#client;
    const { size } = this.#waiting;
    this.#waiting.shed(LOW_WATER * limits.eventWindowBytes, () => {});
    if (this.#waiting.size === size || clock.now() < this.#reportAtMs) return;
    this.#reportAtMs = clock.now() + REPORT_MS;
    const problem = `answers and forwarded calls fill limits.eventWindowBytes, which is ${limits.eventWindowBytes}`;
    this.#client.report(new EarshotError('limit-exceeded', `${problem}; the callers who have the most lose theirs`));
  }
}
