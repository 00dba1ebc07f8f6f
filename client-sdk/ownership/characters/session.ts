// Who plays a character. It is a hidden field, so each next owner knows; the store does not keep it.
import { pack } from '../../../protocol/codec/values.js';
import type { Field } from '../../../protocol/pubsub/fields.js';
import { Audience, dataField } from '../../../protocol/pubsub/fields.js';
import type { Authority } from '../../world/authority.js';
import type { PeerLeaveReason } from '../../world/types.js';
import { hiddenValue } from '../stored/marks.js';

const SESSION = 'session';

/** From `login` until `logout`, or until the next `login`. */
export interface Session {
  readonly nodeId: string;
  /** Since when the player has been gone, by the brokers' clock, and why. */
  readonly away?: readonly [sinceMs: number, reason: PeerLeaveReason];
}

/** A character always has the field, so that no limit on the count of its props can keep it from a login. */
export function sessionField(session: Session | undefined): Field {
  return dataField(SESSION, pack(session ? [session.nodeId, ...(session.away ?? [])] : []), Audience.Holder);
}

export function sessionOf(authority: Authority): Session | undefined {
  const [nodeId, sinceMs, reason] = (hiddenValue(authority, SESSION) ?? []) as [string?, number?, PeerLeaveReason?];
  if (nodeId === undefined) return undefined;
  return sinceMs === undefined || !reason ? { nodeId } : { nodeId, away: [sinceMs, reason] };
}
