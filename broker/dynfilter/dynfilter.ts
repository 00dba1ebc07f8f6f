// DynFilter keeps the bytes that a cluster sends to its nodes within a quota. This folder uses the paper's words.
// A period is the time that one quota covers. A unit is a short slice of a period: at the end of each, every broker
// measures its traffic and decides afresh how much to thin. A cell's filtering ratio is the share of its changes that
// far viewers are not sent. The pressure is this code's own word, for one number from 0 to 1 that sets every cell's
// ratio: 0 thins nothing, and 1 thins every cell by `maxRatio`.

import type { Logger } from 'pino';
import { CoalescedTask } from '../../base/coalesced-task.js';
import type { ClusterTime } from '../cluster-time.js';
import type { DynFilterOptions } from '../config/options.js';
import type { BrokerContext } from '../context.js';
import type { TopicPolicy } from '../state/topic-policy.js';
import type { Counter } from '../traffic.js';
import { CellGrid, type GridOwner } from './cell.js';
import { Ledger, type UsageReport } from './ledger.js';
import { type CellLoad, Optimiser, pressureFor, sumOfCurves } from './optimiser.js';
import { Trend } from './trend.js';

export type DynFilterSettings = Required<DynFilterOptions>;

/** DynFilter's figures, as of the last unit. */
export interface DynFilterStats {
  quotaBytes: number;
  periodStartMs: number;
  /** The bytes written to nodes by the whole cluster in this period, and in the last whole period. */
  usedBytes: number;
  lastPeriodBytes: number | undefined;
  /** What the cluster would write with no thinning. */
  demandBytesPerSecond: number;
  /** Even thinning every cell by `maxRatio` will not keep this period within the quota. */
  isQuotaUnmet: boolean;
  /** This broker's mean filtering ratio, and that of each of its cells with traffic. */
  ratio: number;
  cells: { topic: string; column: number; row: number; objects: number; ratio: number }[];
  /** This broker's updates since it started, by layer; layer 0 is the high-frequency channel. */
  layers: { updates: number; bytes: number }[];
}

/** A broker's nodes, and the states in their watches: what a failover would have to send again. */
export interface FailoverLoad {
  readonly nodes: number;
  readonly states: number;
}

/** Thinning aims at this share of the quota, since the last unit's error cannot be made up for. */
const AIM = 0.98;
/**
 * Up to this further share of the quota is kept back, for a burst or for the loss of a broker near the end of the
 * period.
 */
const MOST_RESERVE = 0.024;
const WELCOME_BYTES = 500;
const BURST_FADE = 0.95;
/**
 * Nothing is thinned while demand is within this share of the quota. Early in a period, when there is time to make up
 * for it, up to `EARLY_ALLOWANCE` more is allowed.
 */
const FITS = 0.998;
const EARLY_ALLOWANCE = 0.08;
/** Peers report at the same moment, and one decision serves for all of their reports. */
const GATHER_MS = 10;

/**
 * Keeps the bytes that a cluster writes to its nodes within a quota, by the method of the DynFilter paper.
 * The quota is for one period, which is cut into units: at the end of each, the brokers measure their traffic,
 * share the figures, and decide how much to thin.
 */
export class DynFilter implements GridOwner {
  readonly layers: number;
  unit = 1;
  defaultRatio = 0;
  readonly #tellPeers: (report: UsageReport) => void;
  readonly #failoverLoad: () => FailoverLoad;
  readonly #settings: DynFilterSettings;
  /** Periods are on the cluster's time, so that they begin together on all brokers. */
  readonly #time: ClusterTime;
  readonly #log: Logger;
  readonly #written: Counter;
  readonly #ledger: Ledger;
  readonly #endUnit: CoalescedTask;
  readonly #decideSoon: CoalescedTask;
  /** By name, the grids that have cells. A watch may still refer to one that was dropped: see `GridOwner.gridInUse`. */
  readonly #grids = new Map<string, CellGrid>();
  readonly #totals: DynFilterStats['layers'];
  readonly #trend = new Trend();
  #optimiser: Optimiser;
  #unitStartMs: number;
  #unitEndMs = 0;
  #bytesBefore = 0;
  #rate = 0;
  #lastFixed = 0;
  #burstBytes = 0;
  #failoverBytes = 0;
  #curve: readonly number[] = [];
  #isUnmet = false;
  #hasWarned = false;

