// A link: the reliable, ordered stream that two brokers, or the two ends of a tunnel, make over a backbone.

import type { Clock } from '../base/clock.js';
import { CoalescedTask } from '../base/coalesced-task.js';
import { SendWindow } from '../base/send-window.js';
import { type Reader, Writer } from '../protocol/codec/bytes.js';

export interface LinkOptions {
  readonly clock: Clock;
  /** Starts every packet. */
  readonly header: Uint8Array;
  readonly maxPacketBytes: number;
  readonly windowBytes: number;
  /** A longer message from the other end restarts the link. */
  readonly maxMessageBytes?: number;
  /** Higher than that of any earlier link between the same two ends. */
  readonly streamNumber: number;
  transmit(packet: Uint8Array, isRepeat: boolean): void;
  receive(message: Uint8Array): void;
  /** What was under way in either direction is lost, and both ends start again from nothing. */
  restarted(): void;
}

interface Piece {
  readonly bytes: Uint8Array;
  /** The message goes on in the next piece. */
  readonly hasMore: boolean;
}

const Flag = { Piece: 1, HasMore: 2, Missing: 4 } as const;
/** Room for the link's own part of a packet's head. */
const HEAD_BYTES = 32;
/**
 * The most bytes that may be sent but unacknowledged. Backbone servers drop a client that is sent much more than it
 * reads.
 */
const FLIGHT_BYTES = 1 << 20;
const ACK_DELAY_MS = 40;
const FIRST_RETRY_MS = 200;
const MAX_RETRY_MS = 800;

/**
 * Messages of any size, in order and exactly once, over a backbone that loses, repeats and reorders packets.
 *
 * A message is cut into numbered pieces. A packet is: header, stream number, the last piece received in order, flags,
 * and for a piece its number and bytes. An end that cannot go on, as when its window overflows, starts a new stream with a
 * higher number; the other end follows when it sees that.
 */
export class Link {
  streamNumber: number;
  readonly #options: LinkOptions;
  readonly #ack: CoalescedTask;
  readonly #retry: CoalescedTask;
  readonly #dueRestart: CoalescedTask;
  #window = new SendWindow<Piece>();
  #sent = 0;
  #flightBytes = 0;
  #retryMs = FIRST_RETRY_MS;
  /** The number of the piece that was last sent again on request, so that a run of requests brings only one repeat. */
  #repeated = 0;
  #received = 0;
  #unackedBytes = 0;
  #early = new Map<number, Piece>();
  #parts: Uint8Array[] = [];
  #partBytes = 0;

  constructor(options: LinkOptions) {
    this.#options = options;
    this.streamNumber = options.streamNumber;
    this.#ack = new CoalescedTask(options.clock, () => this.#transmit(0, false));
    this.#retry = new CoalescedTask(options.clock, () => this.#repeatAll());
    this.#dueRestart = new CoalescedTask(options.clock, () => this.restart());
  }

  /** Bytes that the other end has not acknowledged. */
  get bufferedBytes(): number {
    return this.#window.bytes;
  }

