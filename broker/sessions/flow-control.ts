// Decides from a node's lag how much it may be sent.

import type { Clock } from '../../base/clock.js';
import type { Writer } from '../../protocol/codec/bytes.js';
import { MarkFlag } from '../../protocol/messages.js';
import type { Connection } from '../../transports/connection.js';
import { LagGauge, type Sample } from './lag-gauge.js';
import { SlowStart } from './slow-start.js';
import { Thinning } from './thinning.js';

/** The time between marks: for a thinned node, and for one that is sent little. */
const [THINNED_MARK_MS, QUIET_MARK_MS] = [40, 1000];
/** The same once `BUSY_BYTES` have gone since the last mark: if the link is new or shows a queue, and if not. */
const [WARY_MARK_MS, BUSY_MARK_MS] = [100, 400];
const BUSY_BYTES = 1 << 11;
/** A node that has sent a frame this lately will soon send another, on which an echo can ride. */
const TALKING_MS = 150;
/** With less than this in flight, sending less would not help a node that is late. */
const LEAST_FLIGHT_BYTES = 1 << 9;
/** Echoes that are late for no longer than this may have waited for the broker itself. */
const LATE_FOR_MS = 100;
/** An echo counts as overdue as of a look this long ago, since after a stall the broker ticks before it reads. */
const LOOK_MS = 20;
/** A node that has sent this much since its last echo has the next one queued behind its own data. */
const UPLOAD_BYTES = 1 << 12;
/** A link is new until it has echoed this many marks. */
const NEW_ECHOES = 6;
/**
 * Frames larger than this are sent in pieces. A node sees only whole frames, so on a slow connection it would mistake
 * the wait for a large frame for silence.
 */
const [LEAST_PIECE_BYTES, MOST_PIECE_BYTES] = [1 << 9, 1 << 15];
const MOST_SMALL_PIECES = 512;

/** A part of a larger frame. */
interface Piece {
  readonly frameBytes: number;
  readonly hasMore: boolean;
}

/**
 * The flow control of one connection. A node is thinned from when it is `maxLagMs` late, and is then sent what its link
 * carries: see `Thinning`. Until then only a snapshot is limited: see `SlowStart`. Neither applies to a client that
 * echoes no marks.
 */
export class FlowControl {
  readonly gauge: LagGauge;
  readonly #clock: Clock;
  readonly #connection: Connection;
  readonly #slowStart: SlowStart;
  #maxLagMs: number;
  #thinning: Thinning | undefined;
  #wasThinned = false;
  #doRepliesWait = false;
  /** One of those two has changed, which the node must hear at once. */
  #hasNews = false;
  /**
   * While no echo is awaited and nothing is amiss, no mark is due before this time; otherwise it is 0. Most ticks read
   * only this, and so leave the rest of this object and its parts out of the CPU's cache.
   */
  #calmUntilMs = 0;
  #lookedAtMs = 0;
  #lateSinceMs: number | undefined;
  #isLate = false;
  /** At the last echo. */
  #echoedAtMs = 0;
  #bytesRead = 0;
  #unreadUntilMs = 0;

  constructor(clock: Clock, connection: Connection, knowsMarks: boolean, maxLagMs: number) {
    this.gauge = new LagGauge(knowsMarks);
    this.#clock = clock;
    this.#connection = connection;
    this.#maxLagMs = maxLagMs;
    this.#slowStart = new SlowStart(maxLagMs);
  }

  get isThinned(): boolean {
    return this.#thinning !== undefined;
  }