  constructor(
    settings: DynFilterSettings,
    { id: brokerId, clock, time, log, traffic }: BrokerContext,
    failoverLoad: () => FailoverLoad,
    tellPeers: (report: UsageReport) => void,
  ) {
    this.layers = settings.layers;
    this.#settings = settings;
    this.#time = time;
    this.#log = log;
    this.#written = traffic.toNodes;
    this.#failoverLoad = failoverLoad;
    this.#tellPeers = tellPeers;
    this.#unitStartMs = time.now();
    this.#ledger = new Ledger(brokerId, settings.periodMs, Math.floor(time.now()));
    this.#totals = Array.from({ length: settings.layers }, () => ({ updates: 0, bytes: 0 }));
    this.#optimiser = new Optimiser([], settings.policy, settings.maxRatio);
    this.#endUnit = new CoalescedTask(clock, () => this.#analyse());
    this.#decideSoon = new CoalescedTask(clock, () => this.#decide());
    this.#scheduleUnit(time.now());
    time.stepListeners.add((stepMs) => {
      this.#unitStartMs += stepMs;
      this.#unitEndMs += stepMs;
      this.#ledger.timeJumped(stepMs);
    });
  }

  get isThinning(): boolean {
    return this.defaultRatio > 0;
  }

  gridFor(
    topic: string,
    axes: readonly string[],
    units: TopicPolicy['units'] | undefined,
    isOnGlobe: boolean,
  ): CellGrid {
    const name = JSON.stringify([topic, axes, isOnGlobe]);
    const { cellSize } = this.#settings;
    return (
      this.#grids.get(name) ?? new CellGrid(this, name, topic, units ? units.distance(cellSize) : cellSize, isOnGlobe)
    );
  }

  gridInUse(empty: CellGrid): CellGrid {
    const grid = this.#grids.get(empty.name) ?? empty;
    this.#grids.set(grid.name, grid);
    return grid;
  }

  /** This broker's latest report. It is sent after each unit, and to a peer that has just joined. */
  get report(): UsageReport {
    const { periodStartMs, periodEndMs } = this.#ledger;
    return this.#ledger.report({
      // Just after the time has jumped, the bytes are still those of the period before.
      timeMs: Math.min(Math.max(this.#unitStartMs, periodStartMs), periodEndMs - 1),
      rate: this.#rate,
      curve: this.#curve,
      burstBytes: this.#burstBytes,
      failoverBytes: this.#failoverBytes,
    });
  }

  hear(from: string, report: UsageReport): void {
    const now = this.#time.now();
    // A peer whose timer has fired first is in the next period already.
    if (
      report.originMs === this.#ledger.originMs &&
      report.timeMs >= this.#ledger.periodEndMs &&
      this.#unitEndMs - now < this.#settings.unitMs / 4
    )
      this.#analyse();
    if (this.#ledger.take(from, report, now)) this.#scheduleUnit(now);
    this.#decideSoon.after(GATHER_MS);
  }

  stats(): DynFilterStats {
    const ledger = this.#ledger;
    return {
      quotaBytes: this.#settings.quotaBytes,
      periodStartMs: ledger.periodStartMs,
      usedBytes: Math.round(this.#usedNow()),
      lastPeriodBytes: ledger.lastPeriodBytes,
      demandBytesPerSecond: Math.round(1000 * this.#trend.demand),
      isQuotaUnmet: this.#isUnmet,
      ratio: this.defaultRatio,
      cells: this.#optimiser.loads.map(({ topic, cell: { column, row, ratio }, objects }) => ({
        topic,
        column,
        row,
        objects,
        ratio,
      })),
      layers: this.#totals.map((total) => ({ ...total })),
    };
  }

  close(): void {
    this.#endUnit.cancel();
    this.#decideSoon.cancel();
  }

