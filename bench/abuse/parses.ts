import { Reader } from '../../protocol/codec/bytes.js';
import { checkPacked } from '../../protocol/codec/check-packed.js';
import { DEFAULT_LIMITS as LIMITS } from '../../protocol/limits.js';
import { Up } from '../../protocol/messages.js';
import { readClaimOptions } from '../../protocol/pubsub/claim-options.js';
import { readEnvelope } from '../../protocol/pubsub/events.js';
import { packedOf } from '../../protocol/pubsub/fields.js';
import { readFilter } from '../../protocol/pubsub/filter.js';
import { type Change, Other, readChange, readReason, readRecords } from '../../protocol/pubsub/records.js';
import { Predictor } from '../../protocol/pubsub/steps.js';
import { readWatchSpec } from '../../protocol/pubsub/watch-spec.js';

function readStates(reader: Reader): boolean {
  const slots = new Set([0]);
  let isSound = true;
  const change = (slot: number, { fields }: Pick<Change, 'fields'>): void => {
    isSound &&= slots.has(slot);
    for (const field of fields) checkPacked(packedOf(field), LIMITS);
  };
  const other = (slot: number, op: number): void => {
    isSound &&=
      slot === 1 && (op === Other.Open ? slots.size < slots.add(slot).size : op === Other.Drop && slots.delete(slot));
    if (!isSound) throw new Error('it names another slot');
    if (op !== Other.Open) return void readReason(reader);
    const [topic, key] = [reader.text(), reader.text(), reader.uint()];
    const [claim, whole] = [readClaimOptions(reader, LIMITS), readChange(reader, LIMITS)];
    isSound &&= topic !== '' && key !== '' && !claim.isMadeUp && whole.isWhole;
    change(slot, whole);
  };
  readRecords(reader, { move: (slot) => change(slot, { fields: [] }), change, other }, LIMITS, new Predictor());
  return isSound && slots.size === 1;
}

/** Whether a broker is likely to take a mutant of one of the samples. */
export function parses(frame: Uint8Array): boolean {
  const reader = new Reader(frame);
  try {
    const op = reader.byte();
    if (op === Up.States) return readStates(reader) && reader.done;
    const id = reader.uint();
    if (op === Up.Publish) checkPacked(readEnvelope(reader, LIMITS, { nodeId: '', user: undefined }, 0).data, LIMITS);
    else if (op === Up.Subscribe && id === 1 && reader.uint() >= 0 && reader.text()) readFilter(reader, LIMITS);
    else if (op === Up.Watch && id > 2 && reader.uint() >= 0) readWatchSpec(reader, LIMITS);
    else return false;
    return reader.done;
  } catch {
    return false;
  }
}
