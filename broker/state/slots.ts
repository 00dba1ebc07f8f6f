// A receiver's slots: the small numbers that name rows on its connection.

import { withRoom } from '../../base/arrays.js';
import { invariant, isChecking } from '../../base/invariant.js';
import { Writer } from '../../protocol/codec/bytes.js';
import { type Peer, writePeer } from '../../protocol/pubsub/events.js';
import { Audience, type Field } from '../../protocol/pubsub/fields.js';
import { writePublisher } from '../../protocol/pubsub/publishers.js';
import {
  type FrameWriter,
  foundStep,
  Head,
  Kind,
  markSameAttrs,
  NO_FIELDS,
  Other,
  OUTDATED,
  writeDelta,
  writeWhole,
} from '../../protocol/pubsub/records.js';
import { Predictor } from '../../protocol/pubsub/steps.js';
import { Backlog, Baseline } from './backlog.js';
import { CensoredSlots, isSameProjection, type StateCensor } from './censored-slots.js';
import type { IdleSlots } from './idle-slots.js';
import type { Row } from './row.js';
import {
  ATTRS,
  areSameAttrs,
  FOR_ANY_NODE,
  FOR_BOUND_NODE,
  FOR_PEERS,
  type Projection,
  type RowFields,
} from './row-fields.js';
import { Shape, type Stream } from './stream.js';
import { Union } from './unions.js';

export type { Projection };

/** The processor finds by itself that longer arrays are read in order. */
const PREFETCHED_SLOTS = 64;

/** Up to this many bytes are copied faster one by one than through a view. */
const SHORT_BODY_BYTES = 48;

const body = new Writer();

function copyInto(out: Writer, source: Uint8Array, start: number, count: number): void {
  if (count > SHORT_BODY_BYTES) return void out.raw(source.subarray(start, start + count));
  out.reserve(count);
  const { bytes, length } = out;
  for (let i = 0; i < count; i++) bytes[length + i] = source[start + i];
  out.length += count;
}

/**
 * The rows that one receiver holds, and the writer of the records that open, update and drop them. `StateTable`
 * explains the arrays.
 */
export class Slots {
  rowIds = new Int32Array(16);
  revs = new Float64Array(16);
  /** How many watches hold each slot. */
  uses = new Int32Array(16);
  /** Called with a slot whose row changed only in ways that this receiver is not sent. */
  onPassedOver: ((slot: number) => void) | undefined;
  /** Set once DynFilter has thinned the receiver, which is then a node. */
  idle: IdleSlots | undefined;
  readonly predictor = new Predictor();
  /** True for a node of an earlier release. Its records must go to a `FrameWriterV2`. */
  readonly isVersion2: boolean;
  readonly #stream: Stream;
  readonly #byRow = new Map<number, number>();
  /** Has every slot that may be sent less than all its data: by its watches' choice, or as it is censored. */
  #projections: Map<number, Projection> | undefined;
  #censored: CensoredSlots | undefined;
  readonly #free: number[] = [];
  readonly #nodeId: string | undefined;
  /** Slots whose rows are bound to the node with `#nodeId`, which is sent their private fields. */
  #bound: Set<number> | undefined;
  #backlog: Backlog | undefined;
  /** Those of the last row that was opened for a node, which the next may leave out. */
  #lastFrom: Peer | undefined;
  #lastAttrs: RowFields['attrList'];

  constructor(stream: Stream, nodeId: string | undefined, isVersion2: boolean) {
    this.isVersion2 = isVersion2;
    this.#nodeId = nodeId;
    this.#stream = stream;
  }

  get size(): number {
    return this.#byRow.size;
  }

  get inUse(): Iterable<number> {
    return this.#byRow.values();
  }