  /** Units count from the start of the period, and the last may be short. */
  #scheduleUnit(fromMs: number): void {
    const { periodStartMs, periodEndMs } = this.#ledger;
    const { unitMs } = this.#settings;
    const endMs = periodStartMs + (Math.floor((fromMs - periodStartMs) / unitMs + 1e-6) + 1) * unitMs;
    this.#unitEndMs = endMs > periodEndMs - unitMs / 4 ? periodEndMs : endMs;
    this.#endUnit.cancel();
    this.#endUnit.after(Math.max(0, this.#unitEndMs - this.#time.now()));
  }

  #usedNow(): number {
    return this.#ledger.usedAt(this.#time.now()) + this.#written.wireBytes - this.#bytesBefore;
  }

  /**
   * Ends a unit: measures its traffic, reports that to the peers, and decides again. The paper calls this the load
   * analyser.
   */
  #analyse(): void {
    const { policy, maxRatio, unitMs } = this.#settings;
    const now = Math.max(this.#time.now(), this.#unitEndMs);
    const spanMs = Math.max(now - this.#unitStartMs, unitMs / 4);
    const bytes = this.#written.wireBytes - this.#bytesBefore;
    const { loads, cellBytes } = this.#collect(spanMs);
    const fixed = (bytes - cellBytes) / spanMs;
    this.#optimiser = new Optimiser(loads, policy, maxRatio);
    // One burst of enters, as when players arrive, is no reason to start thinning.
    this.#curve = this.#optimiser.curve(this.isThinning ? fixed : Math.min(fixed, this.#lastFixed));
    this.#burstBytes = Math.max(
      BURST_FADE * this.#burstBytes,
      this.isThinning ? (fixed - this.#lastFixed) * spanMs : 0,
    );
    const { nodes, states } = this.#failoverLoad();
    const enterBytes = this.#written.bytes.enter / Math.max(1, this.#written.messages.enter);
    this.#failoverBytes = Math.round(nodes * WELCOME_BYTES + states * enterBytes);
    this.#lastFixed = fixed;
    this.#trend.startUnit();
    this.#rate = bytes / spanMs;
    this.#bytesBefore += bytes;
    this.#unitStartMs = now;
    this.unit++;
    this.#ledger.add(bytes);
    this.#ledger.forgetReportsBefore(now - 2.5 * unitMs, unitMs);
    if (this.#ledger.startPeriodIfDue(now)) this.#closePeriod();
    this.#scheduleUnit(now);
    this.#tellPeers(this.report);
    this.#decide();
  }

  #closePeriod(): void {
    const { quotaBytes } = this.#settings;
    const usedBytes = this.#ledger.lastPeriodBytes ?? 0;
    if (usedBytes > quotaBytes && !this.#hasWarned)
      this.#log.warn({ quotaBytes, usedBytes }, 'the period has ended over the quota');
    this.#hasWarned = false;
  }

  #collect(spanMs: number): { loads: CellLoad[]; cellBytes: number } {
    const loads: CellLoad[] = [];
    let cellBytes = 0;
    for (const grid of this.#grids.values()) {
      for (const [key, cell] of grid.cells) {
        if (cell.objects === 0 && cell.updates.every((count) => count === 0)) grid.cells.delete(key);
        else
          loads.push({
            topic: grid.topic,
            cell,
            objects: cell.objects,
            demand: cell.demand.map((bytes) => bytes / spanMs),
          });
        for (const [layer, total] of this.#totals.entries()) {
          total.updates += cell.updates[layer];
          total.bytes += cell.bytes[layer];
          cellBytes += cell.bytes[layer];
        }
        cell.startUnit();
      }
      if (grid.cells.size === 0) this.#grids.delete(grid.name);
    }
    return { loads, cellBytes };
  }

  /**
   * Sets the cells' ratios so that what is left of the quota lasts for what is left of the period. The paper calls this
   * the cost analyser (equation 1).
   */
  #decide(): void {
    const { quotaBytes, maxRatio, periodMs, unitMs } = this.#settings;
    const ledger = this.#ledger;
    const used = this.#usedNow();
    const leftMs = Math.max(1, ledger.periodEndMs - this.#time.now());
    const allowed = (share: number): number => (share * quotaBytes - used) / leftMs;
    const curve = sumOfCurves([this.#curve, ...ledger.reports.map((report) => report.curve)]);
    const burstBytes = ledger.reports.reduce((sum, report) => sum + report.burstBytes, this.#burstBytes);
    const failoverBytes = Math.max(
      0,
      ...ledger.reports.map((report) => Math.max(report.failoverBytes, this.#failoverBytes)),
    );
    const aim = AIM - Math.min(MOST_RESERVE, Math.max(burstBytes, failoverBytes) / quotaBytes);
    const floor = curve.at(-1) as number;
    this.#trend.demand = curve[0];
    const { growth } = this.#trend;
    const allowance = Math.max(0, EARLY_ALLOWANCE + 1 - growth) * (leftMs / periodMs);
    const fits = growth * curve[0] <= allowed(this.isThinning ? aim : FITS + allowance);
    // What a growing crowd spends too much now, thinning at its cap may be unable to win back.
    const target = Math.min(allowed(aim) / growth, this.#trend.highestRate(allowed(aim), floor, leftMs / unitMs));
    this.defaultRatio = this.#optimiser.apply(fits ? 0 : pressureFor(curve, target));
    this.#isUnmet = floor > allowed(1);
    if (!this.#isUnmet || this.#hasWarned) return;
    this.#hasWarned = true;
    const figures = { quotaBytes, usedBytes: Math.round(used), maxRatio };
    this.#log.warn(figures, 'the quota cannot be met in this period, even with every cell thinned by maxRatio');
  }
}
