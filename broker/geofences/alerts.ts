// Sends one fence's alerts, as events and to its `forward` server, and finds out when they have arrived.
import { CoalescedTask } from '../../base/coalesced-task.js';
import { SendWindow } from '../../base/send-window.js';
import { pack } from '../../protocol/codec/values.js';
import type { Envelope, Peer } from '../../protocol/pubsub/events.js';
import type { BrokerContext } from '../context.js';
import { encodeEnvelope } from '../encode-envelope.js';
import type { Alert } from './crossings.js';
import { Forwarder } from './forwarder.js';
import type { GeofenceRule } from './rules.js';

export interface EventOutlet {
  publish(event: Envelope, bytes: Uint8Array): void;
  /** Runs `task` once this broker's events have reached its peers. `isComplete` is false if one did not answer. */
  barrier(task: (isComplete: boolean) => void): void;
}

/** Alerts that come within this time share one round trip to the peers. */
const BARRIER_MS = 20;
const RETRY_MS = 100;

export class Alerts {
  readonly forwarder: Forwarder | undefined;
  readonly counts = { enter: 0, exit: 0 };
  readonly #context: BrokerContext;
  readonly #rule: GeofenceRule;
  readonly #events: EventOutlet;
  /** Each broker is a publisher of its own, since nodes drop an event whose number is not above its publisher's last. */
  readonly #from: Peer;
  /** Those who wait for the first `count` alerts to arrive. */
  readonly #waiting = new SendWindow<{ count: number; told: () => void }>();
  readonly #barrier: CoalescedTask;
  #count = 0;
  #publishedCount = 0;
  /** When the barrier that is under way was first tried. */
  #barrierSinceMs: number | undefined;
  #isClosed = false;

  constructor(context: BrokerContext, rule: GeofenceRule, events: EventOutlet, from: Peer) {
    this.#context = context;
    this.#rule = rule;
    this.#events = events;
    this.#from = from;
    this.forwarder = rule.forward && new Forwarder(context, rule.forward, () => this.#release());
    this.#barrier = new CoalescedTask(context.clock, () => this.#passBarrier());
  }

  get isIdle(): boolean {
    return this.#waiting.size === 0 && (this.forwarder?.doneCount ?? this.#count) === this.#count;
  }

  tell(alerts: readonly Alert[], told: (() => void) | undefined): void {
    for (const alert of alerts) this.#send(alert);
    if (!told) return;
    this.#waiting.push({ count: this.#count, told }, 0);
    if (this.#barrierSinceMs === undefined) this.#barrier.after(BARRIER_MS);
  }

  /** Runs `task` once the alerts so far have arrived, but does not wait for a `forward` server that is away. */
  afterArrival(task: () => void): void {
    if (this.#arrivedCount === this.#count || this.forwarder?.isUp === false) task();
    else this.tell([], task);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#barrier.cancel();
    await this.forwarder?.close();
  }

  #send(alert: Alert): void {
    const { topic, publish, forward } = this.#rule;
    const { id, key, zone, kind, fix } = alert;
    const attrs = { id, key, zone, kind };
    const data = { topic, lon: fix.lon, lat: fix.lat, time: new Date(fix.timeMs ?? fix.atMs).toISOString() };
    const [from, seq] = [this.#from, ++this.#count];
    this.counts[kind]++;
    if (forward)
      this.forwarder?.push({ id, subject: forward.subjectOf(alert), text: JSON.stringify({ ...attrs, ...data }) });
    if (publish === undefined) return;
    const event = { from, seq, topic: publish, attrs: new Map(Object.entries(attrs)), data: pack(data) };
    this.#events.publish(event, encodeEnvelope(event));
  }

  /** A peer that does not answer is waited for until it has been given up, when its subscribers hear `gap`. */
  #passBarrier(): void {
    const { clock, settings } = this.#context;
    const count = this.#count;
    this.#barrierSinceMs ??= clock.now();
    const untilMs = this.#barrierSinceMs + settings.graceMs;
    const passed = (isComplete: boolean): void => {
      if (this.#isClosed) return;
      if (isComplete || clock.now() >= untilMs) {
        [this.#publishedCount, this.#barrierSinceMs] = [count, undefined];
        this.#release();
        if (this.#count > count) this.#barrier.after(BARRIER_MS);
      } else this.#barrier.after(RETRY_MS);
    };
    if (this.#rule.publish === undefined) passed(true);
    else this.#events.barrier(passed);
  }

  get #arrivedCount(): number {
    return Math.min(this.#publishedCount, this.forwarder?.doneCount ?? this.#count);
  }

  #release(): void {
    const waiting = this.#waiting;
    const arrived = this.#arrivedCount;
    while (waiting.size > 0 && waiting.at(waiting.first).count <= arrived) {
      const { told } = waiting.at(waiting.first);
      waiting.release(waiting.first);
      told();
    }
  }
}
