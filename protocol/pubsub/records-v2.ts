// Records as versions 1 and 2 of the protocol have them, for nodes of earlier releases. Each starts with the varint
//
//     1 + 4 * zigzag(slot - previous slot - 1) + kind
//
// where kind 3 is followed by a byte of `Other`. A move has its step in place of a residual, and no z.
import { type Reader, unzigzag, zigzag } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import type { Limits } from '../limits.js';
import { FrameWriter, Kind, type RecordSink, readChange } from './records.js';
import { type Predictor, unweave, weave } from './steps.js';

const OTHER = 3;
const MAX_STEP = 1 << 13;
/** The flags of a change that adds to x, y and heading, and of one that adds to z too. */
const [FLAT, WITH_Z] = [7, 15];

export class FrameWriterV2 extends FrameWriter {
  override head(slot: number, kind: number): this {
    this.uint(1 + 4 * zigzag(slot - this.nextSlot) + kind);
    this.nextSlot = slot + 1;
    return this;
  }

  override other(slot: number, op: number): this {
    return this.head(slot, OTHER).byte(op);
  }

  override move(slot: number, _predictor: Predictor, steps: Int16Array, from: number): void {
    const dx = steps[from];
    const dy = steps[from + 1];
    const dHeading = steps[from + 2];
    const dz = steps[from + 3];
    if (dz === 0 && Math.abs(dx) < MAX_STEP && Math.abs(dy) < MAX_STEP) {
      this.head(slot, dHeading === 0 ? Kind.Move : Kind.Turn).uint(weave(dx, dy));
      if (dHeading !== 0) this.int(dHeading);
      return;
    }
    this.head(slot, Kind.Change).byte(dz === 0 ? FLAT : WITH_Z);
    this.int(dx).int(dy).int(dHeading);
    if (dz !== 0) this.int(dz);
  }
}

/** As `readRecords`. */
export function readRecordsV2(reader: Reader, sink: RecordSink, limits: Limits, afterSlot = -1): number {
  let slot = afterSlot;
  let count = 0;
  for (let head = reader.uint() - 1; head >= 0; head = reader.uint() - 1) {
    if (head > 0x7fffffff) throw malformed('a slot is out of range');
    slot += 1 + unzigzag(head >> 2);
    if (slot < 0) throw malformed('a slot is out of range');
    const kind = head & 3;
    if (kind <= Kind.Turn) {
      const step = reader.uint();
      sink.move(slot, unweave(step), unweave(step >> 1), kind === Kind.Turn ? reader.int() : 0, 0);
    } else if (kind === Kind.Change) sink.change(slot, readChange(reader, limits));
    else sink.other(slot, reader.byte(), reader);
    count++;
    if ((kind > Kind.Turn || (count & 4095) === 0) && sink.pausesAt?.(slot, reader)) break;
  }
  return count;
}
