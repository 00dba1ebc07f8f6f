// One node's share of its broker's time: `limits.maxTickShare`. All amounts are those of `Cost`.

import type { Clock } from '../../base/clock.js';
import type { Limits } from '../../protocol/limits.js';

/** What a node that is past its share is slowed in. */
export type SlowedWork = 'views' | 'filters' | 'requests';

export interface ShareListener {
  /** Called when the slowing begins, and then as a reminder. */
  slowed(work: SlowedWork): void;
  /** One of the node's filters may have missed an event. */
  missed(): void;
}

/** How much time for matching a node may save up. It is less than `burstMs`, since others' events wait while it is spent. */
const SAVED_MATCHING_MS = 1000;
/** Rows that enter may take this many ticks' share at once, from what is saved, so that a new view fills quickly. */
const FILLING_TICKS = 8;
/** What cannot be put off takes at most this much of a node's income, so that its watches still get turns. */
const MOST_UPKEEP = 0.75;
/** Matching and requests each have this much of the share again. */
const SIDE_SHARE = 0.5;
/**
 * Each event may cost a node this much before it is charged. So the few filters of an ordinary node miss nothing,
 * however much others publish.
 */
const FREE_MATCHING_NS = 3000;
/** Views that wait for less than this, as when many open at once, are not worth a notice. */
const NOTICE_AFTER_MS = 1000;
/** However much a node's requests have cost, it is read again after this long. */
const MOST_WAIT_MS = 10_000;
const REMINDER_MS = 10_000;

/** A token bucket of time. Work is paid for when it is done, so the balance may go below zero. */
class Account {
  ns: number;
  readonly nsPerMs: number;
  readonly #mostNs: number;
  #atMs: number;

  constructor(share: number, savedMs: number, nowMs: number) {
    this.nsPerMs = share * 1e6;
    this.#mostNs = this.nsPerMs * savedMs;
    this.ns = this.#mostNs;
    this.#atMs = nowMs;
  }

