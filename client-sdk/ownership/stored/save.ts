import type { Deferred } from '../../../base/deferred.js';
import type { Field } from '../../../protocol/pubsub/fields.js';
import type { Pose } from '../../world/types.js';
import { keyOf } from './content.js';

/** What one save writes: the object as it was at one moment. */
export interface Save {
  readonly revision: number;
  readonly pose: Pose;
  readonly pinned: boolean;
  /** Those that changed since the last save that is confirmed; or all, if it `isWhole`. */
  readonly fields: readonly Field[];
  readonly isWhole: boolean;
  readonly isDeleted: boolean;
  /** The calls of `save()` that it answers. */
  readonly waiters: readonly Deferred[];
}

/** One save that does what two would, in their order. */
export function joinSaves(first: Save | undefined, second: Save): Save {
  if (!first) return second;
  const waiters = [...first.waiters, ...second.waiters];
  if (second.isWhole) return { ...second, waiters };
  const fields = new Map([...first.fields, ...second.fields].map((field) => [keyOf(field), field]));
  return { ...second, fields: [...fields.values()], isWhole: first.isWhole, waiters };
}