  /** How late the node is now, as far as is known. */
  get lagMs(): number {
    const { gauge } = this;
    // The pongs of a game server that does not know Mark are not taken for echoes, so its gauge stands still.
    if (!gauge.knowsMarks && !this.#isControlled) return 0;
    return Math.max(gauge.lagMs, this.#isEchoHeldUp ? 0 : gauge.overdueMs(this.#clock.now()));
  }

  /** Whether the node has been asked how far it has read, and nothing but its reading keeps it from answering. */
  get owesEcho(): boolean {
    return this.isThinned && this.gauge.isAwaitingEcho && this.#excusedBytes === 0;
  }

  /** True if not even the node's own objects may be sent. */
  get isFull(): boolean {
    const thinning = this.#thinning;
    return thinning !== undefined && this.#roomBytes(thinning, 3) <= 0 && !thinning.mayTrickle;
  }

  /** Whether a mark must go now, even in a frame of its own. */
  get needsMark(): boolean {
    if (this.#calmUntilMs > 0) return false;
    const { gauge } = this;
    const thinning = this.#thinning;
    if (!thinning) return (this.#hasNews || this.#slowStart.needsMark) && gauge.mayMark;
    if (!gauge.mayMark) return false;
    if (this.#hasNews || thinning.isDrained) return true;
    return gauge.sentBytes > gauge.markedBytes && this.#clock.now() - gauge.markedAtMs >= THINNED_MARK_MS;
  }

  /** The node is a game server, which must have all that it asks for. Its lag is still measured, if it knows Mark. */
  exempt(): void {
    this.#maxLagMs = Number.POSITIVE_INFINITY;
    this.#setThinning(undefined);
  }

  /** The broker is putting off reading the node, and so its echoes. */
  noteUnread(): void {
    this.#unreadUntilMs = this.#clock.now() + QUIET_MARK_MS;
  }

  /** Begins or ends thinning. Call it before each frame is built. */
  review(nowMs: number): void {
    if (this.#calmUntilMs > 0) return;
    const { gauge } = this;
    const [thinning, lookedAtMs] = [this.#thinning, this.#lookedAtMs];
    if (nowMs - lookedAtMs < LOOK_MS) return;
    this.#lookedAtMs = nowMs;
    if (thinning) this.#reviewThinning(thinning, nowMs);
    else if (gauge.flightBytes >= LEAST_FLIGHT_BYTES && this.#isControlled) {
      const isOverdue = gauge.overdueMs(lookedAtMs) > this.#maxLagMs && !this.#isEchoHeldUp;
      if (this.#isLate || isOverdue) this.#setThinning(new Thinning(gauge, this.#maxLagMs, nowMs));
    }
  }

  /** What this tick may spend on enters, and for a thinned node on updates too. */
  stateRoomBytes(nowMs: number): number {
    const thinning = this.#thinning;
    if (!thinning) return this.#burstRoomBytes;
    const roomBytes = thinning.rate.stateRoomBytes(nowMs, this.#flightBytes);
    if (roomBytes > 0) thinning.servedAtMs = nowMs;
    return roomBytes;
  }

  /**
   * What a frame may spend on events. Replies, which bring the bodies of objects, are part of a snapshot,
   * unless the node cannot be told that they wait.
   */
  eventRoomBytes(hasReplies: boolean): number {
    if (this.#thinning) return this.#roomBytes(this.#thinning, 2);
    return hasReplies && this.gauge.knowsMarks ? this.#burstRoomBytes : Number.POSITIVE_INFINITY;
  }

  /** Reports what was spent of `stateRoomBytes`. */
  sentStates(bytes: number): void {
    if (this.#thinning) this.#thinning.rate.sentStates(bytes);
    else if (bytes > 0 && this.#isControlled) this.#spendBurst(bytes);
  }

  sentEvents(bytes: number, replyBytes: number): void {
    const thinning = this.#thinning;
    thinning?.rate.sentEvents(bytes, replyBytes);
    if (replyBytes === 0) return;
    if (thinning) thinning.servedAtMs = this.#lookedAtMs;
    else if (this.#isControlled && this.gauge.knowsMarks) this.#spendBurst(replyBytes);
  }

  /** The node is told whether replies wait for room, so that it does not ask for them again. */
  noteRepliesWait(doWait: boolean): void {
    if (doWait === this.#doRepliesWait) return;
    this.#doRepliesWait = doWait;
    this.#noteNews();
  }

  /** Something has had to wait for lack of room. */
  heldBack(): void {
    if (this.#thinning) this.#thinning.heldBackAtMs = this.#lookedAtMs;
  }

  /** The largest piece of a frame of this size. */
  pieceBytes(frameBytes: number): number {
    if (frameBytes <= LEAST_PIECE_BYTES) return MOST_PIECE_BYTES;
    if (!this.#isControlled) {
      // A node that is never thinned may be on a slow link all the same, and would hang up on each try at a large piece.
      const { knowsMarks, echoes } = this.gauge;
      const isExempt = knowsMarks && this.#maxLagMs === Number.POSITIVE_INFINITY;
      if (!isExempt || (echoes >= NEW_ECHOES && !this.#wasThinned)) return MOST_PIECE_BYTES;
      return Math.ceil(Math.min(MOST_PIECE_BYTES, Math.max(2 * BUSY_BYTES, frameBytes / MOST_SMALL_PIECES)));
    }
    const rate = this.#thinning?.rate.bytesPerMs;
    const bytes = rate ? rate * this.#maxLagMs : this.#thinning ? BUSY_BYTES : this.#slowStart.burstBytes / 4;
    return Math.ceil(Math.min(MOST_PIECE_BYTES, Math.max(LEAST_PIECE_BYTES, bytes, frameBytes / MOST_SMALL_PIECES)));
  }

  /** Counts a frame that is about to be sent, and writes a mark for it if one is due. Each piece has one. */
  sending(frameBytes: number, nowMs: number, out: Writer, piece?: Piece): void {
    const { gauge } = this;
    const thinning = this.#thinning;
    gauge.sentBytes += frameBytes;
    if (nowMs < this.#calmUntilMs && !piece) return;
    const bytes = gauge.sentBytes - gauge.markedBytes;
    const sinceMs = nowMs - gauge.markedAtMs;
    const isBusy = bytes >= BUSY_BYTES;
    const isDoubted = thinning ? sinceMs >= THINNED_MARK_MS : isBusy && sinceMs >= WARY_MARK_MS && this.#isWary;
    const isNeeded = this.needsMark;
    if (!isNeeded && !isDoubted && !piece && sinceMs < (isBusy ? BUSY_MARK_MS : QUIET_MARK_MS)) return;
    const isFirst = gauge.echoes === 0 && (gauge.knowsMarks || this.#maxLagMs < Number.POSITIVE_INFINITY);
    // Pings tell such a node nothing, so it gets them only if they can show that it must be thinned.
    const isUseful = gauge.knowsMarks || isFirst || isNeeded || (this.#isControlled && bytes >= LEAST_FLIGHT_BYTES);
    if (!isUseful || !gauge.mayMark) return;
    const isUrgent = isNeeded || isDoubted || isFirst || (isBusy && nowMs - gauge.heardAtMs > TALKING_MS);
    const isProbe = thinning?.isDrained === true;
    const flags =
      (isUrgent ? MarkFlag.Urgent : 0) |
      (thinning ? MarkFlag.Thinned : 0) |
      (this.#doRepliesWait ? MarkFlag.RepliesWait : 0);
    const mark = gauge.mark(out, this.#clock.now(), flags, isProbe);
    if (!piece?.hasMore) this.#slowStart.marked(mark, piece?.frameBytes ?? 0);
    this.#hasNews = false;
    this.#calmUntilMs = 0;
    if (isProbe) thinning.isDraining = false;
  }

  /** See `LagGauge.echo`. Returns whether a mark awaited it. */
  echo(sinceMs: number | undefined, heldMs: number): boolean {
    const nowMs = this.#clock.now();
    const { gauge } = this;
    const { echoedBytes } = gauge;
    const sample = gauge.echo(nowMs, sinceMs, heldMs);
    if (!sample) return false;
    this.#echoedAtMs = nowMs;
    this.#bytesRead = this.#connection.bytesRead ?? 0;
    this.#slowStart.echoed(sample);
    this.#thinning?.echoed(sample, gauge.echoedBytes - echoedBytes);
    this.#noteLag(sample, nowMs);
    if (!gauge.isAwaitingEcho && !this.#thinning && !this.#isLate && !this.needsMark)
      this.#calmUntilMs = Math.floor(gauge.markedAtMs + (this.#isWary ? WARY_MARK_MS : BUSY_MARK_MS));
    return true;
  }

  #spendBurst(bytes: number): void {
    this.#slowStart.spend(bytes);
    if (this.#slowStart.needsMark) this.#calmUntilMs = 0;
  }

  #noteNews(): void {
    this.#hasNews = this.gauge.knowsMarks;
    this.#calmUntilMs = 0;
  }

  get #isControlled(): boolean {
    return this.gauge.echoes > 0 && this.#maxLagMs < Number.POSITIVE_INFINITY;
  }

  get #isWary(): boolean {
    return this.#isControlled && (this.gauge.echoes < NEW_ECHOES || this.lagMs > this.#maxLagMs / 8);
  }

  /**
   * How much of the flight is taken to have arrived, since the echo may be waiting on its way up. Behind the node's own
   * data, that is as much as the node has sent meanwhile: the way down is seldom the narrower.
   */
  get #excusedBytes(): number {
    const nowMs = this.#clock.now();
    if (nowMs - this.#echoedAtMs < LATE_FOR_MS) return 0;
    if (nowMs < this.#unreadUntilMs) return this.gauge.flightBytes;
    const uploadBytes = (this.#connection.bytesRead ?? 0) - this.#bytesRead;
    return uploadBytes > UPLOAD_BYTES ? Math.min(uploadBytes, this.gauge.flightBytes) : 0;
  }

  /** Whether the absence of the next echo says nothing of the way down. */
  get #isEchoHeldUp(): boolean {
    const bytes = this.#excusedBytes;
    return bytes > 0 && bytes === this.gauge.flightBytes;
  }

  get #flightBytes(): number {
    return this.gauge.flightBytes - this.#excusedBytes;
  }

  get #burstRoomBytes(): number {
    if (!this.#isControlled) return Number.POSITIVE_INFINITY;
    const { roomBytes, burstBytes } = this.#slowStart;
    return roomBytes > 0 ? roomBytes : Math.min(burstBytes, roomBytes + this.#excusedBytes);
  }

  #roomBytes({ rate, isDraining }: Thinning, times: number): number {
    return isDraining && !this.#isEchoHeldUp ? 0 : rate.roomBytes(times, this.#flightBytes);
  }

  #noteLag({ lagMs }: Sample, nowMs: number): void {
    const isExcused = !this.gauge.knowsMarks && nowMs < this.#unreadUntilMs;
    this.#lateSinceMs = lagMs > this.#maxLagMs && !isExcused ? (this.#lateSinceMs ?? nowMs) : undefined;
    this.#isLate = nowMs - (this.#lateSinceMs ?? nowMs) >= LATE_FOR_MS;
  }

  #reviewThinning(thinning: Thinning, nowMs: number): void {
    const { bytesPerMs } = thinning.rate;
    const wasMistaken = bytesPerMs === 0 && this.#isEchoHeldUp;
    if (wasMistaken || thinning.isOver(nowMs)) {
      this.#slowStart.restart(bytesPerMs);
      this.#setThinning(undefined);
    } else thinning.drainIfInDoubt(nowMs);
  }

  #setThinning(thinning: Thinning | undefined): void {
    if (thinning === this.#thinning) return;
    this.#thinning = thinning;
    this.#wasThinned = true;
    this.#noteNews();
    this.#isLate = false;
    this.#lateSinceMs = undefined;
  }
}
