// The pacer: the `Stage` that thins one watch's changes.

import type { Pace, Shown } from '../../protocol/pubsub/pace.js';
import type { FrameWriter } from '../../protocol/pubsub/records.js';
import { type Cell, type CellGrid, Place } from '../dynfilter/cell.js';
import { Grade } from '../state/area.js';
import type { Backlog } from '../state/backlog.js';
import { IdleSlots } from '../state/idle-slots.js';
import type { Row } from '../state/row.js';
import type { SearchResult } from '../state/search-result.js';
import type { Slots } from '../state/slots.js';
import type { Stage } from '../state/stage.js';
import type { Stream } from '../state/stream.js';
import type { TopicPolicy } from '../state/topic-policy.js';
import type { BrokerWatch } from '../state/watch.js';
import type { Batch } from './batch.js';
import { Budget, noteSizes, sizeOfChange } from './budget.js';
import { LinkBudget } from './link-budget.js';
import { keepNearest } from './nearest.js';
import { Relevance } from './relevance.js';
import { viewpointOf } from './viewpoint.js';

/** What all the pacers of one broker share. */
export interface Pacing {
  readonly stream: Stream;
  readonly tickMs: number;
  readonly batch: Batch;
  readonly dynfilter: { readonly isThinning: boolean } | undefined;
  /** How many watches have had a pacer. */
  count: number;
}

/** Under a budget, the least relevant row still gains priority at this share of the rate of the most relevant row. */
const LEAST_WEIGHT = 0.1;
/** On a slow link, a change that the node will see as an enter or a leave counts for this many. */
const CROSSING_WEIGHT = 10;
/** DynFilter holds a change back for no longer than this, since a change that is so rare costs next to nothing. */
const LONGEST_THINNED_MS = 2000;
/** Allows for floating-point error, since times are sums of fractions. */
const ROUNDING_MS = 1e-2;
/**
 * Rows that change at least once in so many ticks form tiers: those with the same ratio are due in the same ticks, at the
 * multiples of their interval. Their moves then lie side by side, in memory and on the wire, which makes them cheaper in both.
 */
const EVERY_TICK = 1.2;
/** Watches take turns at the ticks on which their tiers fall, so that the broker's traffic stays even. */
const PHASES = 60;

/**
 * Decides when each change of one watch is due. Three things may hold a change back: the row's relevance (by the method
 * of the A3 paper), DynFilter's quota, and the watch's budget. On a slow link, so may the node's. The longest delay applies. No change is dropped: the
 * row's latest value is sent when it is due.
 */
export class Pacer implements Stage {
  isWaiting = false;
  readonly #pacing: Pacing;
  readonly #watch: BrokerWatch;
  readonly #relevance: Relevance;
  readonly #pace: Pace | undefined;
  readonly #budget: Budget | undefined;
  readonly #grid: CellGrid | undefined;
  /** True if the watch's axes are x and y, so that coordinates can be read straight from the table. */
  readonly #isOnPose: boolean;
  readonly #isGraded: boolean;
  readonly #phase: number;
  #chosenBytes = 0;

