import type { PlacementMove, PlacementPolicy } from 'earshot/plugins';

/** An object has to be this share of a strip past the border before it moves, so one that walks along the border stays put. */
const BORDER_SHARE = 0.1;

/** A placement policy that cuts the world into strips of this width along x, and deals them to the hosts in turn. */
export function strips(width: number): PlacementPolicy {
  if (!(width > 0)) throw new RangeError(`a strip needs a width above 0, got ${width}`);
  return {
    decide({ self, hosts, own }) {
      // Every host is given the same list in the same order, so all agree without a message.
      const hostAt = (x: number): string => (hosts.at(Math.floor(x / width) % hosts.length) ?? self).id;
      const isAway = (x: number): boolean =>
        [-BORDER_SHARE, BORDER_SHARE].every((share) => hostAt(x + share * width) !== self.id);
      return own
        .filter(({ isFree, x }) => isFree && isAway(x))
        .map((object): PlacementMove => [object, hostAt(object.x)]);
    },
  };
}
