// The SDK's own fields of a stored object grow as it is saved, loaded and handed on, and they count against
// `maxDataBytes`. So the game's content must leave them room, or what has been saved could never be loaded.
import { EarshotError, show } from '../../../base/errors.js';
import type { Limits } from '../../../protocol/limits.js';
import { Audience, type Field } from '../../../protocol/pubsub/fields.js';
import { isContent } from './content.js';

const OWN_BYTES = 1024;

/** The size of an object's content: of what brokers get, and of what is hidden. Each has the limit to itself. */
export type ContentBytes = [shown: number, hidden: number];

export function addBytes(bytes: ContentBytes, field: Field | undefined, sign = 1): void {
  if (field && !field.isRemoved && isContent(field))
    bytes[Number(field.audience === Audience.Holder)] += sign * field.bytes.length;
}

export function bytesOf(fields: Iterable<Field>): ContentBytes {
  const bytes: ContentBytes = [0, 0];
  for (const field of fields) addBytes(bytes, field);
  return bytes;
}

/** Throws if the content has grown into the room. */
export function checkRoom(
  { maxDataBytes }: Limits,
  id: string,
  after: ContentBytes,
  before: ContentBytes = [0, 0],
): void {
  const most = maxDataBytes - Math.min(OWN_BYTES, Math.floor(maxDataBytes / 4));
  const size = after.find((bytes, at) => bytes > most && bytes > before[at]);
  if (size === undefined) return;
  const problem = `${size} bytes is past the ${most} that a stored object may have of limits.maxDataBytes`;
  throw new EarshotError('limit-exceeded', `${show(id)}: ${problem}, which is ${maxDataBytes}`);
}
