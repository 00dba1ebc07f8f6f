// How late a node is. Kernels and proxies buffer megabytes that the broker cannot see, so it asks the node.

import type { Writer } from '../../protocol/codec/bytes.js';
import { Down, MarkFlag } from '../../protocol/messages.js';

/** A point in the stream to a node, which the node echoes once it has read that far. */
export interface Mark {
  readonly sentAtMs: number;
  /** The bytes that had been sent up to the mark, and how many of those were in flight. */
  readonly sentBytes: number;
  readonly flightBytes: number;
  /** The echo of an urgent mark is sent at once. Any other rides on the node's next frame, and so costs no frame. */
  readonly isUrgent: boolean;
}

/** What one echo shows. */
export interface Sample {
  readonly mark: Mark;
  /** From the mark until its echo, and the part of that which the mark spent in queues on its way to the node. */
  readonly totalMs: number;
  readonly lagMs: number;
}

/** The weight of each new round trip in the smoothed one. */
const RTT_GAIN = 1 / 4;
/** A node that has stopped echoing is sent no more marks than this. */
const MOST_MARKS = 2048;

/**
 * The marks of one connection. A mark's lag is how much longer it took than the quickest, so a long path has none. An
 * echo says when the mark came by the node's clock, which keeps a queue in the other direction out of the lag.
 *
 * A node that does not know Mark is sent two Pings in its place. It answers with two Pongs in a row, which tells the
 * echo from its heartbeats. Its lag includes both directions.
 */
export class LagGauge {
  sentBytes = 0;
  echoedBytes = 0;
  echoes = 0;
  /** As of the last echo: its lag, and the rest of its round trip. */
  lagMs = 0;
  baseMs = 0;
  /** When the node last sent anything. It is a whole number, which V8 stores in place. */
  heardAtMs = 0;
  /** The last mark that was sent. */
  markedAtMs = Number.NEGATIVE_INFINITY;
  markedBytes = 0;
  readonly knowsMarks: boolean;
  readonly #marks: Mark[] = [];
  #rttMs = 0;
  #leastTripMs = Number.POSITIVE_INFINITY;
  /** The least time from the broker's clock at a mark to the node's clock when that came. */
  #leastWayMs = Number.POSITIVE_INFINITY;
  #nodeClockMs = 0;
  /** The least times are to be taken afresh from this mark. */
  #probe: Mark | undefined;

  constructor(knowsMarks: boolean) {
    this.knowsMarks = knowsMarks;
  }

  get flightBytes(): number {
    return this.sentBytes - this.echoedBytes;
  }

  get isAwaitingEcho(): boolean {
    return this.#marks.length > 0;
  }

  /** A client that has not echoed the first mark may never echo any. */
  get mayMark(): boolean {
    return this.#marks.length < (this.echoes > 0 ? MOST_MARKS : 1);
  }

  /** Writes a mark for a frame that `sentBytes` counts already. A node reads whole frames, so it may go anywhere in that. */
  mark(frame: Writer, nowMs: number, flags: number, isProbe: boolean): Mark {
    const { sentBytes, flightBytes, knowsMarks } = this;
    const mark = { sentAtMs: nowMs, sentBytes, flightBytes, isUrgent: !knowsMarks || (flags & MarkFlag.Urgent) > 0 };
    const rttMs = this.echoes > 0 ? Math.max(1, Math.round(this.#rttMs)) : 0;
    if (knowsMarks) frame.byte(Down.Mark).uint(MarkFlag.RttUnit * rttMs + flags);
    else frame.byte(Down.Ping).byte(Down.Ping);
    this.#marks.push(mark);
    this.markedAtMs = nowMs;
    this.markedBytes = sentBytes;
    if (isProbe) this.#probe = mark;
    return mark;
  }

  /** Takes the echo of the oldest mark. By the node's clock that came `sinceMs` after the one before, and waited `heldMs`. */
  echo(nowMs: number, sinceMs: number | undefined, heldMs: number): Sample | undefined {
    const mark = this.#marks.shift();
    if (!mark) return undefined;
    const totalMs = nowMs - mark.sentAtMs;
    const tripMs = Math.max(0, totalMs - heldMs);
    this.#nodeClockMs = sinceMs === undefined ? nowMs : this.#nodeClockMs + sinceMs;
    const wayMs = this.#nodeClockMs - mark.sentAtMs;
    if (mark === this.#probe) this.#leastTripMs = this.#leastWayMs = Number.POSITIVE_INFINITY;
    this.#leastTripMs = Math.min(this.#leastTripMs, tripMs);
    // One way is never later than both together. That bounds what a clock which drifts or jumps can do.
    this.lagMs = Math.min(Math.max(0, wayMs - this.#leastWayMs), tripMs - this.#leastTripMs);
    this.#leastWayMs = wayMs - this.lagMs;
    this.baseMs = tripMs - this.lagMs;
    this.#rttMs += (tripMs - this.#rttMs) * (this.echoes++ === 0 ? 1 : RTT_GAIN);
    this.echoedBytes = mark.sentBytes;
    return { mark, totalMs, lagMs: this.lagMs };
  }

  /** By how much the next echo was overdue at `atMs`. One that is not urgent is due only with some frame from the node. */
  overdueMs(atMs: number): number {
    const marks = this.#marks;
    if (marks.length === 0 || this.echoes === 0) return 0;
    let waitedMs = Math.min(atMs, this.heardAtMs) - marks[0].sentAtMs;
    for (const { isUrgent, sentAtMs } of marks) {
      if (!isUrgent) continue;
      waitedMs = Math.max(waitedMs, atMs - sentAtMs);
      break;
    }
    return Math.max(0, waitedMs - this.baseMs);
  }
}
