// What an avatar carries from host to host, so that its next owner can answer for the player.
import { pack } from '../../../protocol/codec/values.js';
import { unlessAtLimit } from '../../../protocol/limits.js';
import { joinField, joinOf } from '../../../protocol/ownership/players.js';
import { readPeerItems } from '../../../protocol/ownership/transfer.js';
import type { Peer } from '../../../protocol/pubsub/events.js';
import { Audience, dataField, dataOf } from '../../../protocol/pubsub/fields.js';
import type { Authority } from '../../world/authority.js';

/** What is known of a player's stay in a world, from one `join` on. */
export interface Stay {
  readonly peer: Peer;
  /** The join number, or 0 where a released host fired `join`. */
  readonly join: number;
  /** The highest join number that is known for the player. One `leave` stands for all joins up to it. */
  readonly latestJoin: number;
  /** How many avatars the game has given the player in this stay. */
  readonly count: number;
}

/** A hidden field. Released hosts read and write only its first two items. */
const LEASE_FIELD = 'seat';

export function markAvatar(avatar: Authority, { peer, join, latestJoin, count }: Stay, token: string): void {
  const field = dataField(LEASE_FIELD, pack([token, peer.user ?? null, latestJoin, count]), Audience.Holder);
  unlessAtLimit(() => avatar.setFields([field]));
  if (join > 0) unlessAtLimit(() => avatar.setFields([joinField(join)]));
}

/** The stay of an object that has come as an avatar, and the token of its lease. */
export function readAvatar(nodeId: string, authority: Authority): [Stay, token: string] | undefined {
  const field = authority.hidden?.dataFor(Audience.Holder).get(LEASE_FIELD);
  if (!field) return undefined;
  const [[token, user, latestJoin, count], join] = [dataOf(field) as unknown[], joinOf(authority.allFields())];
  const stay = {
    peer: readPeerItems(nodeId, user),
    join,
    latestJoin: Number(latestJoin) || join,
    count: Number(count) || 1,
  };
  return [stay, String(token)];
}
