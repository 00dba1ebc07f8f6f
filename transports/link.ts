// A link: the reliable, ordered stream that two brokers, or the two ends of a tunnel, make over a backbone.

import type { Clock } from '../base/clock.js';
import { CoalescedTask } from '../base/coalesced-task.js';
import { type Reader, Writer } from '../protocol/codec/bytes.js';
import { ACK_DELAY_MS, FLIGHT_BYTES, HEAD_BYTES, type Piece, type PieceRange } from './link-pieces.js';
import { LinkReceiver } from './link-receiver.js';
import { LinkSender } from './link-sender.js';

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

const Flag = { Piece: 1, HasMore: 2, Missing: 4, Ranges: 8 } as const;
/** A range is two numbers of at most three bytes each. */
const RANGE_BYTES = 6;
/**
 * Released nodes read no ranges, and answer `Missing` with one piece a round trip. Told nothing, they soon send all
 * again, which is quicker when more than this many are missing.
 */
const FEW_MISSING = 3;
const FAILURE_PAUSE_MS = 800;
const NO_RANGES: readonly PieceRange[] = [];

/**
 * Messages of any size, in order and exactly once, over a backbone that loses, repeats and reorders packets.
 *
 * A message is cut into numbered pieces. A packet is: header, stream number, the last piece received in order, flags,
 * and then either a piece's number and bytes, or the ranges of pieces that have come early. An end that cannot go on, as
 * when its window overflows, starts a new stream with a higher number; the other end follows when it sees that.
 */
export class Link {
  streamNumber: number;
  readonly #options: LinkOptions;
  readonly #ack: CoalescedTask;
  readonly #dueRestart: CoalescedTask;
  #sender: LinkSender;
  #receiver = new LinkReceiver();
  #unackedBytes = 0;
  #parts: Uint8Array[] = [];
  #partBytes = 0;

  constructor(options: LinkOptions) {
    this.#options = options;
    this.streamNumber = options.streamNumber;
    this.#ack = new CoalescedTask(options.clock, () => this.acknowledge());
    this.#dueRestart = new CoalescedTask(options.clock, () => this.restart());
    this.#sender = new LinkSender(options.clock, this.#transmitPiece);
  }

  /** Few round trips take longer than this. */
  get roundTripMs(): number {
    return this.#sender.roundTripMs;
  }

  /** Bytes that the other end has not acknowledged. */
  get bufferedBytes(): number {
    return this.#sender.bufferedBytes;
  }

  /** The number of the last piece of this stream that the other end has acknowledged in order. */
  get acknowledged(): number {
    return this.#sender.acknowledged;
  }

  /** The number of the piece for which later ones that have come are waiting, or 0. */
  get awaited(): number {
    return this.#receiver.ranges.length > 0 ? this.#receiver.received + 1 : 0;
  }

  /** The caller may overwrite `message` at once. */
  send(message: Uint8Array): void {
    if (this.bufferedBytes > this.#options.windowBytes) {
      // The restart is deferred, so as not to call back into the caller. Until it happens, nothing more may be sent.
      this.#dueRestart.soon();
    }
    if (this.#dueRestart.isDue) return;
    const size = this.#roomBytes;
    for (let at = 0; at < message.length; at += size) {
      this.#sender.push(message.slice(at, at + size), at + size < message.length);
    }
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
    const received = reader.uint();
    const flags = reader.byte();
    this.#sender.hear(received, flags & Flag.Ranges ? readRanges(reader, received) : NO_RANGES);
    if (flags & Flag.Ranges) return;
    if (flags & Flag.Missing) this.#sender.hearOfFirstMissing(received);
    if (flags & Flag.Piece) this.#take(reader.uint(), { hasMore: (flags & Flag.HasMore) !== 0, bytes: reader.rest() });
  }

  /** Acknowledges now, instead of waiting for a packet to ride on. */
  acknowledge(): void {
    const { received, ranges, missing } = this.#receiver;
    this.#ack.cancel();
    this.#beginPacket(ranges.length === 0 ? 0 : Flag.Ranges | (missing <= FEW_MISSING ? Flag.Missing : 0));
    let before = received;
    for (let at = 0; at < ranges.length && (at + 1) * RANGE_BYTES <= this.#roomBytes; at++) {
      const { first, last } = ranges[at];
      packet.uint(first - before - 1).uint(last - first + 1);
      before = last;
    }
    this.#options.transmit(packet.copy(), false);
  }

  /** Stops the link, and restarts it only after a pause, since whatever went wrong may well happen again. */
  fail(): void {
    this.#dueRestart.after(FAILURE_PAUSE_MS);
  }

  restart(streamNumber: number = this.streamNumber + 1): void {
    this.close();
    this.streamNumber = streamNumber;
    this.#options.restarted();
  }

  close(): void {
    this.#ack.cancel();
    this.#dueRestart.cancel();
    this.#sender.close();
    this.#sender = new LinkSender(this.#options.clock, this.#transmitPiece);
    this.#receiver = new LinkReceiver();
    this.#parts = [];
    this.#partBytes = 0;
  }

  get #roomBytes(): number {
    return this.#options.maxPacketBytes - this.#options.header.length - HEAD_BYTES;
  }

  #beginPacket(flags: number): Writer {
    this.#unackedBytes = 0;
    return packet.reset().raw(this.#options.header).uint(this.streamNumber).uint(this.#receiver.received).byte(flags);
  }

  readonly #transmitPiece = (number: number, { bytes, hasMore }: Piece, isRepeat: boolean): void => {
    // Ranges cannot ride on a piece, so they still need a packet of their own.
    if (this.#receiver.ranges.length === 0) this.#ack.cancel();
    const written = this.#beginPacket(Flag.Piece | (hasMore ? Flag.HasMore : 0))
      .uint(number)
      .raw(bytes);
    this.#options.transmit(written.copy(), isRepeat);
  };

  #take(number: number, piece: Piece): void {
    const receiver = this.#receiver;
    let next = receiver.take(number, piece);
    this.#unackedBytes += piece.bytes.length + HEAD_BYTES;
    if (next && receiver.ranges.length === 0 && this.#unackedBytes < FLIGHT_BYTES / 8) this.#ack.after(ACK_DELAY_MS);
    else this.#ack.soon();
    while (next) {
      this.#parts.push(next.bytes);
      const bytes = this.#partBytes + next.bytes.length;
      this.#partBytes = next.hasMore ? bytes : 0;
      if (bytes > (this.#options.maxMessageBytes ?? bytes)) this.#dueRestart.soon();
      else if (!next.hasMore) this.#options.receive(joined(this.#parts.splice(0)));
      // Receiving may restart or close the link, which replaces the receiver.
      next = receiver === this.#receiver && !this.#dueRestart.isDue ? receiver.next() : undefined;
    }
  }
}

const packet = new Writer();

/** Each range is written as how many pieces are missing before it, and how many it has. */
function readRanges(reader: Reader, received: number): PieceRange[] {
  const ranges: PieceRange[] = [];
  for (let last = received; !reader.done; ) {
    const first = last + reader.uint() + 1;
    last = first + reader.uint() - 1;
    ranges.push({ first, last });
  }
  return ranges;
}

function joined(parts: readonly Uint8Array[]): Uint8Array {
  if (parts.length === 1) return parts[0];
  const whole = new Writer(parts.reduce((sum, part) => sum + part.length, 0));
  for (const part of parts) whole.raw(part);
  return whole.bytes;
}
