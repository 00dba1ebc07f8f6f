import { type Reader, unzigzag, Writer, zigzag } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import { isWhole, readNumber, writeScalar } from '../codec/scalars.js';
import type { Limits } from '../limits.js';
import { type Field, readField } from './fields.js';

/*
 * States travel as a run of records on every hop: node to broker, broker to peer, broker to node. The sender gives each
 * state a slot, a small number private to that connection. A record starts with the varint
 *
 *     1 + 4 * zigzag(slot - previous slot - 1) + kind
 *
 * and 0 ends the run. Senders go through their slots in order, so the head is nearly always one byte.
 */
export const enum Kind {
  /** A step in x and y. */
  Move = 0,
  /** A step, and a change of heading. */
  Turn = 1,
  /** Any other change of pose or fields. */
  Change = 2,
  /** Something happens to the slot itself. */
  Other = 3,
}

/**
 * The byte after a head of kind Other: a state gets the slot or gives it up, enters or leaves one of the receiver's
 * watches, or has just been sent its last change.
 */
export const enum Other {
  Open = 0,
  Drop = 1,
  Join = 2,
  Part = 3,
  Last = 4,
  Incarnation = 5,
}

export const LEAVE_REASONS = ['out-of-view', 'destroyed', 'unreachable'] as const;
export type LeaveReason = (typeof LEAVE_REASONS)[number];

/** In place of a reason, between brokers: a later copy of the state exists, so this one stays in view until that has come. */
export const OUTDATED = 3;

/** Numeric attributes with these names are a state's pose. They are kept and sent apart from its fields. */
export const POSE_COMPONENTS = ['x', 'y', 'heading', 'z'] as const;

/** Four numbers in the order of POSE_COMPONENTS; NaN where the state has no such number. */
export type PoseArray = ArrayLike<number>;

export function componentOf(name: string): number {
  return name === 'x' ? 0 : name === 'y' ? 1 : name === 'heading' ? 2 : name === 'z' ? 3 : -1;
}

/** The first byte of a change: bits 0 to 3 say which components of the pose follow. */
const enum Flag {
  Absolute = 16,
  Fields = 32,
  Whole = 64,
}

export interface Change {
  /** The fields replace all that the receiver has. */
  readonly isWhole: boolean;
  /** Whether `lanes` holds values or differences. */
  readonly isAbsolute: boolean;
  /** The components of the pose; `undefined` for one that did not change. */
  readonly lanes: readonly (number | undefined)[];
  readonly fields: readonly Field[];
}

export const NO_FIELDS: readonly Field[] = [];

/** Writes the body of a change that gives all of a state. */
export function writeWhole(writer: Writer, poses: PoseArray, at: number, fields: readonly Field[]): void {
  let mask = 0;
  for (let component = 0; component < 4; component++) if (!Number.isNaN(poses[at + component])) mask |= 1 << component;
  writeBody(writer, mask | Flag.Absolute | Flag.Whole, poses, at, fields);
}

/** Lets `count` fields follow the change that begins at `start`, which was written last and with none. */
export function beginFields(writer: Writer, start: number, count: number): void {
  if (count === 0) return;
  writer.bytes[start] |= Flag.Fields;
  writer.uint(count);
}

/** A step's two differences are woven bit by bit into one varint, so that a step four times as long costs one byte more. */
const MAX_STEP = 1 << 13;

function spread(bits: number): number {
  let wide = (bits | (bits << 8)) & 0x00ff00ff;
  wide = (wide | (wide << 4)) & 0x0f0f0f0f;
  wide = (wide | (wide << 2)) & 0x33333333;
  return (wide | (wide << 1)) & 0x55555555;
}

function gather(wide: number): number {
  let bits = wide & 0x55555555;
  bits = (bits | (bits >> 1)) & 0x33333333;
  bits = (bits | (bits >> 2)) & 0x0f0f0f0f;
  bits = (bits | (bits >> 4)) & 0x00ff00ff;
  return (bits | (bits >> 8)) & 0xffff;
}

/**
 * Writes the body of the shortest record that takes a receiver from the baseline at `from` to the pose at `at`, and returns
 * its kind; or writes nothing and returns -1 if nothing changed. With no baseline, every component is sent as it stands.
 */
export function writeDelta(
  writer: Writer,
  poses: PoseArray,
  baselines: PoseArray | undefined,
  at: number,
  fields: readonly Field[],
  from: number = at,
): number {
  if (baselines === undefined) {
    writeBody(writer, 15 | Flag.Absolute, poses, at, fields);
    return Kind.Change;
  }
  let mask = 0;
  let isExact = true;
  for (let component = 0; component < 4; component++) {
    const now = poses[at + component];
    const before = baselines[from + component];
    if (now === before || (Number.isNaN(now) && Number.isNaN(before))) continue;
    mask |= 1 << component;
    isExact &&= isWhole(now) && isWhole(before);
  }
  if (mask === 0 && fields.length === 0) return -1;
  const dx = mask & 1 ? poses[at] - baselines[from] : 0;
  const dy = mask & 2 ? poses[at + 1] - baselines[from + 1] : 0;
  if (isExact && mask < 8 && fields.length === 0 && Math.abs(dx) < MAX_STEP && Math.abs(dy) < MAX_STEP) {
    writer.uint(spread(zigzag(dx)) | (spread(zigzag(dy)) << 1));
    if (mask < 4) return Kind.Move;
    writer.int(poses[at + 2] - baselines[from + 2]);
    return Kind.Turn;
  }
  writeBody(writer, isExact ? mask : mask | Flag.Absolute, poses, at, fields, isExact ? baselines : undefined, from);
  return Kind.Change;
}

