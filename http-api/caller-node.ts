import type { Clock } from '../base/clock.js';
import { Deferred } from '../base/deferred.js';
import type { EarshotError } from '../base/errors.js';
import { Client, type ClientListener } from '../client-sdk/pubsub/client.js';
import type { Reader } from '../protocol/codec/bytes.js';
import { pastLimit } from '../protocol/limits.js';
import { Down } from '../protocol/messages.js';
import type { EventBody } from '../protocol/pubsub/events.js';
import { ErrorWithHeaders, unavailable } from './answers.js';
import type { ApiResponse, LocalWay } from './contracts.js';

/** A stream, as its node sees it. */
export interface NodeListener {
  gap?(): void;
  warning(error: EarshotError): void;
}

/** While a limit slows a node or leaves states out, its broker says so this often. */
const REMINDER_MS = 10_000;

/**
 * The node that acts for one caller. It is the SDK's own client, inside the broker's process, so its session meets the
 * same grants and limits as any other.
 */
export class CallerNode extends Client {
  readonly way: LocalWay;
  readonly listeners = new Set<NodeListener>();
  /** Its streams and lists. A list keeps its copy of the states after its watch has closed, until it has been read. */
  #reads = 0;
  /** One for each Flush that is under way, oldest first. */
  readonly #confirmations: Deferred[] = [];
  /** The broker's refusal of an event does not say which. But it comes just before the Flushed that follows the event. */
  #denial: EarshotError | undefined;
  #warning: { readonly error: EarshotError; readonly untilMs: number } | undefined;
  #closedBy: EarshotError | undefined;

  constructor(way: LocalWay, clock: Clock) {
    const listener: ClientListener = {
      // A connection within the process ends only with its session, which nothing can resume.
      status: (status) => status === 'reconnecting' && void this.close(unavailable()),
      gap: () => {
        for (const each of this.listeners) each.gap?.();
      },
      thinned: () => {},
      error: (error) => this.#heard(error),
    };
    super({ dials: [way.dial] }, clock, listener, () => false);
    this.way = way;
    this.onClosed((error) => {
      this.#closedBy = error;
      for (const confirmation of this.#confirmations.splice(0)) confirmation.reject(error);
    });
  }

  /** What the broker has lately said of a limit that the node is past. */
  get warning(): EarshotError | undefined {
    return this.#warning && this.#warning.untilMs > this.clock.now() ? this.#warning.error : undefined;
  }

  override checkOpen(): void {
    if (this.#closedBy) throw this.#closedBy;
  }

  /** A socket that is past a rate is read later. A request is refused instead, since it would only pile up here. */
  takeRequest(): void {
    const excess = this.way.takeRequest();
    if (excess) throw new ErrorWithHeaders(excess, { 'retry-after': String(Math.ceil(this.way.debtMs() / 1000) || 1) });
  }

  /** Counts a stream or a list until its response has closed. If it is one too many, the refusal is returned. */
  countRead(response: ApiResponse): EarshotError | undefined {
    if (this.#reads >= this.limits.maxSubscriptions)
      return pastLimit(this.limits, 'maxSubscriptions', 'one more stream or list');
    this.#reads++;
    response.onClose(() => this.#reads--);
    return undefined;
  }

  /** Resolves once the broker has taken the event, and rejects if it is not granted. */
  send(event: EventBody): Promise<void> {
    this.publish(event);
    return this.confirmed();
  }

  /** Resolves once the broker has read all that the node has done, and the node has read the answers. */
  confirmed(): Promise<void> {
    this.checkOpen();
    const confirmation = new Deferred();
    this.#confirmations.push(confirmation);
    void this.flush(false);
    return confirmation.promise;
  }

  override message(op: number, reader: Reader): void {
    super.message(op, reader);
    if (op !== Down.Flushed) return;
    const confirmation = this.#confirmations.shift();
    if (this.#denial) confirmation?.reject(this.#denial);
    else confirmation?.resolve();
    this.#denial = undefined;
  }

  #heard(error: EarshotError): void {
    if (error.code === 'forbidden') this.#denial = error;
    // The other errors close the node, and its streams hear of that.
    if (error.code !== 'limit-exceeded') return;
    this.#warning = { error, untilMs: this.clock.now() + REMINDER_MS };
    for (const each of this.listeners) each.warning(error);
  }
}
