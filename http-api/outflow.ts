// Writes long responses no faster than their readers take them, and in turns, so that none holds up the broker.
import { type Clock, every, type Timer } from '../base/clock.js';
import { CoalescedTask } from '../base/coalesced-task.js';
import { EarshotError } from '../base/errors.js';
import { bytesOf } from './answers.js';
import type { ApiBroker, ApiResponse } from './contracts.js';

/** What has yet to be written to a response. */
export interface Backlog {
  /** Removes and returns the next whole messages: about `chars` of them, or an empty string if there are none. */
  take(chars: number): string;
  /** The reader has taken nothing for too long. */
  stalled(error: EarshotError): void;
  /** Called every second. */
  beat?(): void;
}

const PIECE_BYTES = 16 << 10;
/** All responses together are written about this much in one turn of the event loop. A write counts for more than its bytes. */
const TURN_BYTES = 128 << 10;
const WRITE_BYTES = 1024;
const BEAT_MS = 1000;
/** As on a socket, or `graceMs` if that is longer. */
const STALLED_MS = 5000;
/** How long a reader has for the end of its response. */
const LAST_WORDS_MS = 30_000;
const NOTHING: Uint8Array = new Uint8Array();

/** One response, from its headers until it closes. */
export class Outflow {
  /** When the response last refused more. It is `undefined` while it takes more. */
  blockedAtMs: number | undefined;
  readonly response: ApiResponse;
  /** Gone once the response has been ended. */
  backlog: Backlog | undefined;
  readonly #clock: Clock;
  readonly #due: () => void;
  /** The rest of what was last taken. */
  #unwritten = NOTHING;

  constructor(response: ApiResponse, backlog: Backlog, clock: Clock, due: () => void) {
    this.response = response;
    this.backlog = backlog;
    this.#clock = clock;
    this.#due = due;
    response.onDrain(() => {
      if (!this.backlog) return;
      this.blockedAtMs = undefined;
      this.wake();
    });
  }

  /** The backlog has more. */
  wake(): void {
    if (this.blockedAtMs === undefined) this.#due();
  }

  /** Drops the backlog, completes the message that is half written, and ends with `text`. */
  end(text: string): void {
    if (!this.backlog) return;
    this.backlog = undefined;
    this.blockedAtMs = this.#clock.now();
    for (const bytes of [this.#unwritten, bytesOf(text)]) if (bytes.length > 0) this.response.write(bytes);
    this.#unwritten = NOTHING;
    this.response.end();
  }

  /** Writes one piece, and returns its size. */
  writePiece(): number {
    if (this.#unwritten.length === 0) this.#unwritten = bytesOf(this.backlog?.take(PIECE_BYTES / 2) ?? '');
    const piece = this.#unwritten.subarray(0, PIECE_BYTES);
    this.#unwritten = piece.length < this.#unwritten.length ? this.#unwritten.subarray(piece.length) : NOTHING;
    if (piece.length === 0) return 0;
    if (this.response.write(piece)) this.#due();
    else this.blockedAtMs = this.#clock.now();
    return piece.length;
  }
}

export class Outflows {
  readonly #broker: ApiBroker;
  readonly #all = new Set<Outflow>();
  /** In the order of their turns. */
  readonly #due = new Set<Outflow>();
  readonly #nextTurn: CoalescedTask;
  #beats: Timer | undefined;

  constructor(broker: ApiBroker) {
    this.#broker = broker;
    this.#nextTurn = new CoalescedTask(broker.clock, () => this.#takeTurns());
  }

  open(response: ApiResponse, backlog: Backlog): Outflow {
    const { clock } = this.#broker;
    const outflow: Outflow = new Outflow(response, backlog, clock, () => {
      this.#due.add(outflow);
      this.#nextTurn.soon();
    });
    this.#all.add(outflow);
    this.#beats ??= every(clock, BEAT_MS, () => this.#beat());
    response.onClose(() => this.#forget(outflow));
    outflow.wake();
    return outflow;
  }

  close(): void {
    for (const outflow of this.#all) this.#forget(outflow);
  }

  #forget(outflow: Outflow): void {
    outflow.backlog = undefined;
    this.#all.delete(outflow);
    if (this.#all.size > 0) return;
    this.#beats?.cancel();
    this.#beats = undefined;
  }

  #takeTurns(): void {
    let bytes = 0;
    for (const outflow of this.#due) {
      this.#due.delete(outflow);
      bytes += outflow.writePiece() + WRITE_BYTES;
      if (bytes > TURN_BYTES) break;
    }
    if (this.#due.size > 0) this.#nextTurn.soon();
  }

  #beat(): void {
    const { clock, graceMs } = this.#broker;
    const stalledMs = Math.max(STALLED_MS, graceMs);
    for (const { backlog, blockedAtMs = clock.now(), response } of this.#all) {
      const blockedMs = clock.now() - blockedAtMs;
      if (!backlog) {
        if (blockedMs > LAST_WORDS_MS) response.abort();
      } else if (blockedMs > stalledMs) {
        const problem = `the reader has taken nothing for ${stalledMs / 1000} s; read faster, or narrow the filter`;
        const error = new EarshotError('limit-exceeded', problem);
        this.#broker.noteRefusal(error);
        backlog.stalled(error);
      } else backlog.beat?.();
    }
  }
}
