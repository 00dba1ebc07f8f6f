import type { Clock } from '../base/clock.js';
import { CoalescedTask } from '../base/coalesced-task.js';
import { SendWindow } from '../base/send-window.js';
import { ACK_DELAY_MS, FLIGHT_BYTES, HEAD_BYTES, type Piece, type PieceRange } from './link-pieces.js';
import { RoundTrips } from './round-trips.js';

interface SentPiece extends Piece {
  /** Where its latest transmission comes among all of this stream's. */
  turn: number;
  firstSentAtMs: number;
  /** Set once it has been sent again. */
  repeatedAtMs: number | undefined;
  hasArrived: boolean;
}

/** Probes come at doubling intervals within these bounds, but never sooner than an acknowledgement could. */
const LEAST_PROBE_MS = 100;
const MOST_PROBE_MS = 200;
/** A large probe waits longer, so that probes alone cannot fill a slow path. */
const PROBE_BYTES_PER_MS = 1024;
/** Timers are no more exact than this. */
const SLACK_MS = 2;

/**
 * The sending half of one stream of a link. It finds losses in the manner of TCP's RACK-TLP (RFC 8985).
 *
 * A piece is lost if one that was sent after it has arrived, and it is overdue itself. All lost pieces are sent again at
 * once, so a repair takes about a round trip however many there are. Silence proves no loss, since the backbone may only
 * be stalled: it brings a probe, which repeats the newest piece alone, and the answer to that shows what is missing.
 */
export class LinkSender {
  readonly #clock: Clock;
  readonly #transmit: (number: number, piece: Piece, isRepeat: boolean) => void;
  readonly #window = new SendWindow<SentPiece>();
  readonly #trips = new RoundTrips();
  readonly #probe: CoalescedTask;
  readonly #repair: CoalescedTask;
  #sent = 0;
  #flightBytes = 0;
  #turns = 0;
  /** The latest transmission that is known to have arrived. */
  #arrivedTurn = 0;
  /** Pieces up to this number that have not been reported are missing. Of later ones nothing is known. */
  #reportedThrough = 0;
  /**
   * Transmissions up to this one time no round trip. After several probes, the wait was an outage; and a
   * release that reports no ranges acknowledges a piece only when all before it have come.
   */
  #untimedTurn = 0;
  #probes = 0;

  constructor(clock: Clock, transmit: (number: number, piece: Piece, isRepeat: boolean) => void) {
    this.#clock = clock;
    this.#transmit = transmit;
    this.#probe = new CoalescedTask(clock, () => this.#sendProbe());
    this.#repair = new CoalescedTask(clock, () => this.#repeatLost());
  }

  get roundTripMs(): number {
    return this.#trips.boundMs;
  }

  get bufferedBytes(): number {
    return this.#window.bytes;
  }

  get acknowledged(): number {
    return this.#window.first - 1;
  }

  /** Keeps `bytes`, and sends them as soon as there is room in flight. */
  push(bytes: Uint8Array, hasMore: boolean): void {
    const piece = { bytes, hasMore, turn: 0, firstSentAtMs: 0, repeatedAtMs: undefined, hasArrived: false };
    this.#window.push(piece, bytes.length);
    this.#sendMore();
  }

