// What a slow link carries, and how its next bytes are shared out.

import type { LagGauge, Sample } from './lag-gauge.js';

const LEAST_BYTES_PER_MS = 0.25;
/** Until the first echo tells the rate, this much more may be sent of what cannot be thinned. */
const BLIND_BYTES = 1 << 12;
/** On the slowest link too, events and the node's own objects have this much room beyond that of other states. */
const SPARE_BYTES = 512;
/** States may be sent this much faster than the rate while the queue is short, or a faster link would never show. */
const PROBING_GAIN = 1.5;
/** States get this many bytes for each byte of events, even if events would fill the link. */
const STATES_PER_EVENT = 1 / 4;
/** The time over which replies are compared with the states that caused them. */
const MEMORY_MS = 3000;
/**
 * The debt of states is at most their income in this time. It rests on guesses at the rate and at their replies, which
 * can be far out, whereas what they really take is held in check by the bytes in flight.
 */
const MOST_DEBT_MS = 1000;

/**
 * The aim is a queue of `aimMs` before the link, which keeps it busy. So the bytes in flight are kept to what the link
 * carries in that time and a round trip. States stop there, events at twice `aimMs`, and the node's own objects at three
 * times, so each goes ahead of the one before.
 */
export class LinkRate {
  /** 0 until the first echo. */
  bytesPerMs = 0;
  readonly #gauge: LagGauge;
  readonly #aimMs: number;
  readonly #blindUntilBytes: number;
  #sampledAtMs = 0;
  /** A token bucket for states, and what they are owed for the events that have passed them. */
  #creditBytes = 0;
  #owedBytes = 0;
  #filledAtMs: number;
  /** Under an engine that sends bodies apart, a few bytes of a state can make the node ask for many. Both sums fade. */
  #stateBytes = 0;
  #replyBytes = 0;

  constructor(gauge: LagGauge, aimMs: number, nowMs: number) {
    this.#gauge = gauge;
    this.#aimMs = aimMs;
    this.#blindUntilBytes = gauge.sentBytes + BLIND_BYTES;
    this.#filledAtMs = nowMs;
  }

  /**
   * All that was in flight at a mark has arrived by its echo. That gives the link's rate if the mark had to queue, and
   * otherwise only a rate that the link can match.
   */
  sample({ mark, totalMs, lagMs }: Sample): void {
    const [before, aimMs] = [this.bytesPerMs, this.#aimMs];
    const seen = Math.max(LEAST_BYTES_PER_MS, mark.flightBytes / Math.max(1, totalMs));
    const rounds = Math.min(1, (mark.sentAtMs - this.#sampledAtMs) / (this.#gauge.baseMs + aimMs));
    this.#sampledAtMs = mark.sentAtMs;
    // Half of all that may be in flight has passed at once: the node had only paused, or the link has recovered.
    const isFarTooLow = seen > 8 * before && mark.flightBytes >= (before * (this.#gauge.baseMs + aimMs)) / 2;
    if (before === 0) this.bytesPerMs = seen;
    else if (isFarTooLow) this.bytesPerMs *= 4;
    else if (seen > before) this.bytesPerMs += (Math.min(seen, 2 * before) - before) * rounds;
    else if (lagMs > aimMs / 2) this.bytesPerMs += (seen - before) * Math.max(rounds, lagMs > 2 * aimMs ? 1 / 4 : 0);
  }

  /** What may yet be sent before the queue is `times` its aim. */
  roomBytes(times: number, flightBytes: number): number {
    const gauge = this.#gauge;
    if (this.bytesPerMs === 0) return times > 1 ? this.#blindUntilBytes - gauge.sentBytes : 0;
    return this.bytesPerMs * (gauge.baseMs + times * this.#aimMs) + (times - 1) * SPARE_BYTES - flightBytes;
  }

  /** The bytes that this tick may spend on states. Call it once in a tick. */
  stateRoomBytes(nowMs: number, flightBytes: number): number {
    const elapsedMs = Math.max(0, nowMs - this.#filledAtMs);
    const fading = Math.exp(-elapsedMs / MEMORY_MS);
    const incomeBytes = PROBING_GAIN * this.bytesPerMs * elapsedMs;
    const mostBytes = Math.max((this.bytesPerMs * this.#aimMs) / 2, Math.min(incomeBytes, this.roomBytes(1, 0)));
    this.#filledAtMs = nowMs;
    this.#stateBytes *= fading;
    this.#replyBytes *= fading;
    this.#creditBytes = Math.min(mostBytes, this.#creditBytes + incomeBytes);
    this.#owedBytes = Math.min(mostBytes, this.#owedBytes);
    const roomBytes = Math.min(this.#creditBytes, Math.max(this.#owedBytes, this.roomBytes(1, flightBytes)));
    return Math.max(0, roomBytes) / this.#costPerStateByte;
  }

  sentStates(bytes: number): void {
    const costBytes = bytes * this.#costPerStateByte;
    this.#stateBytes += bytes;
    this.#creditBytes = Math.max(this.#creditBytes - costBytes, -PROBING_GAIN * this.bytesPerMs * MOST_DEBT_MS);
    if (this.#owedBytes > 0) this.#owedBytes -= costBytes;
  }

  sentEvents(bytes: number, replyBytes: number): void {
    this.#owedBytes += STATES_PER_EVENT * (bytes - replyBytes);
    this.#replyBytes += replyBytes;
  }

  get #costPerStateByte(): number {
    return 1 + this.#replyBytes / Math.max(this.#stateBytes, this.#replyBytes / 256, 1);
  }
}
