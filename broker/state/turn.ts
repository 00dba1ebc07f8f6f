import { Cost } from './costs.js';
import type { TickShare } from './tick-share.js';

/** Each watch that is served may take in rows for at least this long, so that it fills in the end. */
const LEAST_FILLING_NS = 50_000;

/**
 * The running cost of one tick's writing of a feed. Updates and bytes are read off counts that the feed keeps anyway, so
 * each method is given the count of `updates` so far.
 */
export class Turn {
  /** Whether a row has had to wait to enter, for lack of time. */
  hasRefusedRow = false;
  readonly #share: TickShare;
  readonly #mayOverrun: () => boolean;
  #out = { length: 0 };
  #start = 0;
  #allowedNs = 0;
  #fillingNs = 0;
  #workNs = 0;
  #lateUpdateNs = 0;

  /** `mayOverrun` is true for the first node to ask in each tick. */
  constructor(share: TickShare, mayOverrun: () => boolean) {
    this.#mayOverrun = mayOverrun;
    this.#share = share;
  }

  /** `isLate` says that the watches have missed ticks, so that their changes must be encoded for them. */
  begin(out: { length: number }, awakeCount: number, isLate: boolean): void {
    this.#allowedNs = this.#share.beginTurn(awakeCount * Cost.Upkeep);
    this.#out = out;
    this.#start = out.length;
    this.#workNs = 0;
    this.#lateUpdateNs = isLate ? Cost.LateUpdate : 0;
    this.hasRefusedRow = false;
  }

  /** Whether another watch may be served. One that has been started on is finished, and the debt is paid later. */
  hasTime(updates: number): boolean {
    return this.#spentNs(updates) < this.#allowedNs;
  }

  charge(ns: number): void {
    this.#workNs += ns;
  }

  /** Charges for a watch's search. As much again may go on its rows, so that a wide one is not repeated for a few. */
  searched(ns: number, updates: number): void {
    this.#workNs += ns;
    this.#fillingNs = Math.max(this.#allowedNs, this.#spentNs(updates) + Math.max(ns, LEAST_FILLING_NS));
  }

  /** Charges for a row that enters, or returns false if it must wait. */
  takeRow(updates: number, isForced: boolean): boolean {
    const spentNs = this.#spentNs(updates);
    const { fillingNs } = this.#share;
    if (spentNs >= this.#fillingNs && spentNs < fillingNs && this.#mayOverrun()) this.#fillingNs = fillingNs;
    if (isForced || spentNs < this.#fillingNs) {
      this.#workNs += Cost.Enter;
      return true;
    }
    this.hasRefusedRow = true;
    return false;
  }

  end(updates: number, isLagging: boolean): void {
    this.#share.endTurn(this.#spentNs(updates), updates * this.#lateUpdateNs, isLagging);
  }

  #spentNs(updates: number): number {
    return this.#workNs + updates * (Cost.Update + this.#lateUpdateNs) + (this.#out.length - this.#start) * Cost.Byte;
  }
}