  /** The other end has all pieces up to `received`, and those in `ranges`, which must be in rising order. */
  hear(received: number, ranges: readonly PieceRange[]): void {
    const window = this.#window;
    const through = Math.min(received, this.#sent);
    if (through < window.first && ranges.length === 0) return;
    let latest = this.#markArrived(window.first, through, undefined);
    for (let n = window.first; n <= through; n++) this.#flightBytes -= window.at(n).bytes.length + HEAD_BYTES;
    window.release(through);
    for (const range of ranges) {
      const last = Math.min(range.last, this.#sent);
      latest = this.#markArrived(Math.max(range.first, window.first), last, latest);
      this.#reportedThrough = Math.max(this.#reportedThrough, last);
    }
    if (latest) this.#progressed(latest);
    if (ranges.length > 0) this.#repeatLost();
    this.#sendMore();
  }

  /**
   * The other end lacks the piece after `received`, and is of a release that cannot say which others it has. That piece
   * is sent again. If it arrives and the next is missing too, all that were sent before it are taken for lost.
   */
  hearOfFirstMissing(received: number): void {
    const { first } = this.#window;
    if (first !== received + 1 || first > this.#sent) return;
    this.#reportedThrough = this.#sent;
    this.#untimedTurn = Number.POSITIVE_INFINITY;
    const piece = this.#window.at(first);
    const isFirstNews = piece.repeatedAtMs === undefined && piece.turn > this.#arrivedTurn;
    if (isFirstNews || this.#waitMs(piece) <= 0) this.#repeat(first);
    this.#repeatLost();
  }

  close(): void {
    this.#probe.cancel();
    this.#repair.cancel();
  }

  /** Returns whichever was sent last, of `latest` and the pieces whose arrival is news. */
  #markArrived(first: number, last: number, latest: SentPiece | undefined): SentPiece | undefined {
    let result = latest;
    for (let n = first; n <= last; n++) {
      const piece = this.#window.at(n);
      if (!piece.hasArrived && piece.turn > (result?.turn ?? 0)) result = piece;
      piece.hasArrived = true;
    }
    return result;
  }

  #progressed({ turn, firstSentAtMs, repeatedAtMs }: SentPiece): void {
    const nowMs = this.#clock.now();
    // An answer that comes too soon to be for the repeat is for the original, which was only slow. The quickest round
    // trip so far may have included a delayed acknowledgement.
    const wasNeedless = repeatedAtMs !== undefined && nowMs - repeatedAtMs < this.#trips.leastMs - ACK_DELAY_MS;
    if (turn > this.#untimedTurn && (repeatedAtMs === undefined || wasNeedless)) this.#trips.add(nowMs - firstSentAtMs);
    if (!wasNeedless) this.#arrivedTurn = Math.max(this.#arrivedTurn, turn);
    this.#probes = 0;
    this.#probe.cancel();
  }

  #sendMore(): void {
    const window = this.#window;
    while (this.#sent + 1 < window.next && this.#flightBytes < FLIGHT_BYTES) {
      const piece = window.at(++this.#sent);
      this.#flightBytes += piece.bytes.length + HEAD_BYTES;
      piece.turn = ++this.#turns;
      piece.firstSentAtMs = this.#clock.now();
      this.#transmit(this.#sent, piece, false);
    }
    if (window.size > 0 && !this.#probe.isDue) this.#probeLater();
  }

  /** How long until the piece is overdue. */
  #waitMs({ firstSentAtMs, repeatedAtMs = firstSentAtMs }: SentPiece): number {
    return repeatedAtMs + this.#trips.boundMs + SLACK_MS - this.#clock.now();
  }

  #repeatLost(): void {
    let soonestMs = Number.POSITIVE_INFINITY;
    for (let n = this.#window.first; n <= this.#reportedThrough; n++) {
      const piece = this.#window.at(n);
      if (piece.hasArrived || piece.turn > this.#arrivedTurn) continue;
      const waitMs = this.#waitMs(piece);
      if (waitMs <= 0) this.#repeat(n);
      else soonestMs = Math.min(soonestMs, waitMs);
    }
    this.#repair.cancel();
    if (soonestMs < Number.POSITIVE_INFINITY) this.#repair.after(Math.ceil(soonestMs));
  }

  #repeat(number: number): void {
    const piece = this.#window.at(number);
    piece.turn = ++this.#turns;
    piece.repeatedAtMs = this.#clock.now();
    this.#transmit(number, piece, true);
  }

  /** The last piece in flight that is not known to have arrived, or else the first. */
  get #newest(): number {
    let number = this.#sent;
    while (number > this.#window.first && this.#window.at(number).hasArrived) number--;
    return number;
  }

  #probeLater(): void {
    const backOffMs = Math.min(MOST_PROBE_MS, LEAST_PROBE_MS * 2 ** this.#probes);
    const sizeMs = this.#window.at(this.#newest).bytes.length / PROBE_BYTES_PER_MS;
    this.#probe.after(Math.round(Math.max(backOffMs, this.#trips.boundMs + ACK_DELAY_MS + SLACK_MS) + sizeMs));
  }

  #sendProbe(): void {
    if (this.#window.size === 0) return;
    if (++this.#probes > 1) this.#untimedTurn = Math.max(this.#untimedTurn, this.#turns);
    this.#probeLater();
    this.#repeat(this.#newest);
  }
}