  /** The caller may overwrite `message` at once. */
  send(message: Uint8Array): void {
    const { maxPacketBytes, header, windowBytes } = this.#options;
    if (this.#window.bytes > windowBytes) {
      // The restart is deferred, so as not to call back into the caller. Until it happens, nothing more may be sent.
      this.#dueRestart.soon();
    }
    if (this.#dueRestart.isDue) return;
    const size = maxPacketBytes - header.length - HEAD_BYTES;
    for (let at = 0; at < message.length; at += size) {
      const bytes = message.slice(at, at + size);
      this.#window.push({ bytes, hasMore: at + size < message.length }, bytes.length);
    }
    this.#sendMore();
  }

  /** Takes a packet, from just after its header. */
  packet(reader: Reader): void {
    const streamNumber = reader.uint();
    if (streamNumber < this.streamNumber) {
      this.#ack.soon();
      return;
    }
    if (streamNumber > this.streamNumber) this.restart(streamNumber);
    if (this.#dueRestart.isDue) return;
    const acknowledged = reader.uint();
    const flags = reader.byte();
    this.#acknowledged(Math.min(acknowledged, this.#sent), (flags & Flag.Missing) !== 0);
    if (flags & Flag.Piece) this.#take(reader.uint(), { hasMore: (flags & Flag.HasMore) !== 0, bytes: reader.rest() });
  }

  /** Acknowledges now, instead of waiting for a packet to ride on. */
  acknowledge(): void {
    this.#transmit(0, false);
  }

  /** Stops the link, and restarts it only after a pause, since whatever went wrong may well happen again. */
  fail(): void {
    this.#dueRestart.after(MAX_RETRY_MS);
  }

  restart(streamNumber: number = this.streamNumber + 1): void {
    this.close();
    this.streamNumber = streamNumber;
    this.#options.restarted();
  }

  close(): void {
    this.#ack.cancel();
    this.#retry.cancel();
    this.#dueRestart.cancel();
    this.#window = new SendWindow();
    this.#early = new Map();
    this.#parts = [];
    this.#sent = this.#flightBytes = this.#repeated = this.#received = this.#partBytes = 0;
    this.#retryMs = FIRST_RETRY_MS;
  }

  #acknowledged(number: number, isNextMissing: boolean): void {
    const window = this.#window;
    if (number >= window.first) {
      for (let n = window.first; n <= number; n++) this.#flightBytes -= window.at(n).bytes.length + HEAD_BYTES;
      window.release(number);
      this.#retry.cancel();
      this.#retryMs = FIRST_RETRY_MS;
      this.#sendMore();
    }
    if (isNextMissing && window.first === number + 1 && window.first <= this.#sent && this.#repeated < window.first) {
      this.#repeated = window.first;
      this.#transmit(window.first, true);
    }
  }

  #sendMore(): void {
    while (this.#sent + 1 < this.#window.next && this.#flightBytes < FLIGHT_BYTES) {
      this.#flightBytes += this.#window.at(++this.#sent).bytes.length + HEAD_BYTES;
      this.#transmit(this.#sent, false);
    }
    if (this.#window.size > 0) this.#retry.after(this.#retryMs);
  }

  #repeatAll(): void {
    for (let n = this.#window.first; n <= this.#sent; n++) this.#transmit(n, true);
    this.#retryMs = Math.min(MAX_RETRY_MS, 2 * this.#retryMs);
    this.#retry.after(this.#retryMs);
  }

  /** Sends the piece with this number, or with 0 only an acknowledgement. */
  #transmit(number: number, isRepeat: boolean): void {
    const { header, transmit } = this.#options;
    const piece = number > 0 ? this.#window.at(number) : undefined;
    const flags =
      (piece ? Flag.Piece : 0) | (piece?.hasMore ? Flag.HasMore : 0) | (this.#early.size > 0 ? Flag.Missing : 0);
    packet.reset().raw(header).uint(this.streamNumber).uint(this.#received).byte(flags);
    if (piece) packet.uint(number).raw(piece.bytes);
    this.#ack.cancel();
    this.#unackedBytes = 0;
    transmit(packet.copy(), isRepeat);
  }

  #take(number: number, piece: Piece): void {
    const early = this.#early;
    const isNext = number === this.#received + 1;
    // No sender has more in flight than this.
    if (number > this.#received && number <= this.#received + FLIGHT_BYTES / HEAD_BYTES + 1) early.set(number, piece);
    this.#unackedBytes += piece.bytes.length + HEAD_BYTES;
    if (isNext && early.size === 1 && this.#unackedBytes < FLIGHT_BYTES / 8) this.#ack.after(ACK_DELAY_MS);
    else this.#ack.soon();
    // Receiving may restart or close the link, which replaces the map.
    while (early === this.#early && !this.#dueRestart.isDue && early.has(this.#received + 1)) {
      const next = early.get(++this.#received) as Piece;
      early.delete(this.#received);
      this.#parts.push(next.bytes);
      const bytes = this.#partBytes + next.bytes.length;
      this.#partBytes = next.hasMore ? bytes : 0;
      if (bytes > (this.#options.maxMessageBytes ?? bytes)) this.#dueRestart.soon();
      else if (!next.hasMore) this.#options.receive(joined(this.#parts.splice(0)));
    }
  }
}

const packet = new Writer();

function joined(parts: readonly Uint8Array[]): Uint8Array {
  if (parts.length === 1) return parts[0];
  const whole = new Writer(parts.reduce((sum, part) => sum + part.length, 0));
  for (const part of parts) whole.raw(part);
  return whole.bytes;
}
