// How much of a flood may be on its way to a game server at once.

import type { Clock } from '../../base/clock.js';

/** A ping that follows the event of this number. A node answers it with all its acknowledgements. */
interface Mark {
  readonly number: number;
  /** The bytes from the backlog that were written since the mark before. */
  readonly bytes: number;
  /** Set on one mark at a time, whose way there and back is a round. */
  readonly sentAtMs: number | undefined;
}

/** What one sender may have written in a round without taking turns in the backlog. */
const LIGHT_BYTES = 1 << 12;
const MARK_BYTES = 1 << 14;
const [LEAST_BYTES, FIRST_BYTES, MOST_BYTES] = [1 << 13, 1 << 17, 1 << 22];
/** A round may take this much longer than the quickest before the server counts as behind. */
const [SLACK_SHARE, SLACK_MS] = [1 / 4, 10];
/** A server that has taken nothing from its backlog for this long is not slow but stopped, or away. */
const STILL_MS = 250;

/**
 * What has been written to a socket can no longer be overtaken, and sockets hold megabytes. So a game server is written
 * only as much of its backlog as it reads in a little over a round trip, and the rest waits where light senders can pass it.
 */
export class EventFlight {
  readonly #clock: Clock;
  readonly #marks: Mark[] = [];
  /** By sender, in this round. */
  readonly #lightBytes = new Map<string, number>();
  #limitBytes = FIRST_BYTES;
  /** From the backlog: all that is unacknowledged, and the part of it that no mark follows yet. */
  #bytes = 0;
  #unmarkedBytes = 0;
  /** Of all events, since the last mark. */
  #writtenBytes = 0;
  /** Since the last acknowledgement. */
  #pongs = 0;
  #round: 'none' | 'open' | 'full' = 'none';
  #quickestMs = Number.POSITIVE_INFINITY;
  /** False until a round has been timed with next to nothing in flight, to which others can be compared. */
  #isCalibrated = false;
  /** When the backlog began, or last moved. */
  #movedAtMs = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get isFull(): boolean {
    return this.#bytes >= this.#limitBytes;
  }

  /** It means something only while there is a backlog. */
  get isStandingStill(): boolean {
    return this.#clock.now() - this.#movedAtMs > STILL_MS;
  }

  backlogBegan(): void {
    this.#movedAtMs = this.#clock.now();
  }

  /** Whether the backlog must wait. A frame is acknowledged only as a whole, so the flight is spread over several. */
  mustWait(mayFillFrame: boolean): boolean {
    // A client that acknowledges only now and then has still read all that came before the pings that it has answered.
    for (; this.#pongs > 0; this.#pongs--) this.#confirm(this.#marks[0]?.number ?? 0, false);
    return this.isFull || (!mayFillFrame && this.#unmarkedBytes >= this.#limitBytes / 4);
  }

  /** Whether the sender has sent so little of late that this event need not wait. If so, it is counted. */
  takesAsLight(sender: string, bytes: number): boolean {
    const sum = (this.#lightBytes.get(sender) ?? 0) + bytes;
    if (sum <= LIGHT_BYTES) this.#lightBytes.set(sender, sum);
    return sum <= LIGHT_BYTES;
  }

  tookFromBacklog(bytes: number): void {
    if (this.#unmarkedBytes === 0) this.#movedAtMs = this.#clock.now();
    this.#bytes += bytes;
    this.#unmarkedBytes += bytes;
  }

  /** A frame has been given `bytes` of events, up to `number`. Returns whether a ping must follow them. */
  wrote(number: number, bytes: number): boolean {
    this.#writtenBytes += bytes;
    const isIdle = this.#marks.length === 0 && bytes > 0 && bytes < LEAST_BYTES;
    const calibrates = isIdle && !this.#isCalibrated;
    if (this.#writtenBytes < MARK_BYTES && this.#unmarkedBytes === 0 && !calibrates) return false;
    if (calibrates) this.#isCalibrated = true;
    const sentAtMs = this.#round === 'none' ? this.#clock.now() : undefined;
    this.#marks.push({ number, bytes: this.#unmarkedBytes, sentAtMs });
    this.#writtenBytes = this.#unmarkedBytes = 0;
    if (this.#round !== 'full') this.#round = this.isFull ? 'full' : 'open';
    return true;
  }

  acknowledged(number: number): void {
    this.#pongs = 0;
    this.#confirm(number, true);
  }

  ponged(): void {
    if (this.#marks.length > this.#pongs) this.#pongs++;
  }

  /** The connection that they were sent on is gone. */
  forgetMarks(): void {
    this.#confirm(Number.POSITIVE_INFINITY, false);
  }

  /** The server has read the events up to `number`. Unless it `isTimely`, that says nothing of how long it took. */
  #confirm(number: number, isTimely: boolean): void {
    while (this.#marks.length > 0 && this.#marks[0].number <= number) {
      const { bytes, sentAtMs } = this.#marks.shift() as Mark;
      this.#bytes -= bytes;
      if (sentAtMs === undefined) continue;
      if (isTimely) this.#adjust(this.#clock.now() - sentAtMs);
      this.#round = 'none';
      this.#lightBytes.clear();
    }
  }

  #adjust(roundMs: number): void {
    // A round that is slow with so little in flight is slow for another reason, such as the server's own loop.
    const isLeast = this.#limitBytes === LEAST_BYTES;
    this.#quickestMs = isLeast ? roundMs : Math.min(this.#quickestMs, roundMs);
    if (isLeast) this.#isCalibrated = true;
    const slackMs = SLACK_SHARE * this.#quickestMs + SLACK_MS;
    const isPrompt = roundMs <= this.#quickestMs + slackMs / 4;
    const factor = !this.#isCalibrated ? 0 : isPrompt ? 2 : Math.min(2, (this.#quickestMs + slackMs) / roundMs);
    // A round says nothing of the limit unless the backlog had a part in it, nor that it is too low unless it was reached.
    if (this.#round !== 'full' && (factor > 1 || this.#bytes === 0)) return;
    this.#limitBytes = Math.min(MOST_BYTES, Math.max(LEAST_BYTES, factor * this.#limitBytes));
  }
}