function writeBody(
  writer: Writer,
  flags: number,
  poses: PoseArray,
  at: number,
  fields: readonly Field[],
  baselines?: PoseArray,
  from = 0,
): void {
  writer.byte(fields.length > 0 ? flags | Flag.Fields : flags);
  for (let component = 0; component < 4; component++) {
    if (!(flags & (1 << component))) continue;
    const value = poses[at + component];
    if (baselines) writer.int(value - baselines[from + component]);
    else writeScalar(writer, Number.isNaN(value) ? undefined : value);
  }
  if (fields.length > 0) writer.uint(fields.length);
  for (const field of fields) writer.raw(field.bytes);
}

export function readChange(reader: Reader, limits: Limits): Change {
  const flags = reader.byte();
  const isWholeState = (flags & Flag.Whole) !== 0;
  const isAbsolute = isWholeState || (flags & Flag.Absolute) !== 0;
  const lanes: (number | undefined)[] = [];
  for (let component = 0; component < 4; component++) {
    if (!(flags & (1 << component))) lanes.push(isWholeState ? Number.NaN : undefined);
    else lanes.push(isAbsolute ? (readNumber(reader, limits) ?? Number.NaN) : reader.int());
  }
  const count = flags & Flag.Fields ? reader.uint() : 0;
  // One change may remove every field and set as many others.
  if (count > 2 * (limits.maxAttrs + limits.maxProps)) throw malformed('a change has too many fields');
  const fields: Field[] = [];
  while (fields.length < count) fields.push(readField(reader, limits));
  return { isWhole: isWholeState, isAbsolute, lanes, fields };
}

/** Applies a change to the pose at `at`, and returns whether that made any difference. */
export function applyPose(poses: Float64Array, at: number, { isAbsolute, lanes }: Change): boolean {
  let isChanged = false;
  for (let component = 0; component < 4; component++) {
    const value = lanes[component];
    if (value === undefined) continue;
    const now = isAbsolute ? value : poses[at + component] + value;
    isChanged ||= !Object.is(now, poses[at + component]);
    poses[at + component] = now;
  }
  return isChanged;
}

export function readReason(reader: Reader): LeaveReason {
  const reason = LEAVE_REASONS[reader.byte()];
  if (reason === undefined) throw malformed('unknown reason for a leave');
  return reason;
}

const body = new Writer();

/** A frame under construction, which can hold runs of records. */
export class FrameWriter extends Writer {
  /** The slot after that of the last record. */
  nextSlot = 0;

  head(slot: number, kind: number): this {
    this.uint(1 + 4 * zigzag(slot - this.nextSlot) + kind);
    this.nextSlot = slot + 1;
    return this;
  }

  other(slot: number, op: number): this {
    return this.head(slot, Kind.Other).byte(op);
  }

  reason(reason: LeaveReason): this {
    return this.byte(LEAVE_REASONS.indexOf(reason));
  }

  /** Writes a whole record as `writeDelta` chooses it, and returns whether there was one to write. */
  delta(
    slot: number,
    poses: PoseArray,
    baselines: PoseArray | undefined,
    at: number,
    fields: readonly Field[],
    from: number = at,
  ): boolean {
    const kind = writeDelta(body.reset(), poses, baselines, at, fields, from);
    if (kind < 0) return false;
    this.head(slot, kind);
    if (kind === Kind.Change) this.raw(body.written());
    else for (let i = 0; i < body.length; i++) this.byte(body.bytes[i]);
    return true;
  }

  /** Writers are shared, so a run of records that a throw has cut short must not spoil the next frame. */
  override reset(): this {
    this.nextSlot = 0;
    return super.reset();
  }

  endRecords(): this {
    this.nextSlot = 0;
    return this.byte(0);
  }
}

export interface RecordSink {
  move(slot: number, dx: number, dy: number, dHeading: number): void;
  change(slot: number, change: Change): void;
  other(slot: number, op: number, reader: Reader): void;
  /** Asked after each record that is no plain move, and now and then among those. To go on, read again from `slot`. */
  pausesAt?(slot: number, reader: Reader): boolean;
}

/** Reads one run of records and returns how many it had. */
export function readRecords(reader: Reader, sink: RecordSink, limits: Limits, afterSlot = -1): number {
  let slot = afterSlot;
  let count = 0;
  for (let head = reader.uint() - 1; head >= 0; head = reader.uint() - 1) {
    if (head > 0x7fffffff) throw malformed('a slot is out of range');
    slot += 1 + unzigzag(head >> 2);
    if (slot < 0) throw malformed('a slot is out of range');
    const kind = head & 3;
    if (kind <= Kind.Turn) {
      const step = reader.uint();
      sink.move(slot, unzigzag(gather(step)), unzigzag(gather(step >> 1)), kind === Kind.Turn ? reader.int() : 0);
    } else if (kind === Kind.Change) sink.change(slot, readChange(reader, limits));
    else sink.other(slot, reader.byte(), reader);
    count++;
    if ((kind > Kind.Turn || (count & 4095) === 0) && sink.pausesAt?.(slot, reader)) break;
  }
  return count;
}
