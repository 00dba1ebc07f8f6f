import type { Pace } from '../../protocol/pace.js';
import type { FrameWriter } from '../../protocol/records.js';
import { HEADING_STEP } from '../../protocol/units.js';
import type { CellGrid } from '../dynfilter/cell.js';
import type { Backlog } from '../state/backlog.js';
import type { TopicPolicy } from '../state/gate.js';
import type { Row } from '../state/row.js';
import type { Slots } from '../state/slots.js';
import type { Stage } from '../state/stage.js';
import type { Stream } from '../state/stream.js';
import type { Findings, Watch } from '../state/watch.js';
import type { Batch } from './batch.js';
import { Budget, MOVE_BYTES } from './budget.js';
import { Lens } from './lens.js';
import { keepNearest } from './nearest.js';

/** What all the pacers of one broker share. */
export interface Pacing {
  readonly stream: Stream;
  readonly tickMs: number;
  readonly batch: Batch;
}

/** Under a budget, the least relevant still gain priority at this share of the most relevant's rate. */
const LEAST_WEIGHT = 0.1;
/** Holding a rare change back for longer saves next to nothing. */
const LONGEST_THINNED_MS = 2000;
/** Times are sums of fractions. */
const ROUNDING_MS = 1e-3;

/**
 * Decides when each change of one watch is due. A3, DynFilter and the budget each may hold a change back, so the slowest
 * wins; none drops it, and the latest value goes when it is due.
 */
export class Pacer implements Stage {
  isWaiting = false;
  readonly #pacing: Pacing;
  readonly #watch: Watch;
  readonly #lens: Lens;
  readonly #pace: Pace | undefined;
  readonly #budget: Budget | undefined;
  readonly #grid: CellGrid | undefined;
  /** The axes are x and y, so they can be read straight from the table. */
  readonly #isOnLanes: boolean;
  readonly #isGraded: boolean;
  #chosenBytes = 0;