  constructor(pacing: Pacing, watch: BrokerWatch, policy: TopicPolicy | undefined, grid: CellGrid | undefined) {
    const { area, stage } = watch;
    const { pace } = area.spec;
    const [relevance, budget] = stage instanceof Pacer ? [stage.#relevance, stage.#budget] : [];
    const bytesPerSecond = pace?.maxBytesPerSecond;
    this.#pacing = pacing;
    this.#phase = stage instanceof Pacer ? stage.#phase : pacing.count++ % PHASES;
    this.#watch = watch;
    const walls = area.spec.throughWalls ? undefined : policy?.walls;
    this.#relevance = new Relevance(area, walls, policy?.radiansPerHeading ?? 1, relevance);
    this.#pace = pace;
    this.#grid = grid;
    this.#isOnPose = policy !== undefined && area.axes[0] === 'x' && area.axes[1] === 'y';
    this.#isGraded = pace !== undefined && (pace.attenuates || pace.fov !== undefined);
    // An updated watch keeps its budget, or a view could refill the budget by updating itself.
    this.#budget = bytesPerSecond === undefined ? undefined : (budget ?? new Budget(bytesPerSecond));
    if (this.#budget) this.#budget.bytesPerSecond = bytesPerSecond as number;
  }

  aim(followed: Row | undefined): boolean {
    return this.#relevance.aim(followed);
  }

  prefetch(): number {
    return this.#relevance.x + this.#relevance.margin + (this.#pace?.intervalMs ?? 0);
  }

  cull(found: SearchResult, slots: Slots): void {
    const { maxItems } = this.#watch.area.spec;
    const rows = this.#pacing.stream.table.rows as readonly Row[];
    if (maxItems !== undefined) keepNearest(maxItems, found, this.#watch, this.#relevance, slots, rows);
  }

  pace(held: Int32Array, count: number, slots: Slots, out: FrameWriter): number {
    const { batch, stream, tickMs } = this.#pacing;
    const { sentAt } = slots.backlog;
    const budget = this.#budget;
    const bytes = budget?.fill(stream.timeMs, tickMs) ?? 0;
    if (this.#grid && !slots.idle) this.#allowIdleSlots(slots);
    this.#findDue(held, count, slots);
    if (budget) this.#rank(slots);
    if (budget && batch.trim(bytes, budget.largestChange, (slot) => sizeOfChange(slots, slot))) this.isWaiting = true;
    const { sharedStage } = this.#watch.owner;
    if (sharedStage instanceof LinkBudget) this.#offer(sharedStage, slots);
    const records = slots.updateAll(batch.slots, batch.count, out, batch.sizes);
    if (budget) noteSizes(slots, batch.sizes, batch.count);
    const isCounted = this.#grid !== undefined;
    this.#chosenBytes = 0;
    for (let i = 0; i < batch.count; i++) {
      const size = batch.sizes[i];
      sentAt[batch.slots[i]] = batch.times[i];
      if (isCounted && size > 0) batch.cells[i]?.count(batch.layers[i], size);
      if (batch.priorities[i] !== Number.POSITIVE_INFINITY) this.#chosenBytes += size;
    }
    return records;
  }

  spent(bytes: number): void {
    this.#budget?.spend(this.#chosenBytes, bytes);
  }

  #allowIdleSlots(slots: Slots): void {
    const { dynfilter } = this.#pacing;
    const memory = dynfilter?.isThinning && !slots.isVersion2 && this.#watch.quota;
    if (memory) slots.idle = new IdleSlots(dynfilter, memory);
  }

  /**
   * Fills the batch with the changes that are due. This loop runs for every row that a thinned watch holds, so it looks at no
   * more of a row than it must, and at no object.
   */
  #findDue(held: Int32Array, count: number, all: Slots): void {
    const { batch, stream, tickMs } = this.#pacing;
    const { baseRevs, timeMs: now } = stream;
    const { poses, revs, rows } = stream.table;
    const { gaps, changedAt } = stream.changeRates;
    const { rowIds, revs: sent, backlog } = all;
    const { sentAt } = backlog;
    const { followed, area, owner } = this.#watch;
    const relevance = this.#relevance;
    const { shown } = relevance;
    const followedId = followed?.isVisible ? followed.id : -1;
    const hasBudget = this.#budget !== undefined || owner.sharedStage !== undefined;
    const isOnPose = this.#isOnPose;
    const isGraded = this.#isGraded;
    const normalMs = Math.max(this.#pace?.intervalMs ?? 0, isGraded ? tickMs : 0);
    const longestMs = this.#pace?.maxIntervalMs ?? 0;
    const attenuates = this.#pace?.attenuates === true;
    const grid = this.#grid?.inUse(rows.length);
    const phaseMs = this.#phase * tickMs;
    const ownColumn = grid ? Math.floor(relevance.x / grid.side) : 0;
    const ownRow = grid ? Math.floor(relevance.y / grid.side) : 0;
    batch.reset(count);
    const { slots, cells, layers, times, priorities } = batch;
    let due = 0;
    let isWaiting = false;
    for (let i = 0; i < count; i++) {
      const slot = held[i];
      const id = rowIds[slot];
      const have = sent[slot];
      if (have === revs[id]) continue;
      const x = isOnPose ? poses[4 * id] : area.coordinate(rows[id], 0);
      const y = isOnPose ? poses[4 * id + 1] : area.coordinate(rows[id], 1);
      const waitedMs = now - sentAt[slot] + ROUNDING_MS;
      // A3 divides the normal interval by the relevance; DynFilter keeps a share of the object's own rate.
      let intervalMs = normalMs;
      if (isGraded && waitedMs >= Math.min(normalMs, longestMs))
        intervalMs = Math.min(longestMs, normalMs / relevance.at(x, y, attenuates));
      let layer = 0;
      if (grid) {
        const { places, outermostLayer } = grid;
        const at = Place.Stride * id;
        if (places[at + Place.TimeMs] !== now) grid.place(id, x, y, now);
        // No grid of squares fits a sphere, so there a layer is a ring round the viewer, as wide as a cell.
        const rings = grid.isOnGlobe
          ? Math.floor(area.distance(relevance.x, relevance.y, x, y) / grid.side)
          : Math.max(Math.abs(places[at + Place.Column] - ownColumn), Math.abs(places[at + Place.Row] - ownRow));
        layer = rings < outermostLayer ? rings | 0 : rings >= 0 ? outermostLayer : 0;
        let kept =
          layer === 0 ? 1 : layer === outermostLayer ? places[at + Place.Kept] : (grid.cellOf[id] as Cell).kept[layer];
        // Requests and replies cannot be thinned, so what a padded watch brings and its view does not show gives way for them.
        if (shown && kept < 1 && relevance.gradeAtNode(shown, x, y) === Grade.Outside) kept **= 4;
        if (kept < 1) {
          const gapMs = gaps[id];
          const isTiered = gapMs > 0 && gapMs < EVERY_TICK * tickMs;
          const thinnedMs = Math.min((isTiered ? tickMs : gapMs) / kept, LONGEST_THINNED_MS);
          const sentMs = sentAt[slot] + phaseMs;
          const untilTierMs = thinnedMs * Math.floor((sentMs + ROUNDING_MS) / thinnedMs + 1) - sentMs;
          intervalMs = Math.max(intervalMs, isTiered ? untilTierMs : thinnedMs);
        }
      }
      const lateMs = waitedMs - intervalMs;
      let isDue = lateMs >= 0;
      let timeMs = now;
      if (isDue) {
        // If the row is about to change again, wait for that, so that the pose which is sent is as new as the tick that
        // carries it.
        const gapMs = gaps[id];
        const isSteady = gapMs < intervalMs;
        const ageMs = now - changedAt[id];
        isDue = !(isSteady && ageMs > 0 && ageMs < gapMs + tickMs / 2);
        // Counting from when the change was due keeps a rate that is no multiple of the tick. After a pause that would
        // cause a burst, so then the count starts from now.
        if (isDue && lateMs < (isSteady ? Math.max(tickMs, gapMs) : tickMs)) timeMs = now - lateMs + ROUNDING_MS;
      }
      let isForced = id === followedId;
      if ((!isDue && !isForced) || hasBudget) {
        if (have === baseRevs[id]) all.keepBaseline(slot);
        if (shown) isForced ||= this.#crosses(backlog, slot, have, x, y);
      }
      if (!isDue && !isForced) {
        isWaiting = true;
        continue;
      }
      slots[due] = slot;
      layers[due] = layer;
      if (grid) cells[due] = grid.cellOf[id];
      times[due] = timeMs;
      priorities[due++] = isForced ? Number.POSITIVE_INFINITY : 1;
    }
    this.isWaiting = isWaiting;
    batch.count = due;
  }

  /** Hands the batch to the node's budget, except for the change of the state that the watch follows. */
  #offer(link: LinkBudget, all: Slots): void {
    const { batch, stream } = this.#pacing;
    const { slots, times, priorities, cells, layers, count } = batch;
    const { area, followed } = this.#watch;
    const { sentAt } = all.backlog;
    const { x, y, reach } = viewpointOf(this.#watch);
    batch.count = 0;
    for (let i = 0; i < count; i++) {
      const [slot, row] = [slots[i], all.rowAt(slots[i])];
      const cell = this.#grid && cells[i];
      if (row === followed) {
        const to = batch.count++;
        [slots[to], times[to], priorities[to], cells[to], layers[to]] = [
          slot,
          times[i],
          priorities[i],
          cell,
          layers[i],
        ];
        continue;
      }
      const isCrossing = priorities[i] === Number.POSITIVE_INFINITY;
      const farness = Math.min(1, area.distance(x, y, area.coordinate(row, 0), area.coordinate(row, 1)) / reach) || 0;
      const weight = (isCrossing ? CROSSING_WEIGHT : 1) / (1 + farness * (1 / LEAST_WEIGHT - 1));
      const priority = weight * Math.max(0, stream.timeMs - sentAt[slot]);
      all.keepBaseline(slot);
      link.offer(slot, { priority, timeMs: times[i], cell, layer: layers[i], budget: this.#budget });
      this.isWaiting = true;
    }
  }

  /** Gives each change its priority under a budget: its relevance, times how long it has waited. */
  #rank(all: Slots): void {
    const { batch, stream } = this.#pacing;
    const { slots, priorities, count } = batch;
    const { area } = this.#watch;
    for (let i = 0; i < count; i++) {
      if (priorities[i] !== 1) continue;
      const row = all.rowAt(slots[i]);
      const relevance = area.hasFocus ? this.#relevance.at(area.coordinate(row, 0), area.coordinate(row, 1), true) : 1;
      priorities[i] = Math.max(LEAST_WEIGHT, relevance) * (stream.timeMs - all.backlog.sentAt[slots[i]]);
    }
  }

  /**
   * Whether a change takes an object into or out of the view of a node that trims its own view. The node sees that as
   * an enter or a leave, so it is not held back.
   */
  #crosses(backlog: Backlog, slot: number, rev: number, x: number, y: number): boolean {
    const relevance = this.#relevance;
    const shown = relevance.shown as Shown;
    const { baselines } = backlog;
    const at = backlog.find(slot, rev);
    return (
      at < 0 || relevance.gradeAtNode(shown, x, y) !== relevance.gradeAtNode(shown, baselines[at], baselines[at + 1])
    );
  }
}