  /** Made when a change is first paced, since most receivers never need it. */
  get backlog(): Backlog {
    if (!this.#backlog) {
      this.#backlog = new Backlog();
      for (const slot of this.#byRow.values()) this.#backlog.open(slot, 0);
    }
    return this.#backlog;
  }

  /**
   * Before a change is held back, saves the pose that the receiver has, since the stream forgets that pose when this
   * tick ends.
   */
  keepBaseline(slot: number): void {
    const { baseRevs, basePoses, changeRates, timeMs } = this.#stream;
    const id = this.rowIds[slot];
    if (this.revs[slot] !== baseRevs[id]) return;
    const { baselines } = this.backlog;
    const at = Baseline.Stride * slot;
    for (let c = 0; c < 4; c++) baselines[at + c] = basePoses[4 * id + c];
    baselines[at + Baseline.Rev] = baseRevs[id];
    baselines[at + Baseline.TimeMs] = timeMs - changeRates.gaps[id];
  }

  prefetch(): number {
    const { rowIds, revs, predictor } = this;
    const backlog = this.#backlog;
    let sum = backlog ? backlog.baselines[0] + (predictor.times?.[0] ?? 0) : 0;
    // A cache line holds eight revisions.
    for (let slot = 0; slot < Math.min(revs.length, PREFETCHED_SLOTS); slot += 8)
      sum += rowIds[slot] + revs[slot] + (backlog ? backlog.sentAt[slot] : predictor.steps[4 * slot]);
    return sum;
  }

  of(row: Row): number | undefined {
    return this.#byRow.get(row.id);
  }

  rowAt(slot: number): Row {
    return this.#stream.table.rows[this.rowIds[slot]] as Row;
  }

  projectionAt(slot: number): Projection {
    return this.#projections?.get(slot);
  }

  /** Applies a node's latest grants. Its watches must be woken, since rows may have to be sent again. */
  censorWith(censor: StateCensor): void {
    if (this.#censored) this.#censored.replace(censor);
    else if (censor.isInUse) this.#censored = new CensoredSlots(censor);
    else return;
    for (const slot of this.inUse) {
      this.#censored.add(slot, this.rowAt(slot));
      this.#setProjection(slot, this.projectionAt(slot));
    }
  }

  /** Gives a row a slot. Peers are also told its topic and rank, which a node has no need of. */
  open(row: Row, projection: Projection, isForPeer: boolean, out: FrameWriter): number {
    const own = this.idle?.takeOwn(row);
    const slot = own ?? this.#emptySlot(out);
    this.rowIds = withRoom(this.rowIds, slot + 1);
    this.revs = withRoom(this.revs, slot + 1);
    this.uses = withRoom(this.uses, slot + 1);
    if (isChecking) {
      invariant(row.isVisible && !this.#byRow.has(row.id), 'a slot is opened for a visible row that has none');
      invariant(this.uses[slot] === 0, 'no watch holds a free slot');
    }
    this.rowIds[slot] = row.id;
    this.#byRow.set(row.id, slot);
    this.#censored?.add(slot, row);
    this.#setProjection(slot, projection);
    row.slots++;
    row.refCount++;
    if (own !== undefined) {
      this.#resume(slot, row, out);
      return slot;
    }
    this.#backlog?.open(slot, this.#stream.timeMs);
    this.predictor.open(slot);
    out.other(slot, Other.Open);
    if (isForPeer) out.text(row.topic).uint(row.epoch).uint(row.incarnation);
    const { from, fields } = row;
    const mayOmit = !isForPeer && !this.isVersion2;
    out.text(row.key);
    if (mayOmit) writePublisher(out, from, this.#lastFrom);
    else writePeer(out, from);
    out.uint(row.serial);
    this.#writeWhole(slot, row, out, mayOmit && areSameAttrs(fields.attrList, this.#lastAttrs));
    this.#lastFrom = from;
    this.#lastAttrs = fields.attrList;
    return slot;
  }

  #emptySlot(out: FrameWriter): number {
    const spare = this.idle?.takeSpare(this.#byRow.size);
    if (spare !== undefined) out.other(spare, Other.Drop).reason('out-of-view');
    return spare ?? this.#free.pop() ?? this.#byRow.size + (this.idle?.size ?? 0);
  }

  /** An idle slot still has its revision, baseline and last step, so its row is only a change that was held back for long. */
  #resume(slot: number, row: Row, out: FrameWriter): void {
    this.backlog.sentAt[slot] = this.#stream.timeMs;
    if (this.#hasAllData(slot, row)) this.update(slot, out);
    else this.#writeWhole(slot, row, out.head(slot, Kind.Change));
  }

  /** Lets go of a slot's row. The receiver is told so, unless the slot is left idle. */
  drop(slot: number, isForPeer: boolean, out: FrameWriter): void {
    const row = this.rowAt(slot);
    if (isChecking) invariant(this.#byRow.get(row?.id) === slot, 'a slot that is dropped is open');
    if (this.idle && this.#hasAllData(slot, row) && this.idle.keep(row, slot)) this.keepBaseline(slot);
    else {
      out.other(slot, Other.Drop);
      if (isForPeer && row.isOutdated) out.byte(OUTDATED);
      else out.reason(row.leaveReason);
      this.#free.push(slot);
    }
    this.#byRow.delete(row.id);
    this.#censored?.delete(slot);
    this.#setProjection(slot, undefined);
    this.#bound?.delete(slot);
    this.#release(row);
  }

  /** Sends the row whole if the choice of its data is a new one. The slot lets go of its former set in any case. */
  project(slot: number, projection: Projection, out: FrameWriter): void {
    const before = this.projectionAt(slot);
    if (projection === before) return;
    this.#setProjection(slot, projection);
    if (isSameProjection(projection, before)) return;
    this.#writeWhole(slot, this.rowAt(slot), out.head(slot, Kind.Change));
  }

  /** Whether the receiver lacks a change to the row in a slot. */
  isBehind(slot: number): boolean {
    return this.revs[slot] !== this.#stream.table.revs[this.rowIds[slot]];
  }

  /** Writes the last value of the state in a slot, which must then be dropped. `last` is its row's `lastCopy`. */
  writeLast(slot: number, last: Row, out: FrameWriter): boolean {
    if (last === this.rowAt(slot)) return this.update(slot, out);
    this.#writeWhole(slot, last, out.head(slot, Kind.Change));
    return true;
  }

  /**
   * Brings the first `count` of `slots` up to date, and returns how many records that took. `sizes` is given the length
   * of each record.
   *
   * This loop runs once for every update that is delivered, so it allocates nothing. It is `FrameWriter.move` written out
   * for the usual case: a receiver that is exactly one tick behind, and a step in x and y that is much like the last.
   */
  updateAll(slots: Int32Array, count: number, out: FrameWriter, sizes?: Int32Array): number {
    const { rowIds, revs: sent, predictor } = this;
    const { flatFrom, steps, table } = this.#stream;
    const { revs } = table;
    const predicted = predictor.steps;
    const { times } = predictor;
    const isPlain = !this.isVersion2;
    let records = 0;
    out.reserve(count);
    let { bytes, length, nextSlot } = out;
    for (let i = 0; i < count; i++) {
      const slot = slots[i];
      const id = rowIds[slot];
      const have = sent[slot];
      if (have === flatFrom[id] && isPlain && !(times !== undefined && times[2 * slot + 1] > 0)) {
        const at = 4 * slot;
        const dx = steps[4 * id];
        const dy = steps[4 * id + 1];
        const x = dx - predicted[at] + Head.Reach;
        const y = dy - predicted[at + 1] + Head.Reach;
        const gap = slot - nextSlot;
        const wasFlat = (predicted[at + 2] | predicted[at + 3]) === 0;
        if (wasFlat && x >>> 0 < Head.Side && y >>> 0 < Head.Side && gap >>> 0 < Head.ShortGaps) {
          bytes[length++] = Head.LastShort - Head.Side * (Head.Side * gap + y) - x;
          nextSlot = slot + 1;
          predicted[at] = dx;
          predicted[at + 1] = dy;
          sent[slot] = revs[id];
          if (sizes) sizes[i] = 1;
          records++;
          continue;
        }
      } else if (have === revs[id]) {
        if (sizes) sizes[i] = 0;
        continue;
      }
      out.length = length;
      out.nextSlot = nextSlot;
      if (this.update(slot, out)) records++;
      if (sizes) sizes[i] = out.length - length;
      out.reserve(count - i);
      ({ bytes, length, nextSlot } = out);
    }
    out.length = length;
    out.nextSlot = nextSlot;
    return records;
  }

  /**
   * Updates the rows that are bound to the node, and must be called before any other update in a tick. Those rows have
   * private fields, so they cannot use the shared bytes. They are never thinned. Nor are rows of which the node's
   * grants now show other data, which are sent whole.
   */
  updateBound(out: FrameWriter): number {
    let records = 0;
    if (this.#bound)
      for (const slot of this.#bound) if (this.rowAt(slot).isVisible && this.update(slot, out)) records++;
    if (this.#censored)
      for (const slot of this.#censored.outdated(this)) {
        this.#writeWhole(slot, this.rowAt(slot), out.head(slot, Kind.Change));
        records++;
      }
    return records;
  }

  /** Brings one slot up to date, and returns whether that took a record. */
  update(slot: number, out: FrameWriter): boolean {
    const { table, basePoses, baseRevs, shapes, starts, steps, bodies } = this.#stream;
    const id = this.rowIds[slot];
    const have = this.revs[slot];
    if (have === table.revs[id]) return false;
    this.revs[slot] = table.revs[id];
    const isInStep = have === baseRevs[id];
    const shape = isInStep && !this.#bound?.has(slot) ? shapes[id] & 3 : Shape.None;
    if (shape === Shape.Move) {
      this.#move(slot, steps, 4 * id, 0, out);
      return true;
    }
    // A receiver that is sent only some properties can share the stream's moves, but not its other changes.
    if (shape >= Shape.Change && !this.#projections?.has(slot) && !(shape === Shape.Patch && this.isVersion2)) {
      copyInto(out.head(slot, Kind.Change), bodies.bytes, starts[id], shapes[id] >> 2);
      return true;
    }
    let sent = NO_FIELDS;
    if (have < table.changeRevs[id]) {
      const row = this.rowAt(slot);
      const fields = row.changedSince(have, !this.isVersion2 && this.#censored?.mayPatch(slot, row) !== false);
      if (!fields) {
        this.#writeWhole(slot, row, out.head(slot, Kind.Change));
        return true;
      }
      sent = this.#projected(slot, row, fields);
    }
    const heldAt = this.#backlog?.find(slot, have) ?? -1;
    const baselines = heldAt >= 0 ? this.backlog.baselines : isInStep ? basePoses : undefined;
    const kind = writeDelta(body.reset(), table.poses, baselines, 4 * id, sent, heldAt >= 0 ? heldAt : 4 * id);
    if (kind === Kind.Change) out.head(slot, kind).raw(body.written());
    else if (kind !== Kind.Move) this.onPassedOver?.(slot);
    else if (heldAt < 0) this.#move(slot, foundStep, 0, 0, out);
    else this.#move(slot, foundStep, 0, this.#stream.timeMs - this.backlog.baselines[heldAt + Baseline.TimeMs], out);
    return kind >= 0;
  }

  /**
   * Writes a move, and has the slot's later steps scaled by time or not, whichever would have predicted this one.
   * `heldMs` is how long a step took that was held back, and otherwise 0.
   */
  #move(slot: number, steps: Int16Array, from: number, heldMs: number, out: FrameWriter): void {
    const { predictor } = this;
    const spanMs = predictor.times?.[2 * slot + 1] ?? 0;
    const last = predictor.steps;
    let miss = 0;
    for (let c = 0; c < 2; c++) miss = Math.max(miss, Math.abs(steps[from + c] - last[4 * slot + c]));
    const isLikeLast = miss <= Head.Reach;
    const start = out.length;
    out.move(slot, predictor, steps, from);
    if (this.isVersion2 || (out.length - start <= 2 && out.bytes[start] > Head.Skip)) return;
    const isScaled = spanMs > 0;
    if (isScaled ? !isLikeLast || spanMs === predictor.times?.[2 * slot + 1] : isLikeLast || heldMs < 1) return;
    const scaleMs = isScaled ? 0 : Math.round(heldMs);
    out.other(slot, Other.Scale).uint(scaleMs);
    predictor.scale(slot, scaleMs);
  }

  /** Releases every row, and writes no records. */
  clear(): void {
    for (const slot of this.#byRow.values()) this.#release(this.rowAt(slot));
    this.#byRow.clear();
    for (const projection of this.#projections?.values() ?? []) if (projection instanceof Union) projection.release();
    this.#projections = this.#bound = this.#lastFrom = this.#lastAttrs = this.predictor.times = undefined;
    this.idle?.clear();
    this.#censored?.clear();
    this.#free.length = 0;
    this.uses.fill(0);
  }

  #writeWhole(slot: number, row: Row, out: FrameWriter, hasSameAttrs = false): void {
    const { table } = this.#stream;
    this.revs[slot] = table.revs[row.id];
    const isBound = this.#isBound(row);
    if (isBound) this.#bound = (this.#bound ?? new Set()).add(slot);
    else this.#bound?.delete(slot);
    const audiences = this.#stream.isForPeers ? FOR_PEERS : isBound ? FOR_BOUND_NODE : FOR_ANY_NODE;
    const start = out.length;
    writeWhole(out, table.poses, 4 * row.id, NO_FIELDS);
    if (hasSameAttrs) markSameAttrs(out, start);
    row.fields.write(out, start, hasSameAttrs ? audiences & ~ATTRS : audiences, this.#sentOf(slot, row, true));
  }

  #setProjection(slot: number, projection: Projection): void {
    const before = this.projectionAt(slot);
    if (projection instanceof Union) projection.uses++;
    if (before instanceof Union) before.release();
    if (projection || this.#censored?.has(slot))
      this.#projections = (this.#projections ?? new Map()).set(slot, projection);
    else this.#projections?.delete(slot);
  }

  #sentOf(slot: number, row: Row, isWhole: boolean): Projection {
    const wanted = this.#projections?.get(slot);
    return this.#censored ? this.#censored.narrow(slot, row, wanted, isWhole) : wanted;
  }

  #projected(slot: number, row: Row, fields: readonly Field[]): readonly Field[] {
    const projection = this.#sentOf(slot, row, false);
    const isWanted = ({ audience, name }: Field): boolean => audience !== Audience.Everyone || !!projection?.has(name);
    return this.#stream.audible(projection ? fields.filter(isWanted) : fields, this.#isBound(row));
  }

  /**
   * Whether the receiver has, and is to have, just the data that any other would, and lacks at most the row's pose and new values
   * of attributes. Any other difference could tell it of the time when the row was out of its view.
   */
  #hasAllData(slot: number, row: Row): boolean {
    if (this.#projections?.has(slot) || this.#bound?.has(slot) || this.#isBound(row)) return false;
    const missed = row.changedSince(this.revs[slot], false);
    return missed !== undefined && !this.#stream.audible(missed).some(({ isData, isRemoved }) => isData || isRemoved);
  }

  #isBound({ boundTo }: Row): boolean {
    return boundTo !== undefined && boundTo === this.#nodeId;
  }

  #release(row: Row): void {
    row.slots--;
    this.#stream.table.release(row);
  }
}
