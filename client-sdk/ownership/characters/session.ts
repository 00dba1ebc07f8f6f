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
  /** When that player began to play, by the brokers' clock. */
  readonly sinceMs: number;
  /** Since when the player has been gone, by the brokers' clock, and why. */
  readonly away?: readonly [sinceMs: number, reason: PeerLeaveReason];
}

/** A character always has the field, so that no limit on the count of its props can keep it from a login. */
export function sessionField(session: Session | undefined): Field {
  const items = session ? [session.nodeId, session.sinceMs, ...(session.away ?? [])] : [];
  return dataField(SESSION, pack(items), Audience.Holder);
}

export function sessionOf(authority: Authority): Session | undefined {
  const items = hiddenValue(authority, SESSION);
  if (!items?.length) return undefined;
  const [nodeId, sinceMs, awayMs, reason] = items as [string, number, number, PeerLeaveReason?];
  return reason ? { nodeId, sinceMs, away: [awayMs, reason] } : { nodeId, sinceMs };
}