  constructor(pacing: Pacing, watch: Watch, policy: TopicPolicy | undefined, grid: CellGrid | undefined) {
    const { area, stage } = watch;
    const { pace } = area.spec;
    const [lens, budget] = stage instanceof Pacer ? [stage.#lens, stage.#budget] : [];
    const bytesPerSecond = pace?.maxBytesPerSecond;
    this.#pacing = pacing;
    this.#watch = watch;
    this.#lens = new Lens(area, policy?.walls, policy ? HEADING_STEP : 1, lens);
    this.#pace = pace;
    this.#grid = grid;
    this.#isOnLanes = policy !== undefined && area.axes[0] === 'x' && area.axes[1] === 'y';
    this.#isGraded = pace !== undefined && (pace.attenuates || pace.fov !== undefined);
    // The same bucket, or a view could refill it by updating itself.
    this.#budget = bytesPerSecond === undefined ? undefined : (budget ?? new Budget(bytesPerSecond));
    if (this.#budget) this.#budget.bytesPerSecond = bytesPerSecond as number;
  }

  aim(followed: Row | undefined): boolean {
    return this.#lens.aim(followed);
  }

  cull(found: Findings, slots: Slots): void {
    const { maxItems } = this.#watch.area.spec;
    const rows = this.#pacing.stream.table.rows as readonly Row[];
    if (maxItems !== undefined) keepNearest(maxItems, found, this.#watch, this.#lens, slots, rows);
  }

  pace(held: Int32Array, count: number, slots: Slots, out: FrameWriter): number {
    const { batch, stream, tickMs } = this.#pacing;
    const { sentAt } = slots.backlog;
    const budget = this.#budget;
    const bytes = budget?.fill(stream.timeMs, tickMs) ?? 0;
    this.#gather(held, count, slots);
    if (budget && batch.trim(bytes, budget.largestChange, (slot) => sizeOfChange(slots, slot))) this.isWaiting = true;
    const records = slots.updateAll(batch.slots, batch.count, out, batch.sizes);
    this.#chosenBytes = 0;
    for (let i = 0; i < batch.count; i++) {
      const size = batch.sizes[i];
      sentAt[batch.slots[i]] = batch.times[i];
      if (size > 0) batch.cells[i]?.count(batch.layers[i], size);
      if (batch.priorities[i] !== Number.POSITIVE_INFINITY) this.#chosenBytes += size;
    }
    return records;
  }

  spent(bytes: number): void {
    this.#budget?.spend(this.#chosenBytes, bytes);
  }

  /** Fills the batch with the changes that are due. */
  #gather(held: Int32Array, count: number, slots: Slots): void {
    const { batch, stream, tickMs } = this.#pacing;
    const { table, timeMs: now, cadence } = stream;
    const { poses, revs } = table;
    const { rowIds, revs: sent, backlog } = slots;
    const { area, followed } = this.#watch;
    const lens = this.#lens;
    const grid = this.#grid;
    const followedId = followed?.isVisible ? followed.id : -1;
    grid?.lookFrom(lens.x, lens.y);
    batch.reset(count);
    this.isWaiting = false;
    for (let i = 0; i < count; i++) {
      const slot = held[i];
      const id = rowIds[slot];
      if (sent[slot] === revs[id]) continue;
      const x = this.#isOnLanes ? poses[4 * id] : area.coordinate(table.rows[id], 0);
      const y = this.#isOnLanes ? poses[4 * id + 1] : area.coordinate(table.rows[id], 1);
      const gapMs = cadence.gaps[id];
      const cell = grid?.cellAt(x, y, id);
      const layer = grid ? grid.layer : 0;
      const kept = cell ? cell.kept[layer] : 1;
      const intervalMs = Math.max(this.#intervalAt(x, y), kept < 1 ? Math.min(gapMs / kept, LONGEST_THINNED_MS) : 0);
      const lateMs = now - backlog.sentAt[slot] - intervalMs + ROUNDING_MS;
      // A change that is about to come is waited for, so that a pose is as new as the tick that carries it.
      const isSteady = gapMs < intervalMs;
      const ageMs = now - cadence.changedAt[id];
      const isDue = lateMs >= 0 && !(isSteady && ageMs > 0 && ageMs < gapMs + tickMs / 2);
      let isForced = id === followedId;
      if (!isDue || this.#budget) {
        slots.keepBaseline(slot);
        isForced ||= this.#crosses(backlog, slot, sent[slot], x, y);
      }
      if (!isDue && !isForced) {
        this.isWaiting = true;
        continue;
      }
      const at = batch.count++;
      batch.slots[at] = slot;
      // Counting from when it was due keeps the rate that was asked for between ticks. After a pause, it would burst.
      batch.times[at] =
        isDue && lateMs < (isSteady ? Math.max(tickMs, gapMs) : tickMs) ? now - lateMs + ROUNDING_MS : now;
      batch.cells[at] = cell;
      batch.layers[at] = layer;
      if (!this.#budget) continue;
      const weight = Math.max(LEAST_WEIGHT, area.hasFocus ? lens.relevance(x, y, true) : 1);
      batch.priorities[at] = isForced ? Number.POSITIVE_INFINITY : weight * (now - backlog.sentAt[slot]);
    }
  }

  /** A3: the normal interval divided by the relevance. */
  #intervalAt(x: number, y: number): number {
    const pace = this.#pace;
    if (!pace || !this.#isGraded) return pace ? pace.intervalMs : 0;
    const normalMs = Math.max(pace.intervalMs, this.#pacing.tickMs);
    return Math.min(pace.maxIntervalMs, normalMs / this.#lens.relevance(x, y, pace.attenuates));
  }

  /** Where the node trims, a change that takes an object into or out of its view is an enter or a leave. */
  #crosses({ poses, revs }: Backlog, slot: number, rev: number, x: number, y: number): boolean {
    const lens = this.#lens;
    const { shown } = lens;
    if (!shown) return false;
    return (
      revs[slot] !== rev ||
      lens.gradeAtNode(shown, x, y) !== lens.gradeAtNode(shown, poses[4 * slot], poses[4 * slot + 1])
    );
  }
}

function sizeOfChange(slots: Slots, slot: number): number {
  const row = slots.rowAt(slot);
  const fields = row.changedSince(slots.revs[slot]);
  return MOVE_BYTES + (fields ? fields.reduce((sum, { bytes }) => sum + bytes.length, 0) : row.fields.bytes);
}
