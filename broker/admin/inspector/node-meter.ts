// Measures, for the inspector, the bytes and updates that one node is sent.
import type { Clock } from '../../../base/clock.js';
import type { Downlink } from '../../sessions/downlink.js';
import type { Row } from '../../state/row.js';

/** Rates are means over `WINDOW_MS`. No rate is given until `SHORTEST_MS` has been measured. */
const WINDOW_MS = 3000;
const SHORTEST_MS = 500;

class SlidingRate {
  readonly #sinceMs: number;
  readonly #samples: { atMs: number; amount: number }[] = [];

  constructor(nowMs: number) {
    this.#sinceMs = nowMs;
  }

  add(nowMs: number, amount: number): void {
    this.#samples.push({ atMs: nowMs, amount });
    while (this.#samples[0].atMs <= nowMs - WINDOW_MS) this.#samples.shift();
  }

  perSecond(nowMs: number): number | null {
    const spanMs = Math.min(WINDOW_MS, nowMs - this.#sinceMs);
    if (spanMs < SHORTEST_MS) return null;
    const total = this.#samples.reduce((sum, { atMs, amount }) => (atMs > nowMs - WINDOW_MS ? sum + amount : sum), 0);
    return Math.round((10_000 * total) / spanMs) / 10;
  }
}

/** The meter looks at the node's slots after each frame, so that the tick itself need count nothing. */
export class NodeMeter {
  readonly #downlink: Downlink;
  readonly #clock: Clock;
  readonly #bytes: SlidingRate;
  readonly #updates: SlidingRate;
  #sentBytes: number;
  #rows = new Map<Row, { rev: number; readonly updates: SlidingRate }>();

  constructor(downlink: Downlink, clock: Clock) {
    const { slots } = downlink.feed;
    this.#downlink = downlink;
    this.#clock = clock;
    this.#bytes = new SlidingRate(clock.now());
    this.#updates = new SlidingRate(clock.now());
    this.#sentBytes = downlink.sentBytes;
    this.#sample();
    downlink.onSent = () => this.#sample();
    slots.onPassedOver = (slot) => {
      const known = this.#rows.get(slots.rowAt(slot));
      if (known) known.rev = slots.revs[slot];
    };
  }

  get bytesPerSecond(): number | null {
    return this.#bytes.perSecond(this.#clock.now());
  }

  get updatesPerSecond(): number | null {
    return this.#updates.perSecond(this.#clock.now());
  }

  rateOf(row: Row): number | null {
    return this.#rows.get(row)?.updates.perSecond(this.#clock.now()) ?? null;
  }

  close(): void {
    this.#downlink.onSent = undefined;
    this.#downlink.feed.slots.onPassedOver = undefined;
  }

  #sample(): void {
    const { feed, sentBytes } = this.#downlink;
    const [before, nowMs] = [this.#rows, this.#clock.now()];
    this.#bytes.add(nowMs, sentBytes - this.#sentBytes);
    this.#sentBytes = sentBytes;
    this.#rows = new Map();
    let updates = 0;
    for (const slot of feed.slots.inUse) {
      const [row, rev] = [feed.slots.rowAt(slot), feed.slots.revs[slot]];
      const known = before.get(row) ?? { rev, updates: new SlidingRate(nowMs) };
      if (known.rev !== rev) {
        known.updates.add(nowMs, 1);
        updates++;
      }
      known.rev = rev;
      this.#rows.set(row, known);
    }
    this.#updates.add(nowMs, updates);
  }
}
