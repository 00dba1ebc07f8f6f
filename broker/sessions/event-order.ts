// Keeps each publisher's events in order at this broker, though they come by way of different brokers.

import type { Clock, Timer } from '../../base/clock.js';
import { Recent } from '../../base/recent.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import type { Backpressure, SharedQueue } from '../backpressure.js';
import type { Checkpoint } from '../overlay/checkpoints.js';
import type { Precedence } from './precedence.js';

export interface EventSink {
  deliver(event: Envelope, bytes: Uint8Array): void;
  gap(): void;
}

interface Arrived {
  readonly event: Envelope;
  readonly bytes: Uint8Array;
  readonly precedence: Precedence | undefined;
}

/** One publisher's events that wait for its earlier ones. */
interface Hold {
  firstSeq: number;
  bytes: number;
  readonly awaited: Map<string, number>;
  readonly events: Arrived[];
  readonly timer: Timer;
  readonly onReleased: (() => void)[];
}

const MOST_PUBLISHERS = 8192;
/** Roughly what a decoded event takes beyond its bytes. */
const EVENT_OVERHEAD_BYTES = 512;

/**
 * A node drops an event that comes after a later one of its publisher. So when a publisher has changed broker, its new
 * events are held here until the old broker's checkpoint has come. If there was none, because that broker did not answer,
 * they go ahead; and should earlier ones come after all, there is a gap.
 */
export class EventOrder implements SharedQueue {
  readonly limit = 'linkWindowBytes';
  readonly #clock: Clock;
  readonly #bounds: { readonly holdMs: number; readonly holdBytes: number };
  readonly #isPassed: (checkpoint: Checkpoint) => boolean;
  readonly #sink: EventSink;
  readonly #backpressure: Backpressure;
  readonly #holds = new Map<string, Hold>();
  /** For publishers that have changed broker: an event below `firstSeq` has been overtaken. */
  readonly #delivered = new Recent<string, { readonly firstSeq: number; isGapTold: boolean }>(MOST_PUBLISHERS);
  #heldBytes = 0;

  constructor(
    clock: Clock,
    bounds: { readonly holdMs: number; readonly holdBytes: number },
    isPassed: (checkpoint: Checkpoint) => boolean,
    sink: EventSink,
    backpressure: Backpressure,
  ) {
    this.#backpressure = backpressure;
    this.#clock = clock;
    this.#bounds = bounds;
    this.#isPassed = isPassed;
    this.#sink = sink;
  }

  /** How many events are held. */
  get size(): number {
    return [...this.#holds.values()].reduce((sum, { events }) => sum + events.length, 0);
  }

  take(event: Envelope, bytes: Uint8Array, precedence: Precedence | undefined): void {
    const { nodeId } = event.from;
    const held = this.#holds.size > 0 ? this.#holds.get(nodeId) : undefined;
    const isEarly = precedence !== undefined && !precedence.checkpoints.every(this.#isPassed);
    if (!isEarly && (!held || event.seq < held.firstSeq)) {
      this.#deliver(event, bytes, precedence);
      return;
    }
    const hold = held ?? this.#beginHold(nodeId, event.seq);
    hold.firstSeq = Math.min(hold.firstSeq, precedence?.firstSeq ?? event.seq);
    for (const [id, count] of precedence?.checkpoints ?? [])
      hold.awaited.set(id, Math.max(count, hold.awaited.get(id) ?? 0));
    hold.events.push({ event, bytes, precedence });
    hold.bytes += bytes.length + EVENT_OVERHEAD_BYTES;
    this.#heldBytes += bytes.length + EVENT_OVERHEAD_BYTES;
    this.#backpressure.check(this, nodeId);
    if (this.#heldBytes > this.#bounds.holdBytes)
      this.#release(...[...this.#holds].reduce((largest, each) => (each[1].bytes > largest[1].bytes ? each : largest)));
  }

  loadOf(sender: string): number {
    const shareBytes = this.#backpressure.shareBytes(this.#bounds.holdBytes, this.#holds.size, true);
    return (this.#holds.get(sender)?.bytes ?? 0) / shareBytes;
  }

  /** Call it when a checkpoint may have been passed. */
  check(): void {
    for (const [nodeId, hold] of this.#holds) if ([...hold.awaited].every(this.#isPassed)) this.#release(nodeId, hold);
  }

  /** Runs `task` once all that is held now has been delivered, which may be at once. */
  whenReleased(task: () => void): void {
    let left = this.#holds.size;
    if (left === 0) task();
    else for (const { onReleased } of this.#holds.values()) onReleased.push(() => void (--left === 0 && task()));
  }

  close(): void {
    for (const { timer } of this.#holds.values()) timer.cancel();
    this.#holds.clear();
  }

  #beginHold(nodeId: string, firstSeq: number): Hold {
    const timer = this.#clock.after(this.#bounds.holdMs, () => this.#release(nodeId, hold));
    const hold: Hold = { firstSeq, bytes: 0, awaited: new Map(), events: [], timer, onReleased: [] };
    this.#holds.set(nodeId, hold);
    return hold;
  }

  #release(nodeId: string, hold: Hold): void {
    hold.timer.cancel();
    this.#holds.delete(nodeId);
    this.#heldBytes -= hold.bytes;
    hold.events.sort((a, b) => a.event.seq - b.event.seq);
    for (const { event, bytes, precedence } of hold.events) this.#deliver(event, bytes, precedence);
    for (const task of hold.onReleased) task();
  }

  #deliver(event: Envelope, bytes: Uint8Array, precedence: Precedence | undefined): void {
    const { nodeId } = event.from;
    const known = this.#delivered.isEmpty ? undefined : this.#delivered.get(nodeId);
    if (known && event.seq < known.firstSeq) {
      if (!known.isGapTold) this.#sink.gap();
      known.isGapTold = true;
    } else if (precedence) {
      const { firstSeq } = precedence;
      this.#delivered.set(nodeId, known && known.firstSeq >= firstSeq ? known : { firstSeq, isGapTold: false });
    }
    this.#sink.deliver(event, bytes);
  }
}
