// What brokers tell each other of their use of the quota, and the cluster's running total. A period is the time that
// one quota covers, and a unit is the slice of a period after which brokers report.
import { malformed } from '../../protocol/codec/malformed.js';
import { unpack } from '../../protocol/codec/values.js';

/** What a broker tells its peers at the end of each unit. */
export interface UsageReport {
  /** When the cluster's first period began. Every broker adopts the earliest origin that it hears of. */
  readonly originMs: number;
  readonly timeMs: number;
  /**
   * The bytes that each broker has written in the period that contains `timeMs`, including brokers that have since
   * gone.
   */
  readonly used: readonly (readonly [brokerId: string, bytes: number])[];
  /**
   * `rate` is the sender's bytes per millisecond in the last unit. `curve` is what that rate would be at each level of
   * thinning, from none to the most: see `Optimiser`.
   */
  readonly rate: number;
  readonly curve: readonly number[];
  /** The largest recent rise, from one unit to the next, in the bytes that the sender cannot thin. */
  readonly burstBytes: number;
  /**
   * The bytes that it would take to send the sender's nodes all their watched states afresh, as when they fail over.
   */
  readonly failoverBytes: number;
}

/**
 * Checks a report as it arrives. It is added up later, in a timer, where a fault could no longer be blamed on the link
 * that brought it.
 */
export function readUsageReport(bytes: Uint8Array): UsageReport {
  const report = (unpack(bytes) ?? {}) as UsageReport;
  const { originMs, timeMs, used, rate, curve, burstBytes, failoverBytes } = report;
  const hasLists = Array.isArray(curve) && Array.isArray(used) && used.every((each) => typeof each?.[0] === 'string');
  const amounts = hasLists ? [...curve, ...used.map((each) => each[1])] : [Number.NaN];
  if ([originMs, timeMs, rate, burstBytes, failoverBytes, ...amounts].every(Number.isFinite)) return report;
  throw malformed('a report of usage lacks a figure');
}

/** Keeps track of the present period, and of how much of the period's quota every broker has spent. */
export class Ledger {
  originMs: number;
  /** The cluster's bytes in the last whole period, as far as reports tell. */
  lastPeriodBytes: number | undefined;
  readonly #periodMs: number;
  readonly #selfId: string;
  readonly #reports = new Map<string, UsageReport>();
  #used = new Map<string, number>();
  #index = 0;

  constructor(selfId: string, periodMs: number, nowMs: number) {
    this.#selfId = selfId;
    this.#periodMs = periodMs;
    this.originMs = nowMs;
  }

  get periodStartMs(): number {
    return this.originMs + this.#index * this.#periodMs;
  }

  get periodEndMs(): number {
    return this.periodStartMs + this.#periodMs;
  }

  /** The latest report of each peer. */
  get reports(): UsageReport[] {
    return [...this.#reports.values()];
  }

  add(bytes: number): void {
    this.#used.set(this.#selfId, (this.#used.get(this.#selfId) ?? 0) + bytes);
  }

  /**
   * A broker that is alone, such as one that is about to join, takes its periods along. Peers' periods must stay where they
   * are, since each peer jumps at another moment; so for a cluster the present period ends early.
   */
  timeJumped(stepMs: number): void {
    if (this.#reports.size === 0) this.originMs += stepMs;
    for (const [from, report] of this.#reports) this.#reports.set(from, { ...report, timeMs: report.timeMs + stepMs });
  }

  /** Starts a new period if this one is over, and returns whether it did. */
  startPeriodIfDue(nowMs: number): boolean {
    if (nowMs < this.periodEndMs) return false;
    this.lastPeriodBytes = Math.round(this.usedAt(this.periodEndMs));
    this.#index = Math.max(this.#index + 1, Math.floor((nowMs - this.originMs) / this.#periodMs));
    this.#used = new Map();
    return true;
  }

  /**
   * The bytes that the cluster has used by `timeMs`. Each peer is assumed to have gone on at its last rate since it
   * reported.
   */
  usedAt(timeMs: number): number {
    let bytes = 0;
    for (const used of this.#used.values()) bytes += used;
    for (const report of this.#reports.values())
      bytes += report.rate * Math.max(0, timeMs - Math.max(report.timeMs, this.periodStartMs));
    return bytes;
  }

  report(figures: Omit<UsageReport, 'originMs' | 'used'>): UsageReport {
    return { originMs: this.originMs, used: [...this.#used], ...figures };
  }

  /** Records a peer's report. Returns true if the report has an earlier origin, which moves the periods' boundaries. */
  take(from: string, report: UsageReport, nowMs: number): boolean {
    const isEarlier = report.originMs < this.originMs;
    if (isEarlier) {
      this.originMs = report.originMs;
      this.#index = Math.max(0, Math.floor((nowMs - this.originMs) / this.#periodMs));
    }
    this.#reports.set(from, report);
    if (report.timeMs < this.periodStartMs || report.timeMs >= this.periodEndMs) return isEarlier;
    for (const [brokerId, bytes] of report.used) {
      if (brokerId !== this.#selfId) this.#used.set(brokerId, Math.max(bytes, this.#used.get(brokerId) ?? 0));
    }
    return isEarlier;
  }

  /**
   * Drops the reports of peers that have stopped reporting, so that no more of the quota is set aside for them. Their
   * bytes still count for this period, plus one more unit at their last rate, for the time before they stopped.
   */
  forgetReportsBefore(timeMs: number, unitMs: number): void {
    for (const [brokerId, report] of this.#reports) {
      if (report.timeMs >= timeMs) continue;
      this.#reports.delete(brokerId);
      const [, reported] = report.used.find(([each]) => each === brokerId) ?? [brokerId, 0];
      const bytes = Math.max(reported + report.rate * unitMs, this.#used.get(brokerId) ?? 0);
      if (report.timeMs >= this.periodStartMs) this.#used.set(brokerId, bytes);
    }
  }
}
