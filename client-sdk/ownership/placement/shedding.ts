// Moves a group of neighbouring objects off a host that is past its capacity, or has far more than its share.

import type { HostLoad, OwnObject, PlacedObject, PlacementMove, Situation } from '../../world/placement-policy.js';
import { HIGH_WATER, LOW_WATER, type LoadShares } from './load-shares.js';
import { Neighbours } from './neighbours.js';

/** In even shares of players or of objects: a host above the first gives a group away, and one below the second gets one. */
const [OVERFULL, UNDERFULL] = [1.75, 0.5];
/** A host whose few objects bring it more than this many shares of the load is given no more. */
const MAX_RECEIVER_PRESSURE = 1.1;
/** An object that has not moved does not go back to the host that it came from for this long. */
const RETURN_MS = 120_000;

export function mayGo({ isFree, cameFrom, stayMs }: OwnObject, to: string): boolean {
  return isFree && (cameFrom !== to || stayMs >= RETURN_MS);
}

/**
 * A group's edge may cut an object off from most of its neighbours, and it would come back to them once it may. So it
 * stays, unless that would leave little of the group, as in a crowd. Players move on anyway.
 */
function withoutStrays(group: OwnObject[], to: string, { self, own, interests }: Situation): OwnObject[] {
  if (!(self.halo > 0)) return group;
  const leaving = new Set(group);
  const after = own.map((object) => (leaving.has(object) ? { ...object, owner: to } : object));
  const neighbours = new Neighbours(self.halo, [...after, ...interests]);
  const kept = group.filter((object) => {
    const votes = neighbours.of(object);
    return object.isPlayer || (votes.get(self.id) ?? 0) < (votes.get(to) ?? 0);
  });
  return 2 * kept.length > group.length ? kept : group;
}

/** The fullest host pairs with the emptiest, the second with the second, and so on, so that none is swamped. */
export function shedding(situation: Situation, shares: LoadShares): PlacementMove[] {
  const { self, hosts, own, interests } = situation;
  const isOver = ({ recent, capacity }: HostLoad): boolean => recent > HIGH_WATER * capacity;
  const ranked = [...hosts].sort(
    (a, b) => Number(isOver(b)) - Number(isOver(a)) || shares.fullness(b) - shares.fullness(a),
  );
  const rank = ranked.indexOf(self);
  const to = ranked[ranked.length - 1 - rank];
  if (2 * rank >= ranked.length - 1) return [];
  const [mine, theirs] = [shares.fullness(self), shares.fullness(to)];
  const isUneven = mine > OVERFULL || (theirs < UNDERFULL && shares.pressure(to) < MAX_RECEIVER_PRESSURE);
  // What would leave the two equally full, and what would bring this host down to the low water mark.
  const shareToEqualise = isUneven ? ((mine - theirs) * to.share) / (mine * (self.share + to.share)) : 0;
  const shareToRelieve = isOver(self) ? 1 - (LOW_WATER * self.capacity) / self.recent : 0;
  const count = Math.max(Math.floor(shareToEqualise * own.length), Math.ceil(shareToRelieve * own.length));
  const free = own.filter((object) => mayGo(object, to.id));
  if (count === 0 || free.length === 0) return [];
  // The group grows from where the other host's objects are, or else from the outlier, which is the cheapest to cut off.
  const distance = (a: Pick<PlacedObject, 'x' | 'y'>, b: Pick<PlacedObject, 'x' | 'y'>): number =>
    Math.hypot(a.x - b.x, a.y - b.y);
  const middle = (axis: 'x' | 'y'): number => free.reduce((sum, object) => sum + object[axis] / free.length, 0);
  const [centre, foreign] = [{ x: middle('x'), y: middle('y') }, interests.filter(({ owner }) => owner === to.id)];
  const seed = (foreign.length > 0 ? foreign : free).reduce((a, b) =>
    distance(b, centre) > distance(a, centre) ? b : a,
  );
  const group = free.sort((a, b) => distance(a, seed) - distance(b, seed)).slice(0, count);
  return withoutStrays(group, to.id, situation)
    .filter((object) => shares.reserve(object, to, shareToRelieve > 0))
    .map((object) => [object, to.id]);
}