  /** Adds the income since the last call, less `upkeepNs`, and returns the balance. */
  refill(nowMs: number, upkeepNs = 0): number {
    const income = (nowMs - this.#atMs) * this.nsPerMs;
    this.#atMs = nowMs;
    this.ns = Math.min(this.#mostNs, this.ns + income - Math.min(upkeepNs, MOST_UPKEEP * income));
    return this.ns;
  }
}

/**
 * Keeps three accounts, since each kind of work has its own way of being slowed: the node's watches wait for their
 * turns, its filters are passed over, and its socket is read later. A node with no such limit has no `TickShare`.
 */
export class TickShare {
  /** If false, only the node's watches are slowed, so it misses no event and is read as fast as ever. */
  readonly isStrict: boolean;
  readonly #clock: Clock;
  readonly #listener: ShareListener;
  readonly #tickNs: number;
  readonly #serving: Account;
  readonly #matching: Account;
  readonly #requests: Account;
  #upkeepNs = 0;
  #requestedNs = 0;
  #hasHadIndex = false;
  /** The event that is being matched, what is left of its free time, and whether a filter has been passed over. */
  #event = -1;
  #freeNs = 0;
  #hasMissed = false;
  #laggingSinceMs: number | undefined;
  #slowedAtMs = Number.NEGATIVE_INFINITY;
  readonly #remindAtMs: Record<SlowedWork, number> = { views: 0, filters: 0, requests: 0 };

  constructor(
    { maxTickShare: share, burstMs }: Limits,
    { tickMs, isStrict }: { tickMs: number; isStrict: boolean },
    clock: Clock,
    listener: ShareListener,
  ) {
    this.isStrict = isStrict;
    this.#clock = clock;
    this.#listener = listener;
    this.#tickNs = share * tickMs * 1e6;
    this.#serving = new Account(share, Math.max(burstMs, tickMs), clock.now());
    this.#matching = new Account(SIDE_SHARE * share, SAVED_MATCHING_MS, clock.now());
    this.#requests = new Account(SIDE_SHARE * share, burstMs, clock.now());
  }

  /** Whether the node has been slowed in the last second. */
  get isSlowed(): boolean {
    return this.#clock.now() - this.#slowedAtMs < NOTICE_AFTER_MS;
  }

  /** All that the node's requests have been charged so far. */
  get requestedNs(): number {
    return this.#requestedNs;
  }

  /** What a turn may spend in all on rows that enter, if no other node's does so in the same tick. */
  get fillingNs(): number {
    return Math.min(this.#serving.ns, FILLING_TICKS * this.#tickNs);
  }

  /** Returns the time within which this turn may start on watches. `upkeepNs` has gone on waking them. */
  beginTurn(upkeepNs: number): number {
    const allUpkeepNs = this.#upkeepNs + upkeepNs;
    this.#upkeepNs = 0;
    const leftNs = this.#tickNs - Math.min(allUpkeepNs, MOST_UPKEEP * this.#tickNs);
    return Math.min(leftNs, this.#serving.refill(this.#clock.now(), allUpkeepNs));
  }

  /**
   * `lateNs` is the part of `spentNs` that is due to missed ticks. It is forgiven if the node would keep up without it,
   * or a node that has once fallen behind would stay there.
   */
  endTurn(spentNs: number, lateNs: number, isLagging: boolean): void {
    this.#serving.ns -= !isLagging && spentNs - lateNs <= this.#tickNs ? spentNs - lateNs : spentNs;
    if (!isLagging) {
      // A node whose one dear watch is served in every other tick has caught up only once it is out of debt.
      if (this.#serving.ns > 0) this.#laggingSinceMs = undefined;
      return;
    }
    this.#laggingSinceMs ??= this.#clock.now();
    if (this.#clock.now() - this.#laggingSinceMs >= NOTICE_AFTER_MS) this.#slow('views');
  }

  /** Whether a watch that has moved may be filed in its new buckets now. If not, it cannot hear events there yet. */
  mayRefile(ns: number, hearsEvents: boolean): boolean {
    if (this.#upkeepNs < this.#tickNs || (hearsEvents && !this.isStrict)) {
      this.#upkeepNs += ns;
      return true;
    }
    if (hearsEvents) this.#listener.missed();
    return false;
  }

  /** Whether one more of the node's filters may be tested on the broker's `event`th event, at a cost of `ns`. */
  mayMatch(event: number, ns: number): boolean {
    if (!this.isStrict) return true;
    if (event !== this.#event) {
      this.#event = event;
      this.#freeNs = FREE_MATCHING_NS;
      this.#hasMissed = false;
    }
    if (this.#hasMissed) return false;
    if (this.#freeNs > 0) this.#freeNs -= ns;
    else if (!this.#payForMatching(ns)) {
      this.#hasMissed = true;
      this.#listener.missed();
      this.#slow('filters');
    }
    return !this.#hasMissed;
  }

  /** Whether the broker may work out, at a cost of `ns`, if an event need wait for the node's watches. */
  mayLookAhead(ns: number): boolean {
    return ns <= FREE_MATCHING_NS || this.#payForMatching(ns);
  }

  /** Charges for a message whose cost depends on what the broker holds, and so is not bounded by the node's rates. */
  chargeRequest(ns: number): void {
    if (!this.isStrict) return;
    const requests = this.#requests;
    this.#requestedNs += ns;
    requests.ns = Math.max(requests.refill(this.#clock.now()) - ns, -MOST_WAIT_MS * requests.nsPerMs);
  }

  /** Charges for an index that one of the node's watches needs. The first is free, since some node must come first. */
  chargeIndex(ns: number): void {
    if (this.#hasHadIndex) this.chargeRequest(ns);
    this.#hasHadIndex = true;
  }

  /** How long the node's next message must wait. */
  readingWaitMs(): number {
    const requests = this.#requests;
    if (requests.ns >= 0 || requests.refill(this.#clock.now()) >= 0) return 0;
    this.#slow('requests');
    return -requests.ns / requests.nsPerMs;
  }

  #payForMatching(ns: number): boolean {
    const matching = this.#matching;
    if (matching.ns <= 0 && matching.refill(this.#clock.now()) <= 0) return false;
    matching.ns -= ns;
    return true;
  }

  #slow(work: SlowedWork): void {
    this.#slowedAtMs = this.#clock.now();
    if (this.#slowedAtMs < this.#remindAtMs[work]) return;
    this.#remindAtMs[work] = this.#slowedAtMs + REMINDER_MS;
    this.#listener.slowed(work);
  }
}
